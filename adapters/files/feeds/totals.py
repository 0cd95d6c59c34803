"""Rows that add up other rows."""

import polars as pl

from meterbook.adapters.files.feeds.cells import IS_TOTAL
from meterbook.adapters.files.feeds.columns import Columns
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE
from meterbook.adapters.files.tables.table import TOTAL_PATTERN

_WHAT = r"amounts?|transactions|records|rows|credits?|debits?|(?:for|of) .*|\(.*\)"
_LABEL = rf"(?i)^{TOTAL_PATTERN}(?: ?(?:{_WHAT}))? ?:?$"
_WHOLE = rf"(?i)^{TOTAL_PATTERN}(?: amount)? ?:?$"
_FIGURE = r"^[-+($€£ ]*[0-9][0-9.,'\s]*[-)$€£ ]*$"


def with_totals_marked(batch: pl.DataFrame, columns: Columns) -> pl.DataFrame:
    """A total has a label where a transaction has its id, date, account and type.

    `IS_TOTAL` is true for one that may be of the whole file, and null for one of a part.
    """
    texts = [batch[column] for column in columns.headings]
    names = [columns.fields.get(field) for field in ("id", "date", "account", "type")]
    keys = [pl.col(name) for name in dict.fromkeys(names) if name]
    if len(keys) > 2 and not any(batch[name].has_nulls() for name in names if name):
        return batch
    label = pl.coalesce(text.name for text in texts)
    # A short row's figure may stand under any heading, and a count may stand beside the label.
    figures = [key.str.contains(_FIGURE) for key in keys]
    others = pl.sum_horizontal(key.is_not_null() & (key != label) for key in keys)
    dated = (
        pl.col(names[1]).str.contains(r"^[0-9]{8}$|[0-9][-/.][0-9]+[-/.][0-9]")
        if names[1]
        else pl.lit(False)
    )
    is_total = (
        label.str.contains(_LABEL)
        & (others <= pl.any_horizontal(figures).fill_null(False).cast(pl.UInt32))
        & ~dated.fill_null(False)
    ).fill_null(False)
    is_whole = label.str.contains(_WHOLE) & ~label.str.contains("(?i)^sub")
    marks = pl.when(~is_total).then(False).when(is_whole & pl.col(FAULT).is_null()).then(True)
    return batch.with_columns(marks.alias(IS_TOTAL))


class Totals:
    """Takes the totals out of a file's batches, and keeps the one that is of the whole file."""

    def __init__(self) -> None:
        self.count = self.first_line = 0
        self.last_line = 0
        """Of the last transaction."""
        self._wholes: list[pl.DataFrame] = []

    def without(self, cells: pl.DataFrame) -> pl.DataFrame:
        if (is_total := cells[IS_TOTAL].fill_null(True)).any():
            self.count += int(is_total.sum())
            self.first_line = self.first_line or cells.filter(is_total)[LINE][0]
            self._wholes = [*self._wholes, *cells.filter(IS_TOTAL).head(2).iter_slices(1)][:2]
            cells = cells.filter(~is_total)
        if len(cells):
            self.last_line = cells[LINE][-1]
        return cells

    def grand(self) -> pl.DataFrame | None:
        """The only plain total, if no transaction follows it."""
        if len(self._wholes) == 1 and self._wholes[0][LINE][0] > self.last_line:
            return self._wholes[0]
        return None
