"""A feed file's content, where it can be read more than once: unpacked, if it came packed."""

import os
import weakref
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from tempfile import mkstemp

from meterbook.adapters.files.tables.archive import is_archive, is_workbook, only_member
from meterbook.adapters.files.tables.stream import blocks
from meterbook.adapters.files.text import unreadable
from meterbook.domain.errors import Fault, InputError

HEAD_BYTES = 2**16
UNPACKED_BYTES_MAX = 4 * 2**30


class Content:
    """A temporary copy, if one is needed, lasts as long as this object."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.name
        if not self._is_regular():
            self._copy(blocks(path))
        self._stamp = self._stamped()
        digest = sha256()
        for block in blocks(self.path):
            digest.update(block)
        self.sha256 = digest.hexdigest()
        self.head = self._head()
        if self._is_packed():
            unpacked = only_member(self.path, self.head, self.name)
            self._copy(unpacked)
            self._stamp, self.head = self._stamped(), self._head()
            if self._is_packed():
                cause, remedy = "the archive holds another archive", "Unzip it, and give that."
                raise InputError(Fault(cause, self.name, remedy=remedy))

    def check_unchanged(self) -> None:
        """The hash and the rows come from separate passes, which must have seen the same bytes."""
        if self._stamped() != self._stamp:
            cause = "the file changed while it was read"
            raise InputError(Fault(cause, self.name, remedy="Try again once it is complete."))

    def _is_regular(self) -> bool:
        try:
            return self.path.is_file()
        except OSError as error:
            raise InputError(unreadable(self.path, error)) from None

    def _is_packed(self) -> bool:
        return is_archive(self.head) and not is_workbook(self.head, self.path)

    def _head(self) -> bytes:
        return next(blocks(self.path), b"")[:HEAD_BYTES]

    def _stamped(self) -> tuple[int, int, int]:
        try:
            status = self.path.stat()
        except OSError as error:
            raise InputError(unreadable(self.path, error)) from None
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _copy(self, content: Iterable[bytes]) -> None:
        try:
            handle, name = mkstemp(prefix="meterbook-feed-")
            weakref.finalize(self, Path(name).unlink, missing_ok=True)
            with os.fdopen(handle, "wb") as copy:
                for block in content:
                    if copy.tell() + len(block) > UNPACKED_BYTES_MAX:
                        cause = (
                            f"its content is over the limit of {UNPACKED_BYTES_MAX / 2**30:g} GB"
                        )
                        raise InputError(Fault(cause, self.name, remedy="Give it as a plain file."))
                    copy.write(block)
        except OSError as error:
            cause = f"no temporary copy of its content can be made: {error.strerror}"
            raise InputError(Fault(cause, self.name, remedy="Give it as a plain file.")) from None
        self.path = Path(name)
