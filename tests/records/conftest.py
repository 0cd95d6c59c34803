import pytest

from support.partner import Partner


@pytest.fixture
def partner(book, files):
    yield Partner(book, files)
    assert book.audit.verify().differences == ()
