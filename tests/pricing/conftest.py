import pytest

from support.bank import Bank
from support.plans import Seller


@pytest.fixture
def bank(book, tmp_path):
    return Bank(book, tmp_path)


@pytest.fixture
def seller(book, tmp_path):
    yield Seller(book, tmp_path)
    assert book.audit.verify().differences == ()
