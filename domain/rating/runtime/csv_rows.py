"""The lines of a CSV file as stems. Quotes matter here: they keep a field as text."""

import re
from collections.abc import Iterator
from decimal import Decimal

from meterbook.domain.rating.runtime.outside import file_name, read_text
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Cell, RunError, Stem, Value, parse_date

_LINE_CHARACTERS_MAX = 4094
_FIELD = re.compile(r'[ \t]*+(?:"((?:[^"]|"")*+)"[ \t]*+|([^,"][^,]*+)?)(,|\Z)')
# An exponent needs its sign, because 12E3 is as likely to be a code.
_NUMBER = re.compile(
    r"[-+]?[0-9]{1,10}|(?=.{2,25}\Z)(?=.*[.eE])[-+]?(\d+\.?\d*|\.\d+)([eE][-+]\d\d?)?", re.ASCII
)
_MONTH = re.compile(r"(\d\d)/(\d{4})", re.ASCII)


def csv_rows(run: Run, name: str) -> Iterator[Stem]:
    for number, line in enumerate(re.split(r"\r\n?|\n", read_text(run, name)), 1):
        run.spend(1 + len(line) // 8)
        if not line.replace(",", "").strip():
            continue
        place = f"{file_name(name)}, line {number}"
        if len(line) > _LINE_CHARACTERS_MAX:
            raise RunError(f"{place} has over {_LINE_CHARACTERS_MAX:,} characters")
        values = enumerate(_fields(run, line, place), 1)
        row = Stem({f"COLUMN{at}": Cell(each, {}) for at, each in values if each is not None})
        row.place = place
        yield row


def _fields(run: Run, line: str, place: str) -> Iterator[Value]:
    at = 0
    while found := _FIELD.match(line, at):
        run.spend(2)
        quoted, bare, comma = found.groups()
        yield _typed(run, (bare or "").strip()) if quoted is None else quoted.replace('""', '"')
        if not comma:
            return
        at = found.end()
    raise RunError(f"{place} has a quote that is not closed at the end of its field")


def _typed(run: Run, text: str) -> Value:
    if _NUMBER.fullmatch(text):
        return Decimal(text)
    month = _MONTH.fullmatch(text)
    return parse_date(f"{month[1]}/01/{month[2]}" if month else text, run.zone) or text or None
