"""A feed file's content, where it can be read more than once: unpacked, if it came packed."""

import os
import re
import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from tempfile import mkstemp

from meterbook.adapters.files.tables.archive import is_archive, is_workbook, streamed_members
from meterbook.adapters.files.tables.stream import blocks
from meterbook.adapters.files.text import unreadable
from meterbook.domain.errors import Fault, InputError

HEAD_BYTES = 2**16
UNPACKED_BYTES_MAX = 4 * 2**30
PACKING_RATIO_MAX = 200
"""Feeds pack to a tenth or a fiftieth. What packs far better is refused before it fills a disk."""
_ANY_RATIO_BYTES_MAX = 32 * 2**20
_NAME_CHARACTERS_MAX = 200

OTHER_FORMAT = "Ask for CSV, camt, MT940, OFX, BAI2 or NACHA."
_UNPACK = "Unpack it, and give the file in it."
_OTHER_KINDS = (
    (rb"BZh[1-9]1AY&SY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ\0", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"(?s).{257}ustar(?:\0|  \0)", "a tar archive", _UNPACK),
    (rb"-----BEGIN PGP ", "encrypted or signed with PGP", "Decrypt it first."),
    (rb"%PDF-[0-9]", "a PDF document", OTHER_FORMAT),
)


@dataclass(frozen=True)
class Member:
    """A file of an archive, unpacked. A file that came alone has no name."""

    name: str
    path: Path

    def head(self) -> bytes:
        return next(blocks(self.path), b"")[:HEAD_BYTES]


class FeedContent:
    """Temporary copies, if any are needed, last as long as this object."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.name
        self.members: list[Member] = []
        """The files of an archive that holds several. `path` is then the archive's."""
        self._copied_bytes = 0
        if not self._is_regular():
            self.path = self._copy(blocks(path), UNPACKED_BYTES_MAX)
        self._stamp = self._stamped()
        digest = sha256()
        for block in blocks(self.path):
            digest.update(block)
        self.sha256 = digest.hexdigest()
        self.head = Member("", self.path).head()
        if self._is_packed():
            self._unpack()
        for mark, kind, remedy in _OTHER_KINDS:
            if not self.members and re.match(mark, self.head):
                raise InputError(
                    Fault(f"this is {kind}, which is not read", self.name, remedy=remedy)
                )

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

    def _unpack(self) -> None:
        believable = max(self._stamp[1] * PACKING_RATIO_MAX, _ANY_RATIO_BYTES_MAX)
        self._copied_bytes = 0
        members = [
            Member(_shown(name), self._copy(content, min(believable, UNPACKED_BYTES_MAX)))
            for name, content in streamed_members(self.path, self.head, self.name)
        ]
        if not members:
            raise InputError(Fault("the archive holds no file", self.name))
        if len(members) > 1:
            self.members = members
            return
        self.path, self.head = members[0].path, members[0].head()
        self._stamp = self._stamped()
        if self._is_packed():
            cause, remedy = "the archive holds another archive", "Unzip it, and give that."
            raise InputError(Fault(cause, self.name, remedy=remedy))

    def _stamped(self) -> tuple[int, int, int]:
        try:
            status = self.path.stat()
        except OSError as error:
            raise InputError(unreadable(self.path, error)) from None
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _copy(self, content: Iterable[bytes], bytes_max: int) -> Path:
        """The bound is on all copies together."""
        try:
            handle, name = mkstemp(prefix="meterbook-feed-")
            weakref.finalize(self, Path(name).unlink, missing_ok=True)
            with os.fdopen(handle, "wb") as copy:
                for block in content:
                    self._copied_bytes += len(block)
                    if self._copied_bytes > bytes_max:
                        raise self._too_large(bytes_max)
                    copy.write(block)
        except OSError as error:
            cause = f"no temporary copy of its content can be made: {error.strerror}"
            raise InputError(Fault(cause, self.name, remedy="Give it as a plain file.")) from None
        return Path(name)

    def _too_large(self, bytes_max: int) -> InputError:
        limit = f"{UNPACKED_BYTES_MAX / 2**30:g} GB"
        if bytes_max < UNPACKED_BYTES_MAX:
            limit = f"{PACKING_RATIO_MAX} times its packed size"
        cause = f"its content is over the limit of {limit}"
        return InputError(Fault(cause, self.name, remedy="Give it as a plain file."))


def _shown(name: str) -> str:
    """A member's name, fit for a message."""
    return "".join(each if each.isprintable() else "?" for each in name[-_NAME_CHARACTERS_MAX:])
