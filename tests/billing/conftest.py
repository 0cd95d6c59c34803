import pytest

from support.customer import Customer


@pytest.fixture
def customer(book, files):
    yield Customer(book, files)
    assert book.audit.verify().differences == ()
