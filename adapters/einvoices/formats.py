"""Turns an invoice into the bytes of one of the formats for machines."""

from collections.abc import Callable
from decimal import localcontext
from typing import Literal

from meterbook.adapters.einvoices.camt086 import as_camt086
from meterbook.adapters.einvoices.cii import as_cii
from meterbook.adapters.einvoices.en16931 import einvoice
from meterbook.adapters.einvoices.facturx import as_facturx
from meterbook.adapters.einvoices.issued import UnfitError, title
from meterbook.adapters.einvoices.ubl import as_ubl
from meterbook.application.billing.invoice import Invoice
from meterbook.domain.errors import RefusedError
from meterbook.domain.values.number import ARITHMETIC


def render_einvoice(
    invoice: Invoice,
    format: Literal["facturx", "cii", "ubl", "camt086"],
    pdf_a3: Callable[[], bytes],
) -> bytes:
    """`pdf_a3` prints the pages of a Factur-X."""
    try:
        with localcontext(ARITHMETIC):
            if format == "camt086":
                return as_camt086(invoice)
            model = einvoice(invoice)
            xml = as_ubl(model) if format == "ubl" else as_cii(model)
    except UnfitError as cause:
        kind = "a camt.086 statement" if format == "camt086" else "an EN 16931 e-invoice"
        raise RefusedError(f"{title(invoice)} cannot be {kind}: {cause}") from None
    return as_facturx(pdf_a3(), xml, model.issued) if format == "facturx" else xml
