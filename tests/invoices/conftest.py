import io
from html.parser import HTMLParser

import pytest
from pypdf import PdfReader

from support.customer import Customer


class _Page(HTMLParser):
    """What a reader of the page sees."""

    def __init__(self, html):
        super().__init__()
        self.words = []
        self.feed(html.partition("<body>")[2])

    def handle_data(self, data):
        self.words += data.split()


def _text(document):
    if document.startswith(b"%PDF"):
        pages = PdfReader(io.BytesIO(document)).pages
        words = " ".join(page.extract_text() for page in pages).split()
    else:
        words = _Page(document.decode()).words
    return " ".join(words).replace("\N{MINUS SIGN}", "-")


@pytest.fixture
def customer(book, files):
    return Customer(book, files)


@pytest.fixture(params=["html", "pdf"])
def format(request):
    return request.param


@pytest.fixture
def printed(book, format):
    """The words of a bill's invoice, in reading order, in each format."""
    return lambda bill: _text(book.billing.invoice(bill.id, format=format))


@pytest.fixture
def shown(book):
    """The same in HTML alone, for what does not depend on the layout."""
    return lambda bill: _text(book.billing.invoice(bill.id))
