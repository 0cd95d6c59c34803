"""A feed that is a table, whatever holds the table."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import partial

import polars as pl

from meterbook.adapters.files.feeds.amounts import DECIMAL_MARK, NumberCells
from meterbook.adapters.files.feeds.asides import with_asides_marked
from meterbook.adapters.files.feeds.balances import Balances, read_balances
from meterbook.adapters.files.feeds.cells import CellSource
from meterbook.adapters.files.feeds.choice import Choice, Evidence
from meterbook.adapters.files.feeds.columns import FeedColumns
from meterbook.adapters.files.feeds.dates import (
    DATE_ORDER,
    are_day_numbers,
    date_evidence,
    of_day_numbers,
    parted,
    without_times,
)
from meterbook.adapters.files.feeds.defaults import checked_defaults, with_defaults
from meterbook.adapters.files.feeds.directions import (
    has_unsigned_debit,
    negative_debits,
    unsigned,
)
from meterbook.adapters.files.feeds.fields import by_field
from meterbook.adapters.files.feeds.ids import StatementIds
from meterbook.adapters.files.feeds.instants import with_instants
from meterbook.adapters.files.feeds.respelling import plain_columns
from meterbook.adapters.files.feeds.sides import Signs
from meterbook.adapters.files.feeds.statuses import Statuses
from meterbook.adapters.files.feeds.totals import Totals
from meterbook.adapters.files.feeds.transactions import DAY, transactions
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.numbers import DecimalMark
from meterbook.adapters.files.tables.rows import LINE
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.header import Header
from meterbook.domain.feeds.sets.rows import CHUNK_TRANSACTIONS_MAX
from meterbook.domain.feeds.source import FeedFormat, FeedLayout
from meterbook.domain.values.number import trimmed

_NO_ROW = "No other row can be read either."


class TableFeed:
    def __init__(
        self,
        name: str,
        format: FeedFormat,
        sha256: str,
        source: CellSource,
        columns: FeedColumns,
        layout: FeedLayout,
    ) -> None:
        self.name, self.format, self.sha256 = name, format, sha256
        self.header = Header()
        self.warnings: list[str] = []
        self._source, self._columns, self._layout = source, columns, layout
        self._defaults = checked_defaults(layout)
        self._are_debits_signed: bool | None = None

    def frames(self) -> Iterator[pl.DataFrame]:
        layout, columns, totals = self._layout, self._columns, Totals()
        statuses = self._statuses()
        ids = StatementIds(columns, layout, self.name, self._batches)
        signs, balances, directions = (
            Signs(self._batches),
            Balances(self.name),
            Counter[str | None](),
        )
        orders = Choice(DATE_ORDER, layout.date_order, self.name, self._survey_dates)
        marks = Choice(DECIMAL_MARK, layout.decimal_mark, self.name, self._survey_marks)
        first_fault = None
        for cells in self._batches(totals, statuses):
            if not first_fault and cells[FAULT][0]:
                first_fault = Fault(cells[FAULT][0], self.name, cells[LINE][0], remedy=_NO_ROW)
            likeliest = orders.option_for(self._dates_shown(cells))
            order = None if orders.is_open else likeliest
            filled = self._filled(cells if columns.is_plain else ids.with_stand_ins(cells))
            amounts = NumberCells(filled, "amount")
            mark = marks.option_for(self._marks_shown(filled, amounts))
            rows = transactions(filled, order, mark, layout.implied_decimals, amounts)
            if columns.is_plain:
                rows = self._unsigned(rows)
            else:
                rows = ids.derived(rows, cells)
                rows = signs.applied(rows, columns.has_sides, self._defaults.get("direction"))
                sound = rows["direction"].filter(rows[FAULT].is_null())
                directions.update(dict(sound.value_counts().iter_rows()))
            if "balance" in cells.columns:
                balances.add(rows, read_balances(cells, mark, layout.implied_decimals))
            rows = with_instants(rows, cells["date"]).with_columns(
                plain_columns(cells, partial(self._known_mark, marks), orders.known)
            )
            yield from rows.iter_slices(CHUNK_TRANSACTIONS_MAX)
        if first_fault and not self._columns.headings:
            raise InputError(first_fault)
        if totals.last_line or self._columns.headings:
            self._columns.check_complete()
        orders.confirm()
        marks.confirm()
        for doubt in (
            *(Fault(cause, self.name) for cause in columns.notices),
            *self._implications(),
            ids.notice(),
            *statuses.doubts(self.name),
            *(Fault(cause, self.name, line) for cause, line in signs.notices.items()),
            *self._direction_doubts(directions, balances),
        ):
            self.warn(doubt)
        if totals.count:
            what = "a total" if columns.is_plain else "a total, a balance or a note"
            cause = f"{what} is left out ({totals.count} in all)"
            self.warn(Fault(cause, self.name, totals.first_line))
            if not (columns.has_sides or statuses.count_left_out):
                self.header = Header(amount=self._stated(totals.grand(), marks.option_for([])))
        if not totals.last_line:
            self.warn(Fault("there are no transactions in it", self.name))

    def warn(self, fault: Fault | None) -> None:
        if fault and str(fault) not in self.warnings:
            self.warnings.append(str(fault))

    def _implications(self) -> Iterator[Fault]:
        implied, given = self._columns.implied, {*self._defaults, *self._columns.fields}
        if "account" in implied and "account" not in given:
            cause = f"the account is taken from above the headings: {implied['account']}"
            yield Fault(cause, self.name)
        if "type" in implied and "type" not in given:
            cause = f"the file has no types, so each is {implied['type']}"
            yield Fault(cause, self.name, remedy="For another, give --default type=TYPE.")

    def _direction_doubts(
        self, directions: Counter[str | None], balances: Balances
    ) -> Iterator[Fault | None]:
        is_open = bool(directions[None]) and not directions["debit"]
        remedy = "If those without a minus sign are debits, give --default direction=debit."
        if column := self._columns.fields.get("balance"):
            heading = self._columns.headings[column] or "the balance"
            yield balances.doubt(heading, has_directions=not is_open)
        if is_open:
            yield Fault("nothing in the file marks a debit", self.name, remedy=remedy)
        elif directions[None] > directions["debit"] and not column:
            cause = "most amounts are positive, as a card's purchases may be"
            yield Fault(cause, self.name, remedy=remedy)

    def _filled(self, cells: pl.DataFrame) -> pl.DataFrame:
        implied = self._columns.implied
        if "currency" in implied and (units := NumberCells(cells, "amount").units) is not None:
            # What stands beside an amount says more than a title.
            own = pl.when(pl.lit(units).is_null() | (pl.lit(units) == "$"))
            cells = cells.with_columns(currency=own.then(pl.lit(implied.pop("currency"))))
        # A default is for what the file leaves open, but the account is the user's to name.
        stated = {"currency": implied["currency"]} if "currency" in implied else {}
        return with_defaults(cells, implied | self._defaults | stated)

    def _known_mark(self, marks: Choice[DecimalMark]) -> DecimalMark | None:
        return marks.known() or ("." if self._source.has_points else None)

    def _statuses(self) -> Statuses:
        return Statuses(self._columns, "status" in self._layout.columns)

    def _batches(
        self, totals: Totals | None = None, statuses: Statuses | None = None
    ) -> Iterator[pl.DataFrame]:
        """The source's transactions, with a column for every field."""
        order, is_numbered, columns = self._layout.date_order, None, self._columns
        totals, statuses = totals or Totals(), statuses or self._statuses()
        for batch in self._source.batches():
            cells = totals.without(by_field(with_asides_marked(batch, columns, self.name), columns))
            if not len(cells := statuses.booked(cells)):
                continue
            days = without_times(cells["date"])
            if is_numbered is None and (is_numbered := not order and are_day_numbers(days)):
                cause = "the dates are read as a spreadsheet's day numbers, counted from 1900"
                self.warn(Fault(cause, self.name, cells[LINE][0]))
            days = parted(days, order) if order else of_day_numbers(days) if is_numbered else days
            yield cells.with_columns(days.alias(DAY))

    def _unsigned(self, rows: pl.DataFrame) -> pl.DataFrame:
        default = self._defaults.get("direction")
        if not rows["direction"].count() or not len(doubtful := negative_debits(rows)):
            return unsigned(rows, default)
        if self._are_debits_signed is None:
            self._are_debits_signed = not any(map(has_unsigned_debit, self._batches()))
            cause = (
                "every debit has a minus sign, so the sign is taken to say the same"
                if self._are_debits_signed
                else "a debit with a minus sign, among others without, is read as a credit"
            )
            self.warn(Fault(cause, self.name, doubtful[LINE][0]))
        return unsigned(rows, default, self._are_debits_signed)

    def _marks_shown(self, cells: pl.DataFrame, amounts: NumberCells) -> Iterator[Evidence]:
        for each in (amounts, NumberCells(cells, "volume")):
            yield from each.evidence(cells[LINE], cells[FAULT].is_null(), self._source.has_points)

    def _survey_dates(self) -> Iterator[Evidence]:
        return (each for cells in self._batches() for each in self._dates_shown(cells))

    def _survey_marks(self) -> Iterator[Evidence]:
        for cells in self._batches():
            yield from self._marks_shown(cells, NumberCells(cells, "amount"))

    def _stated(self, total: pl.DataFrame | None, mark: DecimalMark) -> Decimal | None:
        if total is None:
            return None
        amount = NumberCells(total, "amount").read(mark, self._layout.implied_decimals)[0][0]
        return None if amount is None else trimmed(amount)

    def _dates_shown(self, cells: pl.DataFrame) -> Iterator[Evidence]:
        # The cells of a broken row may stand under the wrong headings, so they prove nothing.
        sound = cells.select(DAY, LINE).filter(cells[FAULT].is_null())
        yield from date_evidence(sound[DAY], sound[LINE], not self._columns.is_plain)
