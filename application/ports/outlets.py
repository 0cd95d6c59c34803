"""The ways by which invoices leave: a mail server, a folder, and a file for the printer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from typing import NamedTuple, Protocol

from meterbook.domain.errors import RefusedError


class NotSentError(RefusedError):
    """It has not gone out. `reason` is for the log, so only `detail` may name a person."""

    def __init__(self, reason: str, detail: str = "", *, is_lasting: bool = False) -> None:
        super().__init__(f"{reason}: {detail}" if detail else reason)
        self.reason, self.is_lasting = reason, is_lasting


class UnreachableError(NotSentError):
    """No other document would fare better."""


class InDoubtError(NotSentError):
    """It may have gone out."""


class Addressee(NamedTuple):
    name: str | None
    email: str | None


@dataclass(frozen=True)
class Letter:
    """A document, and whom it is between today."""

    kind: str
    number: str
    """As it is printed."""
    invoice: int
    """Its own number, or that of the invoice which it corrects."""
    bill: str
    account: str
    copy: int
    issuer: Addressee
    customer: Addressee
    language: str
    file_name: str
    content: bytes


class Mailer(Protocol):
    def check(self, letter: Letter) -> None:
        """Raise NotSentError for what is plain without asking the server."""

    def post(self, letter: Letter, at: datetime, may_go: Callable[[], bool]) -> bool:
        """`may_go` is asked at the last moment before the content is sent. Give its answer."""

    def close(self) -> None: ...


class Draft(NamedTuple):
    """A file that is safely on the disk, under a hidden name."""

    draft: str
    file: str
    digest: str


class Outlets(Protocol):
    def mailer(self, server: str | None) -> Mailer:
        """It connects when it first posts. Raise InputError if no server is named."""

    def folder(self, given: str | PathLike[str] | None) -> str: ...

    def print_file(self, given: str | PathLike[str] | None, name: str) -> str:
        """`name` is for where no file is given, but a folder."""

    def exists(self, file: str) -> bool: ...

    def bind(self, pdfs: Sequence[bytes], duplex: bool) -> bytes: ...

    def draft(self, file: str, content: bytes) -> Draft: ...

    def place(self, draft: Draft) -> None:
        """Give it its name, and replace nothing. Anyone may repeat this, also at the same time."""

    def discard(self, draft: Draft) -> None: ...
