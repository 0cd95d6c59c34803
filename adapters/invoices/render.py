"""Turns an invoice into the bytes of a file."""

from functools import cache
from importlib.resources import files

from jinja2 import Environment, StrictUndefined, Template

from meterbook.adapters.invoices.compose import compose
from meterbook.adapters.invoices.document import InvoiceDocument
from meterbook.adapters.invoices.pdf import as_pdf
from meterbook.application.billing.invoice import Invoice, InvoiceFormat


def render_invoice(invoice: Invoice, format: InvoiceFormat) -> bytes:
    document, bill = compose(invoice), invoice.bill
    return as_pdf(document, bill.date or bill.end.date()) if format == "pdf" else _as_html(document)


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
