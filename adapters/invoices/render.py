"""Turns an invoice into the bytes of a file."""

from functools import cache
from importlib.resources import files
from typing import Literal

from jinja2 import Environment, StrictUndefined, Template

from meterbook.adapters.einvoices.formats import render_einvoice
from meterbook.adapters.invoices.compose import compose
from meterbook.adapters.invoices.document import InvoiceDocument
from meterbook.adapters.invoices.pdf import as_pdf
from meterbook.application.billing.invoice import Invoice, InvoiceFormat


def render_invoice(invoice: Invoice, format: InvoiceFormat) -> bytes:
    if format == "html":
        return _as_html(compose(invoice))
    if format == "pdf":
        return invoice_pdf(invoice)
    return render_einvoice(invoice, format, lambda: invoice_pdf(invoice, "a-3b"))


def invoice_pdf(invoice: Invoice, standard: Literal["a-2b", "a-3b"] = "a-2b") -> bytes:
    dated = (invoice.credit_note or invoice.bill).date or invoice.bill.end.date()
    return as_pdf(compose(invoice), dated, standard)


def _as_html(document: InvoiceDocument) -> bytes:
    return _page().render(document=document).encode()


@cache
def _page() -> Template:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.from_string(files(__package__).joinpath("invoice.html").read_text("utf-8"))
