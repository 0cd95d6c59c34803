from functools import partial

import pytest

from support.mail import mail_server
from support.senders import Sender


@pytest.fixture
def seller(book, files):
    return Sender(book, files)


@pytest.fixture
def server():
    with mail_server() as box:
        yield box


@pytest.fixture
def mail(book, server):
    """As HTML, which is the quickest to make."""
    return partial(book.billing.send, smtp=server.url, format="html")
