"""The tagged fields of SWIFT statements, without their envelopes and the banks' own headers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

from meterbook.adapters.files.feeds.bank.bank_file import SEND_AGAIN, BankFile
from meterbook.adapters.files.feeds.bank.lines import RECORD_CHARACTERS_MAX, peek, records_of

END = "-"
"""The tag of a message's end."""

_TAG = re.compile(r"(?:.*\{4:|-?)[ \t]*:([0-9]{2}[A-Za-z]?|NS):")
# A time that is wrapped, as 16|:25:07, begins a line just as these and lower numbers would.
_TAGS_AMONG_ENTRIES = re.compile(r"6[0-245][A-Z]?|86|90[CD]|NS")
_AFTER_REFERENCE = re.compile(r"\s*:2[15]P?:")
_END = re.compile(r"\s*(?:-(?:XXX)?\s*\$?\s*$|-?\}\s*(?:$|[{$])|-?\{1:)")
_MESSAGE_TYPE = re.compile(r"\{2: ?[IO] ?([0-9]{3})")
_STATEMENTS = ("940", "942", "950")
_PADDED = re.compile(r"(?m)^:(?:60[FM]|34F):\S{1,40}[ \t]+$")
_CONTROLS = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f]")


@dataclass(slots=True)
class Field:
    line: int
    tag: str
    lines: list[str]
    """They keep their blanks, since text is wrapped in the middle of a word or after one."""

    @property
    def value(self) -> str:
        return self.lines[0].strip()


def fields_of(pieces: Iterator[str], file: BankFile) -> Iterator[Field]:
    field, size, is_in_entry = Field(0, "", []), 0, False
    # A line with a dash ends the message, unless more of the statement follows it.
    after_end: list[str] = []
    for (line, text), (_, following) in pairwise(chain(_lines(pieces, file), [(0, "")])):
        found = _TAG.match(text)
        tag = found[1].upper() if found else ""
        if is_in_entry and field.tag == "86" and not _is_among_entries(tag, following):
            found = None
        if not found:
            (after_end if after_end or _END.match(text) else field.lines).append(text)
            if (size := size + len(text)) > RECORD_CHARACTERS_MAX:
                cause = f"a field is over {RECORD_CHARACTERS_MAX:,} characters long"
                raise file.refusal(cause, line, SEND_AGAIN)
            continue
        if tag != "20":
            field.lines += after_end
        if field.tag:
            yield field
        if tag == "20" and (after_end or not text.lstrip().startswith(":")):
            yield Field(line, END, [""])
        is_in_entry = tag == "61" or (is_in_entry and tag in ("86", "NS"))
        field, size, after_end = Field(line, tag, [text[found.end() :]]), 0, []
    if field.tag:
        yield field
    if after_end:
        yield Field(field.line, END, [""])


def _is_among_entries(tag: str, following: str) -> bool:
    if tag == "20":
        return bool(_AFTER_REFERENCE.match(following))
    return bool(_TAGS_AMONG_ENTRIES.fullmatch(tag))


def _lines(pieces: Iterator[str], file: BankFile) -> Iterator[tuple[int, str]]:
    head, pieces = peek(pieces)
    # Older German files end each line with @@.
    mark = "@@" if "@@:25:" in head else "\n"
    # Where a program has padded every line, a blank at the end of one is no part of its text.
    is_padded = bool(_PADDED.search(head))
    for line, text in records_of(pieces, head, lambda text: text.split(mark), file, trims=False):
        if (kind := _MESSAGE_TYPE.search(text)) and kind[1] not in _STATEMENTS:
            cause = f"this is a SWIFT MT{kind[1]} message, not a statement"
            raise file.refusal(cause, line, "Ask the bank for MT940 or MT942 alone.")
        if (text := _CONTROLS.sub("", text)).strip():
            yield line, text.rstrip() if is_padded else text
