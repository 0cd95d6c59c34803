"""Lays a document out as PDF, with Typst."""

import re
from datetime import date
from importlib.resources import files
from typing import Literal

from meterbook.adapters.invoices.document import InvoiceDocument
from meterbook.domain.errors import MeterbookError

_NO_GLYPH = "could not be displayed"


def as_pdf(
    document: InvoiceDocument, dated: date, standard: Literal["a-2b", "a-3b"] = "a-2b"
) -> bytes:
    try:
        import typst
    except ImportError:
        raise MeterbookError(
            'a PDF needs the pdf extra. In the checkout, run: pip install ".[pdf]"'
        ) from None
    layout = files(__package__).joinpath("invoice.typ").read_bytes()
    # The document goes in as data, so none of its text is ever read as Typst markup.
    inputs = {"document": document.model_dump_json(), "date": dated.isoformat()}
    # Typst's own fonts give the same bytes on every machine, so the machine's are a last resort.
    for own_fonts_only in (True, False):
        try:
            # PDF/A forbids a character without a glyph, which plain PDF would print as a blank.
            return typst.compile(
                layout,
                sys_inputs=inputs,
                ignore_system_fonts=own_fonts_only,
                pdf_standards=standard,
            )
        except typst.TypstError as error:
            cause = error.message
            if _NO_GLYPH not in cause:
                raise MeterbookError(f"{document.title} cannot be made a PDF: {cause}") from None
    raise MeterbookError(
        f"{document.title} cannot be made a PDF: no font on this machine has {_lacking(cause)}. "
        "Install one that does, such as a Noto font, or write the invoice as HTML."
    )


def _lacking(cause: str) -> str:
    """The characters that Typst's message quotes, where it escapes those that do not print."""
    quoted = re.search(r'`"(.+?)"`', cause)
    if quoted is None:
        return f"all of its characters ({cause})"
    text = re.sub(r"\\u\{(\w+)\}", lambda code: chr(int(code[1], 16)), quoted[1])
    return f"{text!r} ({' '.join(f'U+{ord(each):04X}' for each in text)})"
