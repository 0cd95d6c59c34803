"""Tells a bank format from a file's content, and opens the file, or an archive, as a feed."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from meterbook.adapters.files.feeds.bank import bai2, camt, mt940, nacha, nacha_entries, ofx
from meterbook.adapters.files.feeds.bank.archive_rows import MEMBER, ArchiveRows, with_members
from meterbook.adapters.files.feeds.bank.bank_file import BankEntry, BankFile, Texts
from meterbook.adapters.files.feeds.bank.decoding import head_text, pieces_of
from meterbook.adapters.files.feeds.bank.frames import check_columns, frames_of
from meterbook.adapters.files.feeds.content import FeedContent, Member
from meterbook.application.ports.feed_files import FeedFile
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.header import Header
from meterbook.domain.feeds.source import FeedFormat, FeedLayout

_PDF = b"%PDF-"
_NAMES_SHOWN_MAX = 5


@dataclass(frozen=True)
class _Format:
    begins: Callable[[str], bool]
    entries_of: Callable[[Texts, BankFile], Iterator[BankEntry]]
    attributes: tuple[str, ...]
    has_centuries: bool = False
    """Then no order of a date can be mistaken for another."""
    spans_files: bool = False
    """Whether a statement can go on in an archive's next file."""


_FORMATS: dict[FeedFormat, _Format] = {
    "camt": _Format(camt.begins, camt.entries_of, camt.ATTRIBUTES, has_centuries=True),
    "bai2": _Format(bai2.begins, bai2.entries_of, bai2.ATTRIBUTES),
    "nacha": _Format(nacha.begins, nacha.entries_of, nacha_entries.ATTRIBUTES),
    "ofx": _Format(ofx.begins, ofx.entries_of, ofx.ATTRIBUTES, has_centuries=True),
    "mt940": _Format(mt940.begins, mt940.entries_of, mt940.ATTRIBUTES, spans_files=True),
}


def bank_format(head: bytes) -> FeedFormat | None:
    """The format of a file that begins with these bytes, if it is a bank's."""
    text = head_text(head)
    return next((name for name, format in _FORMATS.items() if format.begins(text)), None)


def open_bank_file(
    path: Path, name: str, sha256: str, format: FeedFormat, layout: FeedLayout
) -> FeedFile:
    """`name` is what messages call the file. Nothing is read until its frames are."""
    return _BankFeed([Member("", path)], name, sha256, format, layout)


def open_archive(content: FeedContent, layout: FeedLayout) -> FeedFile:
    """Bank files of one format, in the order of their names. Their printed copies are left out."""
    members, printed, formats = [], [], []
    for member in sorted(content.members, key=_name_order):
        if (head := member.head()).startswith(_PDF):
            printed.append(member.name)
        else:
            members.append(member)
            formats.append(layout.format or bank_format(head))
    format = next((each for each in formats if each in _FORMATS), None)
    if not format:
        cause = f"the archive holds {len(content.members)} files, and none is a bank's statement"
        raise InputError(Fault(cause, content.name, remedy="Unzip it, and give each file in it."))
    for member, own in zip(members, formats, strict=True):
        if own != format:
            # Two formats may tell of the same payments, under different ids.
            first = members[formats.index(format)].name
            cause = f"this is {own or 'not a bank statement'}, while {first} is {format}"
            remedy = "Give an archive whose files all have one format."
            raise InputError(Fault(cause, f"{content.name}, {member.name}", remedy=remedy))
    return _ArchiveFeed(members, content.name, content.sha256, format, layout, printed)


def _name_order(member: Member) -> str:
    """Puts statement 9 before statement 10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(30), member.name)


class _BankFeed:
    def __init__(
        self, members: list[Member], name: str, sha256: str, format: FeedFormat, layout: FeedLayout
    ) -> None:
        self.name, self.sha256, self.format = name, sha256, format
        self.header = Header()
        self.warnings: list[str] = []
        self._texts = [partial(pieces_of, member) for member in members]
        self._layout, self._format = layout, _FORMATS[format]
        check_columns(layout, self._attributes(), name)
        if not self._format.has_centuries and layout.date_order not in (None, "ymd"):
            cause = f"date_order is {layout.date_order}, but this format's dates are YYMMDD"
            raise InputError(Fault(cause, name, remedy="Remove the setting."))

    def frames(self) -> Iterator[pl.DataFrame]:
        file = BankFile(self.name, self._layout)
        yield from frames_of(self._format.entries_of(self._texts, file), self._attributes(), file)
        self.header, self.warnings = file.header, file.warnings

    def _attributes(self) -> tuple[str, ...]:
        return self._format.attributes


class _ArchiveFeed(_BankFeed):
    def __init__(
        self,
        members: list[Member],
        name: str,
        sha256: str,
        format: FeedFormat,
        layout: FeedLayout,
        printed: list[str],
    ) -> None:
        super().__init__(members, name, sha256, format, layout)
        self._printed = printed

    def frames(self) -> Iterator[pl.DataFrame]:
        file, rows = BankFile(self.name, self._layout), ArchiveRows()
        entries = self._format.entries_of(self._texts, file)
        entries = with_members(entries, file, self._format.spans_files)
        yield from map(rows.of, frames_of(entries, self._attributes(), file))
        # Each file was checked against its own count and amount, which are not the archive's.
        self.header = file.header.model_copy(update={"count": None, "amount": None})
        repeats = f"transactions that the archive has had already ({rows.repeats.total():,})"
        left_out = {"PDF documents": self._printed, repeats: list(rows.repeats)}
        self.warnings = [
            f"{self.name}: {what} are left out, in {_listed(names)}"
            for what, names in left_out.items()
            if names
        ] + file.warnings

    def _attributes(self) -> tuple[str, ...]:
        return *self._format.attributes, MEMBER


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN_MAX
    return ", ".join(names[:_NAMES_SHOWN_MAX]) + (f" and {more:,} more" if more > 0 else "")
