"""Whether a transaction is a credit or a debit, from what it states and its amount's sign."""

import re

import polars as pl

from meterbook.adapters.files.feeds.amounts import NumberCells
from meterbook.adapters.files.feeds.words import meanings

_SIGNS = {"+": "credit", "-": "debit", "credit": "credit", "debit": "debit"}


def direction_of(text: str) -> str | None:
    if text in _SIGNS:
        return _SIGNS[text]
    own = meanings(text) if re.fullmatch(r"[^\W\d]+(?: [^\W\d]+)?\.?", text) else ()
    return "credit" if "credit_word" in own else "debit" if "debit_word" in own else None


def directions_of(cells: pl.Series) -> pl.Series:
    """Null where a cell names none."""
    texts = cells.drop_nulls().unique()
    found = pl.Series([direction_of(text) for text in texts], dtype=pl.String)
    return cells.replace_strict(texts, found, default=None, return_dtype=pl.String)


def stated_directions(cells: pl.DataFrame, amounts: NumberCells) -> pl.Series:
    """In a column of their own, or beside the amounts."""
    stated, sides = cells["direction"], amounts.sides
    return directions_of(stated if sides is None else stated.fill_null(sides))


def has_unsigned_debit(cells: pl.DataFrame) -> bool:
    amounts = NumberCells(cells, "amount")
    is_debit = stated_directions(cells, amounts) == "debit"
    return (is_debit & amounts.bare.str.contains("^[^-]*[1-9]")).any()


def negative_debits(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter((rows["amount"] < 0) & (rows["direction"] == "debit"))


def unsigned(
    rows: pl.DataFrame, default: str | None, are_debits_signed: bool = False
) -> pl.DataFrame:
    """A minus sign turns a direction round, unless it is how the file writes all its debits."""
    stated, is_negative = pl.col("direction"), pl.col("amount") < 0
    direction = stated.fill_null(default) if default else stated
    if not (rows["amount"] < 0).any():
        return rows.with_columns(direction) if default else rows
    is_turned = (direction == "debit") & (stated.is_null() | pl.lit(not are_debits_signed))
    turned = pl.when(is_turned).then(pl.lit("credit")).otherwise(pl.lit("debit"))
    return rows.with_columns(
        pl.col("amount").abs(), direction=pl.when(is_negative).then(turned).otherwise(direction)
    )
