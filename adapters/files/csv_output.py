"""CSV that is safe to open in a spreadsheet."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain
from typing import TextIO

from meterbook.domain.values.number import plain

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def text_cell(text: str) -> str:
    """A user's text as a cell that no spreadsheet takes for a formula."""
    if text.startswith(_FORMULA_STARTS):
        text = f"'{text}"
    needs_quotes = any(mark in text for mark in ',";\t\r\n')
    return '"{}"'.format(text.replace('"', '""')) if needs_quotes else text


def write_table(headings: Sequence[str], rows: Iterable[Iterable[object]], to: TextIO) -> None:
    for row in chain([headings], rows):
        cells = (plain(v) if isinstance(v, Decimal) else text_cell(str(v)) for v in row)
        to.write(",".join(cells) + "\n")
