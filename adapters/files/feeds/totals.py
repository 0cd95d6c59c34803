"""Rows that add up other rows."""

import polars as pl

from meterbook.adapters.files.feeds.cells import IS_TOTAL
from meterbook.adapters.files.feeds.columns import FeedColumns
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE
from meterbook.adapters.files.tables.table import TOTAL_PATTERN
from meterbook.domain.feeds.source import TransactionField

_WHAT = r"amounts?|transactions|records|rows|credits?|debits?|(?:for|of) .*|\(.*\)"
_LABEL = rf"(?i)^{TOTAL_PATTERN}(?: ?(?:{_WHAT}))? ?:?$"
_WHOLE = rf"(?i)^{TOTAL_PATTERN}(?: amount)? ?:?$"
_KEYS: tuple[TransactionField, ...] = ("id", "date", "account", "type")
_DATE = r"^[0-9]{8}$|[0-9][-/.][0-9]+[-/.][0-9]"
_FIGURE = r"^[-+($€£ ]*[0-9][0-9.,'\s]*[-)$€£ ]*$"


def with_totals_marked(batch: pl.DataFrame, columns: FeedColumns) -> pl.DataFrame:
    """A total has a label where a transaction has its id, date, account and type.

    `IS_TOTAL` is true for one that may be of the whole file, and null for one of a part.
    """
    fields = {field: columns.fields[field] for field in _KEYS if field in columns.fields}
    if not fields:
        return batch
    if len(fields) > 2 and not any(batch[name].has_nulls() for name in fields.values()):
        return batch
    keys = {field: pl.col(name) for field, name in fields.items()}
    label = pl.coalesce(list(columns.headings))
    others = pl.sum_horizontal(key.is_not_null() & (key != label) for key in keys.values())
    # A short row's sum may stand under any heading, and a count may stand beside the label.
    figures = (key.str.contains(_FIGURE) for field, key in keys.items() if field != "id")
    has_figure = pl.any_horizontal(False, *figures) & pl.any_horizontal(
        key.is_null() for key in keys.values()
    )
    dated = keys["date"].str.contains(_DATE).fill_null(False) if "date" in keys else pl.lit(False)
    is_bare = (others == 0) | ((others == 1) & has_figure)
    is_total = (label.str.contains(_LABEL) & is_bare & ~dated).fill_null(False)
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
