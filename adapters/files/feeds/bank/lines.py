"""Lines of text, each cut into records, without ever holding a long line whole."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from meterbook.adapters.files.feeds.bank.bank_file import SEND_AGAIN, BankFile
from meterbook.adapters.files.feeds.bank.decoding import HEAD_BYTES

RECORD_CHARACTERS_MAX = 100_000

Cut = Callable[[str], list[str]]
"""Parts a line into its records. Given a line's start, only the last of them may be partial."""


def peek(pieces: Iterator[str]) -> tuple[str, Iterator[str]]:
    """The text's start without leading blanks, and all the pieces again."""
    first: list[str] = []
    while sum(map(len, first)) < HEAD_BYTES // 4 and (piece := next(pieces, None)) is not None:
        first.append(piece)
    return "".join(first).lstrip(), chain(first, pieces)


def records_of(
    pieces: Iterable[str], head: str, cut: Cut, file: BankFile, *, trims: bool = True
) -> Iterator[tuple[int, str]]:
    """Each record that is not blank, with its line, or its number if the file is one line."""
    is_one_line = "\n" not in head.rstrip()
    line, number, rest = 1, 0, ""
    for piece in chain(pieces, "\n"):
        lines = (rest + piece).split("\n")
        last = line + len(lines) - 1
        for text in lines:
            records = cut(text)
            if line == last:
                rest = records.pop()
            for record in records:
                if len(record) > RECORD_CHARACTERS_MAX:
                    raise _too_long(line, file)
                if trimmed := record.strip():
                    number += 1
                    yield number if is_one_line else line, trimmed if trims else record
            line += 1
        line = last
        if len(rest) > RECORD_CHARACTERS_MAX:
            raise _too_long(line, file)


def fixed_width(width: int) -> Cut:
    def cut(text: str) -> list[str]:
        return [text[at : at + width] for at in range(0, len(text) or 1, width)]

    return cut


def _too_long(line: int, file: BankFile) -> Exception:
    cause = f"a record is over {RECORD_CHARACTERS_MAX:,} characters long"
    return file.refusal(cause, line, SEND_AGAIN)
