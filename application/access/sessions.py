"""Who is signed in at the console. A session lasts only as long as its key does."""

from datetime import timedelta
from hashlib import sha256
from secrets import token_urlsafe

from meterbook.application.access.keys import KeyView, active_key
from meterbook.application.journal.journal import Journal
from meterbook.application.journal.slots import Shelf
from meterbook.domain.values.period import Instant
from meterbook.domain.values.value import Value

LENGTH = timedelta(hours=12)


class Session(Value):
    key: str
    until: Instant


def new_token() -> str:
    return token_urlsafe(32)


class Sessions:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._shelf = journal, Shelf(journal, "session", Session, LENGTH)

    def begin(self, key: KeyView) -> str:
        token, until = new_token(), self._journal.clock() + LENGTH
        self._shelf.change(_hashed(token), lambda _: Session(key=key.id, until=until))
        return token

    def holder(self, token: str) -> KeyView | None:
        found = self._shelf.find(_hashed(token))
        is_open = found and found.until > self._journal.clock()
        return active_key(self._journal, id=found.key) if found and is_open else None

    def end(self, token: str) -> None:
        now = self._journal.clock()
        self._shelf.change(_hashed(token), lambda old: old and Session(key=old.key, until=now))


def _hashed(token: str) -> str:
    return sha256(token.encode(errors="replace")).hexdigest()
