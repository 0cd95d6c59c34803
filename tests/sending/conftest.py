import os
from functools import partial

import pytest

from support.mail import mail_server
from support.senders import Sender


@pytest.fixture(autouse=True)
def _no_mail_settings(monkeypatch):
    """A developer's own mail server must never get these mails."""
    for name in [
        each for each in os.environ if each.startswith(("METERBOOK_SMTP", "METERBOOK_MAIL"))
    ]:
        monkeypatch.delenv(name)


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
