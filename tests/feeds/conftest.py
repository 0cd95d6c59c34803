import pytest

from support.bank import Bank


@pytest.fixture
def bank(book, tmp_path):
    return Bank(book, tmp_path)


@pytest.fixture
def stored_bank(stored_book, tmp_path):
    return Bank(stored_book, tmp_path)
