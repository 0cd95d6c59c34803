"""Binds PDFs into one."""

from collections.abc import Sequence
from io import BytesIO

from meterbook.application.ports.outlets import NotSentError
from meterbook.domain.errors import MeterbookError


def bind(pdfs: Sequence[bytes], duplex: bool) -> bytes:
    """With `duplex`, each begins on a new sheet, so that no sheet is for two customers."""
    try:
        from pypdf import PdfReader, PdfWriter
        from pypdf.errors import PyPdfError
    except ImportError:
        raise MeterbookError(
            'a print file needs the pdf extra. In the checkout, run: pip install ".[pdf]"'
        ) from None
    writer, whole = PdfWriter(), BytesIO()
    try:
        for content in pdfs:
            reader = PdfReader(BytesIO(content))
            for page in reader.pages:
                writer.add_page(page, excluded_keys=("/Annots", "/StructParents"))
            if duplex and len(reader.pages) % 2:
                writer.add_blank_page()
            writer.reset_translation(reader)
        writer.write(whole)
    except PyPdfError as error:
        raise NotSentError("the print file cannot be bound", str(error)) from None
    return whole.getvalue()
