"""Checks the amounts of a statement, as they were read, against its running balance."""

from collections import Counter

import polars as pl

from meterbook.adapters.files.feeds.amounts import NumberCells
from meterbook.adapters.files.feeds.directions import directions_of
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.numbers import DecimalMark
from meterbook.adapters.files.tables.rows import LINE
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.sets.rows import CHUNK_TRANSACTIONS_MAX

_READINGS = [(order, sign) for sign in (1, -1) for order in ("oldest first", "newest first")]
"""The balance of a card is what is owed, so it may rise with each debit."""


def read_balances(cells: pl.DataFrame, mark: DecimalMark, implied_decimals: int) -> pl.Series:
    texts = NumberCells(cells, "balance")
    numbers = texts.read(mark, implied_decimals)[0]
    if (sides := texts.sides) is None:
        return numbers
    return (-numbers.abs()).zip_with(directions_of(sides).eq_missing("debit"), numbers)


class Balances:
    def __init__(self, name: str) -> None:
        self._name, self._steps = name, 0
        self._open: list[pl.DataFrame] = []
        """Each account's rows from its latest balance on, with which the next batch begins."""
        self._misses = Counter[tuple[str, int]]()
        self._first_lines: dict[tuple[str, int], int] = {}
        self._wrong_sizes = Counter[str]()

    def add(self, rows: pl.DataFrame, balances: pl.Series) -> None:
        """A row without a balance counts towards the next that has one."""
        amount, owner = pl.col("amount"), ("account", "currency")
        moved = pl.when(pl.col("direction") == "debit").then(-amount).otherwise(amount)
        sound = rows.with_columns(balance=balances, moved=moved).filter(pl.col(FAULT).is_null())
        sound = pl.concat([*self._open, sound.select(LINE, *owner, "moved", "balance")])
        latest = pl.col(LINE).filter(pl.col("balance").is_not_null()).max().over(owner)
        self._open = [sound.filter(pl.col(LINE) >= latest).tail(CHUNK_TRANSACTIONS_MAX)]
        sums = sound.with_columns(after=pl.col("moved").cum_sum().over(owner))
        sums = sums.with_columns(before=pl.col("after") - pl.col("moved")).drop_nulls("balance")
        figures = pl.col("balance", "after", "before")
        steps = sums.select(LINE, figures - figures.shift().over(owner)).drop_nulls()
        self._steps += len(steps)
        change = pl.col("balance")
        expected = {"oldest first": pl.col("after"), "newest first": -pl.col("before")}
        for order, step in expected.items():
            self._wrong_sizes[order] += len(steps.filter(change.abs() != step.abs()))
        for reading in _READINGS:
            step = expected[reading[0]]
            if len(missed := steps.filter(change != (step if reading[1] > 0 else -step))):
                self._misses[reading] += len(missed)
                self._first_lines.setdefault(reading, missed[LINE][0])

    def doubt(self, heading: str, has_directions: bool) -> Fault | None:
        """Refuses amounts that have no direction, where the balance shows that some are debits."""
        readings = _READINGS if has_directions else _READINGS[:2]
        best = min(readings, key=lambda reading: self._misses[reading])
        if not (misses := self._misses[best]):
            return None
        line, wrong_sizes = self._first_lines[best], min(self._wrong_sizes.values())
        if not has_directions and wrong_sizes < misses and 2 * wrong_sizes < self._steps:
            cause = f"{heading[:40]!r} falls by some amounts, but nothing marks them as debits"
            remedy = "Give --column direction=HEADING, or --default direction=debit if all are."
            raise InputError(Fault(cause, self._name, line, remedy=remedy))
        cause = (
            f"{heading[:40]!r} does not move by the amounts in {misses:,} of {self._steps:,} steps."
            " Rows may be missing, out of order or misread"
        )
        return Fault(cause, self._name, line)
