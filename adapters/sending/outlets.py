"""The outlets of this machine. Mail and PDF libraries are loaded only when they are needed."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from meterbook.adapters.files.protected import require_replaceable
from meterbook.adapters.sending import drafts
from meterbook.adapters.sending.print_file import bind
from meterbook.adapters.sending.server import MailSettings, mail_server
from meterbook.application.ports.outlets import Draft, Mailer
from meterbook.domain.errors import InputError


class LocalOutlets:
    def __init__(self, outbox: str | os.PathLike[str], mail: Callable[[], MailSettings]) -> None:
        self._outbox, self._mail = Path(outbox), mail

    def mailer(self, server: str | None) -> Mailer:
        from meterbook.adapters.sending.smtp import SmtpMailer

        return SmtpMailer(mail_server(server, self._mail()))

    def folder(self, given: str | os.PathLike[str] | None) -> str:
        return str(_usable(self._outbox / "invoices" if given is None else Path(given)))

    def print_file(self, given: str | os.PathLike[str] | None, name: str) -> str:
        path = self._outbox / "print" if given is None else Path(given)
        if path.is_dir() or path.suffix.lower() != ".pdf":
            path /= name
        require_replaceable(path)
        bind((), duplex=False)  # A missing extra is told before anything goes.
        return str(_usable(path.parent) / path.name)

    def exists(self, file: str) -> bool:
        return os.path.lexists(file)

    def bind(self, pdfs: Sequence[bytes], duplex: bool) -> bytes:
        return bind(pdfs, duplex)

    def draft(self, file: str, content: bytes) -> Draft:
        return drafts.write(Path(file), content)

    def place(self, draft: Draft) -> None:
        drafts.place(draft)

    def discard(self, draft: Draft) -> None:
        drafts.discard(draft)


def _usable(folder: Path) -> Path:
    """It need not exist yet."""
    folder = folder.absolute()
    nearest = next(each for each in (folder, *folder.parents) if each.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder")
    try:
        str(folder).encode()
    except UnicodeEncodeError:
        raise InputError(f"the name of the folder {folder!r} is not UTF-8") from None
    return folder
