"""A table's first rows, by which a heading that may mean several things is told."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from meterbook.adapters.files.tables.layout import PLACEHOLDERS

DATE_PATTERN = (
    r"[0-9]{1,4}[-/.] ?[0-9]{1,2}[-/.] ?[0-9]{1,4}|^(?:[0-9]{5,6}|[0-9]{8})(?:$|[T ])"
    r"|[0-9][-/. ]*[^\W\d]{3,}[-/., ]*[0-9]{2}|[^\W\d]{3,}\.? [0-9]{1,2}[a-z]*,? [0-9]{2}"
    r"|[0-9]{4} ?年|[0-9] de \w+ de [0-9]|^[0-9]{2} [0-9]{2} [0-9]{4}"
)
"""Loose: it finds what may be a date, even a wrong one."""
_FIGURE = re.compile(r"[^0-9]{0,7}[0-9][0-9.,'\u2019\s]*(?:[eE][-+]?[0-9]+)?[^0-9]{0,7}")
_DATE = re.compile(DATE_PATTERN)


def may_be_date(cell: str) -> bool:
    return len(cell) < 60 and bool(_DATE.search(cell))


def may_be_amount(cell: str) -> bool:
    return len(cell) < 60 and bool(_FIGURE.fullmatch(cell))


class Sample:
    def __init__(
        self, rows: Iterable[Mapping[str, str | None]] = (), is_whole: bool = False
    ) -> None:
        self.rows, self.is_whole = list(rows), is_whole

    def cells(self, column: str) -> list[str]:
        """With "" for a blank, or for what stands for one."""
        cells = (row.get(column) or "" for row in self.rows)
        return ["" if cell.lower() in PLACEHOLDERS else cell for cell in cells]

    def filled(self, column: str) -> list[str]:
        return list(filter(None, self.cells(column)))

    def mostly(self, column: str, test: Callable[[str], object]) -> bool:
        """Whether no fewer than half of the filled cells pass, as all do if there are none."""
        cells = self.filled(column)
        return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)

    def where(self, columns: Sequence[str], test: Callable[[str], object]) -> "Sample":
        """The rows in which one of some columns passes, if there are any."""
        rows = [row for row in self.rows if any(test(row.get(each) or "") for each in columns)]
        return Sample(rows, self.is_whole) if rows else self
