"""Lays a document out as PDF, with Typst."""

import logging
import re
from datetime import date
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Literal

from meterbook.adapters.invoices.document import InvoiceDocument
from meterbook.domain.errors import MeterbookError

if TYPE_CHECKING:
    from typst import Fonts

_NO_GLYPH = "could not be displayed"
_log = logging.getLogger(__name__)


def as_pdf(
    document: InvoiceDocument, dated: date, standard: Literal["a-2b", "a-3b"] = "a-2b"
) -> bytes:
    """Several threads may call it at once."""
    try:
        import typst
    except ImportError:
        raise MeterbookError(
            'a PDF needs the pdf extra. In the checkout, run: pip install ".[pdf]"'
        ) from None
    # The document goes in as data, so none of its text is ever read as Typst markup.
    inputs = {"document": document.model_dump_json(), "date": dated.isoformat()}
    # Typst's own fonts give the same bytes on every machine, so the machine's are a last resort.
    for find_fonts in (_own_fonts, typst.Fonts):
        try:
            # PDF/A forbids a character without a glyph, which plain PDF would print as a blank.
            return typst.compile(
                _layout(), sys_inputs=inputs, font_paths=find_fonts(), pdf_standards=standard
            )
        except typst.TypstError as error:
            cause = error.message
            if _NO_GLYPH not in cause:
                break
    if document.logo:
        # An issued invoice keeps its logo for good, so one that cannot be drawn must not stop it.
        plain = as_pdf(document.model_copy(update={"logo": None}), dated, standard)
        _log.warning("%s has no logo in its PDF: %s", document.title, cause)
        return plain
    if _NO_GLYPH not in cause:
        raise MeterbookError(f"{document.title} cannot be made a PDF: {cause}")
    raise MeterbookError(
        f"{document.title} cannot be made a PDF: no font on this machine has {_lacking(cause)}. "
        "Install one that does, such as a Noto font, or write the invoice as HTML."
    )


@cache
def _layout() -> bytes:
    return files(__package__).joinpath("invoice.typ").read_bytes()


@cache
def _own_fonts() -> "Fonts":
    from typst import Fonts

    return Fonts(include_system_fonts=False)


def _lacking(cause: str) -> str:
    """The characters that Typst's message quotes, where it escapes those that do not print."""
    quoted = re.search(r'`"(.+?)"`', cause)
    if quoted is None:
        return f"all of its characters ({cause})"
    text = re.sub(r"\\u\{(\w+)\}", lambda code: chr(int(code[1], 16)), quoted[1])
    return f"{text!r} ({' '.join(f'U+{ord(each):04X}' for each in text)})"
