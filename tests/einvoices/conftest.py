import pytest

from support.einvoices import Supplier


@pytest.fixture
def shop(book, tmp_path):
    return Supplier(book, tmp_path)
