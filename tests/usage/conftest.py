import pytest

from support.utility import Utility


@pytest.fixture
def utility(book, files):
    yield Utility(book, files)
    assert book.audit.verify().differences == ()
