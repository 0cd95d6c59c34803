"""A statement's debits and credits: in two columns or one, with minus signs or without."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property

import polars as pl

from meterbook.adapters.files.feeds.amounts import NumberCells
from meterbook.adapters.files.feeds.cells import TYPED, quoting
from meterbook.adapters.files.feeds.directions import stated_directions, unsigned
from meterbook.adapters.files.feeds.headings import SIDES
from meterbook.adapters.files.tables.layout import PLACEHOLDERS
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE

_ZERO = r"^[^0-9]{0,5}[0.,]*0[.,]?[^0-9]{0,5}$"


def with_sides_joined(cells: pl.DataFrame) -> pl.DataFrame:
    """The amount and the direction, from the one of `debit` and `credit` that is in use."""
    debit, credit = (
        pl.when(~pl.col(side).str.to_lowercase().is_in(PLACEHOLDERS)).then(side) for side in SIDES
    )
    has_debit, has_credit = ((~e.str.contains(_ZERO)).fill_null(False) for e in (debit, credit))
    is_debit = has_debit | (credit.is_null() & debit.is_not_null())
    both = quoting("it has both a debit of", debit, "") + quoting("and a credit of", credit, "")
    return cells.with_columns(
        pl.coalesce(FAULT, pl.when(has_debit & has_credit).then(both.str.strip_chars())),
        pl.when(is_debit).then(TYPED + "debit").otherwise(TYPED + "credit").alias(TYPED + "amount"),
        amount=pl.when(is_debit).then(debit).otherwise(credit),
        direction=pl.when(is_debit).then(pl.lit("debit")).otherwise(pl.lit("credit")),
    )


class Signs:
    """A minus sign on most of a side's amounts is how the bank writes that side.

    On a few, it turns them round. So does its lack, among many that have it in a side's column.
    A card's statement marks only its credits, so that what has no mark or sign is a debit.
    """

    def __init__(self, survey: Callable[[], Iterable[pl.DataFrame]]) -> None:
        self._survey = survey
        self.notices: dict[str, int] = {}
        """With the first line of each."""

    def applied(self, rows: pl.DataFrame, has_sides: bool, default: str | None) -> pl.DataFrame:
        """The rows with directions in place of signs."""
        amount, direction = pl.col("amount"), pl.col("direction")
        if not rows["direction"].count() and (default or (rows["amount"] < 0).any()):
            return unsigned(rows, default)
        counts = self._counts
        signed = [side for side in SIDES if counts[side, True] > counts[side, False]]
        is_signed = direction.is_in(signed).fill_null(False)
        self._notice(rows.filter(is_signed & (amount < 0)), "the minus sign of a {} says the same")
        turned_back = -amount if has_sides else amount.abs()
        rows = rows.with_columns(amount=pl.when(is_signed).then(turned_back).otherwise(amount))
        turned = rows.filter((amount < 0) & direction.is_not_null())
        self._notice(turned, "a {} whose sign differs from the others' is read as its reversal")
        if not default and {*+counts} == {("credit", False), (None, False)}:
            default = "debit"
            unmarked = rows.filter(direction.is_null())
            self._notice(unmarked, "only credits are marked, so the other rows are read as debits")
        return unsigned(rows, default)

    def _notice(self, rows: pl.DataFrame, cause: str) -> None:
        firsts = rows.select("direction", LINE).unique("direction", keep="first").sort(LINE)
        for side, line in firsts.rows():
            self.notices.setdefault(cause.format(side), line)

    @cached_property
    def _counts(self) -> Counter[tuple[str | None, bool]]:
        """Of the whole file's amounts, by their stated direction and whether they are negative."""
        counts = Counter[tuple[str | None, bool]]()
        for cells in self._survey():
            amounts = NumberCells(cells, "amount")
            kinds = pl.DataFrame(
                {
                    "side": stated_directions(cells, amounts),
                    "is negative": amounts.bare.str.starts_with("-"),
                }
            ).filter(amounts.bare.str.contains("[1-9]") & cells[FAULT].is_null())
            counts.update({(s, sign): n for s, sign, n in kinds.group_by(pl.all()).len().rows()})
        return counts
