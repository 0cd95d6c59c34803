"""A feed that is a table, whatever holds the table."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from meterbook.adapters.files.feeds.amounts import DECIMAL_MARK, mark_evidence, read_decimals
from meterbook.adapters.files.feeds.cells import IS_TOTAL, TYPED, CellSource
from meterbook.adapters.files.feeds.choice import Choice, Evidence
from meterbook.adapters.files.feeds.columns import FIELDS, Columns
from meterbook.adapters.files.feeds.dates import DATE_ORDER, date_evidence, without_times
from meterbook.adapters.files.feeds.defaults import checked_defaults
from meterbook.adapters.files.feeds.totals import Totals
from meterbook.adapters.files.feeds.transactions import DAY, transactions
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.numbers import DecimalMark
from meterbook.adapters.files.tables.rows import LINE
from meterbook.domain.errors import Fault
from meterbook.domain.feeds.header import Header
from meterbook.domain.feeds.sets.rows import CHUNK_TRANSACTIONS_MAX
from meterbook.domain.feeds.source import FeedFormat, FeedLayout, TransactionField
from meterbook.domain.values.number import trimmed

_NUMBERS: tuple[TransactionField, ...] = ("amount", "volume")


class TableFeed:
    def __init__(
        self,
        name: str,
        format: FeedFormat,
        sha256: str,
        source: CellSource,
        columns: Columns,
        layout: FeedLayout,
    ) -> None:
        self.name, self.format, self.sha256 = name, format, sha256
        self.header = Header()
        self.warnings: list[str] = []
        self._source, self._columns, self._layout = source, columns, layout
        self._defaults = checked_defaults(layout)

    def frames(self) -> Iterator[pl.DataFrame]:
        layout, totals = self._layout, Totals()
        orders = Choice(DATE_ORDER, layout.date_order, self.name, self._survey_dates)
        marks = Choice(DECIMAL_MARK, layout.decimal_mark, self.name, self._survey_marks)
        for cells in self._batches(totals):
            likeliest = orders.option_for(_dates_shown(cells))
            order = None if orders.is_open else likeliest
            mark = marks.option_for(self._marks_shown(cells))
            frame = transactions(self._with_defaults(cells), order, mark, layout.implied_decimals)
            yield from frame.iter_slices(CHUNK_TRANSACTIONS_MAX)
        if totals.last_line or self._columns.headings:
            self._columns.check_complete()
        orders.confirm()
        marks.confirm()
        if totals.count:
            cause = f"a total is left out ({totals.count} in all)"
            self.warn(Fault(cause, self.name, totals.first_line))
            self.header = Header(amount=self._stated(totals.grand(), marks.option_for([])))
        if not totals.last_line:
            self.warn(Fault("there are no transactions in it", self.name))

    def warn(self, fault: Fault) -> None:
        if str(fault) not in self.warnings:
            self.warnings.append(str(fault))

    def _batches(self, totals: Totals) -> Iterator[pl.DataFrame]:
        """The source's batches without their totals, and with a column for every field."""
        for batch in self._source.batches():
            cells = _by_field(batch, self._columns)
            if len(cells := totals.without(cells)):
                yield cells.with_columns(without_times(cells["date"]).alias(DAY))

    def _with_defaults(self, cells: pl.DataFrame) -> pl.DataFrame:
        filled = []
        for field, text in self._defaults.items():
            filled.append(pl.col(field).fill_null(text))
            if field == "date":
                filled.append(pl.col(DAY).fill_null(text))
            elif field in _NUMBERS:
                filled.append(pl.col(TYPED + field) | pl.col(field).is_null())
        return cells.with_columns(filled)

    def _marks_shown(self, cells: pl.DataFrame) -> Iterator[Evidence]:
        for field in _NUMBERS:
            is_text = cells[field].is_not_null() & ~cells[TYPED + field] & cells[FAULT].is_null()
            if is_text.any():
                texts, lines = cells[field].filter(is_text), cells[LINE].filter(is_text)
                yield from mark_evidence(texts, lines, self._source.has_points)

    def _survey_dates(self) -> Iterator[Evidence]:
        return (each for cells in self._batches(Totals()) for each in _dates_shown(cells))

    def _survey_marks(self) -> Iterator[Evidence]:
        return (each for cells in self._batches(Totals()) for each in self._marks_shown(cells))

    def _stated(self, total: pl.DataFrame | None, mark: DecimalMark) -> Decimal | None:
        if total is None:
            return None
        typed, implied = total[TYPED + "amount"], self._layout.implied_decimals
        amount = read_decimals(total["amount"], typed, mark, implied)[0][0]
        return None if amount is None else trimmed(amount)


def _by_field(batch: pl.DataFrame, columns: Columns) -> pl.DataFrame:
    present = set(batch.columns)
    texts = {field: columns.fields.get(field, "") for field in FIELDS}
    flags = {TYPED + field: TYPED + texts[field] for field in _NUMBERS}

    def column(name: str, blank: pl.Expr) -> pl.Expr:
        return pl.col(name) if name in present else blank

    no_text, no = pl.lit(None, pl.String), pl.lit(False)
    return batch.select(
        LINE,
        FAULT,
        column(IS_TOTAL, no).alias(IS_TOTAL),
        *(column(name, no_text).alias(field) for field, name in texts.items()),
        *(column(name, no).fill_null(False).alias(flag) for flag, name in flags.items()),
        *(column(name, no_text).alias(name) for name in columns.attributes),
    )


def _dates_shown(cells: pl.DataFrame) -> Iterator[Evidence]:
    # The cells of a broken row may stand under the wrong headings, so they prove nothing.
    is_sound = cells[FAULT].is_null()
    yield from date_evidence(cells[DAY].filter(is_sound), cells[LINE].filter(is_sound))
