"""Zip and gzip archives, unpacked within a bound."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO

from meterbook.adapters.files.text import FILE_BYTES_MAX
from meterbook.domain.errors import Fault, InputError

UNZIPPED_BYTES_MAX = FILE_BYTES_MAX
MEMBERS_MAX = 10_000

_ZIP, _GZIP, _OLD_EXCEL = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = frozenset({"xl/workbook.xml", "xl/workbook.bin"})
_OPEN_DOCUMENT_PARTS = frozenset({"content.xml", "meta-inf/manifest.xml"})
_ENTRY = b"PK\x01\x02"
_BLOCK_BYTES = 2**20
_NO_FILE = re.compile(r"/$|(?:^|/)(?:__MACOSX/|\.DS_Store$)")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    ValueError,
    OverflowError,
    NotImplementedError,
)


def is_archive(data: bytes) -> bool:
    return data.startswith((*_ZIP, _GZIP))


def is_workbook(data: bytes, path: Path | None = None) -> bool:
    """Whether this is a spreadsheet's file. The newer kinds are themselves zip archives.

    With the file's path, its first bytes are enough.
    """
    if not data.startswith(_ZIP):
        return data.startswith(_OLD_EXCEL)
    if not path and data.count(_ENTRY) > MEMBERS_MAX:
        return False
    try:
        with zipfile.ZipFile(path or BytesIO(data)) as archive:
            names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    except _DAMAGE:
        return False
    return bool(names & _WORKBOOK_PARTS) or names >= _OPEN_DOCUMENT_PARTS


def unzipped_size(workbook: bytes) -> int:
    """What a workbook that `is_workbook` has passed says that it holds."""
    if not workbook.startswith(_ZIP):
        return len(workbook)
    with zipfile.ZipFile(BytesIO(workbook)) as archive:
        return sum(entry.file_size for entry in archive.infolist())


def members(
    data: bytes, name: str, bytes_max: int = UNZIPPED_BYTES_MAX
) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content, in the archive's order. Gzip's one file has no name."""
    try:
        if data.startswith(_GZIP):
            content = gzip.GzipFile(fileobj=BytesIO(data)).read(bytes_max + 1)
            check_size(len(content), bytes_max, name)
            yield "", content
            return
        # Listing millions of entries would take minutes, and counting their marks does not.
        check_members(data.count(_ENTRY), name)
        archive = zipfile.ZipFile(BytesIO(data))
        entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
        _check_entries(entries, name)
        check_size(sum(entry.file_size for entry in entries), bytes_max, name)
        for entry in entries:
            # Asking for the stated size bounds the work even where that size is false.
            with archive.open(entry) as stream:
                yield entry.filename, stream.read(entry.file_size + 1)
    except _DAMAGE as error:
        raise _damaged(error, name) from None


def streamed_members(path: Path, head: bytes, name: str) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Each file's name, and its content a block at a time. The caller bounds their size."""
    if head.startswith(_GZIP):
        yield "", _blocks(partial(gzip.GzipFile, path), name)
        return
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [each for each in archive.infolist() if not _NO_FILE.search(each.filename)]
            _check_entries(entries, name)
            for entry in entries:
                yield entry.filename, _blocks(partial(archive.open, entry), name)
    except _DAMAGE as error:
        raise _damaged(error, name) from None


def _blocks(opened: Callable[[], IO[bytes] | gzip.GzipFile], name: str) -> Iterator[bytes]:
    try:
        with opened() as stream:
            yield from iter(lambda: stream.read(_BLOCK_BYTES), b"")
    except _DAMAGE as error:
        raise _damaged(error, name) from None


def _damaged(error: Exception, name: str) -> InputError:
    cause = f"the archive is damaged ({error})"
    return InputError(Fault(cause, name, remedy="Download or pack it again."))


def _check_entries(entries: list[zipfile.ZipInfo], name: str) -> None:
    check_members(len(entries), name)
    if any(entry.flag_bits & 1 for entry in entries):
        cause = "the archive needs a password"
    elif {entry.compress_type for entry in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        # The other methods cannot be unpacked a bounded piece at a time.
        cause = "the archive is packed by a method other than deflate"
    else:
        return
    raise InputError(Fault(cause, name, remedy="Unzip it, and give the files in it."))


def check_members(count: int, name: str) -> None:
    if count > MEMBERS_MAX:
        cause = f"the archive holds over {MEMBERS_MAX:,} files"
        raise InputError(Fault(cause, name, remedy="Unzip it, and give the files in it."))


def check_size(size: int, bytes_max: int, name: str) -> None:
    if size > bytes_max:
        cause = f"unzipped, it is over the limit of {UNZIPPED_BYTES_MAX // 2**20} MB"
        raise InputError(Fault(cause, name, remedy="Split it into smaller files."))
