"""Runs the transaction rules over a frame of transactions."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import polars as pl

from meterbook.domain.feeds.rule import Conditions, LegRule, TransactionRule, field_in
from meterbook.domain.feeds.sets.frames import fitting
from meterbook.domain.feeds.sets.rows import ATTRIBUTE, PLAIN

_FIELDS = frozenset(
    ("id", "date", "account", "type", "direction", "currency", "volume", "division", "source")
)


def mapped(
    rules: Sequence[TransactionRule], transactions: pl.DataFrame
) -> tuple[list[pl.DataFrame], pl.Series]:
    """The legs, in the order of their derivation; and the rows that some rule fitted.

    A leg's account, processing date and parameters are still as the transaction writes them.
    """
    legs: list[pl.DataFrame] = []
    rows = transactions.with_columns(lower_type=pl.col("type").str.to_lowercase())
    types, is_left = set(rows["lower_type"].unique()), rows["row"].is_not_null()
    is_fitted = ~is_left
    for rule in rules:
        if not is_left.any():
            break
        wanted = [each.lower() for each in rule.when.get("type", ())]
        if wanted and types.isdisjoint(wanted) and "*" not in "".join(wanted):
            continue
        fits = is_left & fitting(rows, pl.all_horizontal(_tests(rule, rows.columns)))
        is_left, is_fitted = is_left & ~fits if rule.final else is_left, is_fitted | fits
        if fits.any():
            legs += (_legs(f"{rule.id}#{n}", e, rows, fits) for n, e in enumerate(rule.legs, 1))
    return legs, rows["row"].filter(is_fitted)


def text_of(name: str, columns: Sequence[str]) -> pl.Expr:
    column = name if name in _FIELDS else ATTRIBUTE + name
    if column not in columns:
        return pl.repeat(None, pl.len(), dtype=pl.String)
    text = pl.col(column).cast(pl.String)
    return text.str.replace(r"\.?0*$", "") if name == "volume" else text


def plainly(name: str, columns: Sequence[str]) -> pl.Expr:
    """A field or an attribute that is to be read as a number or a date."""
    text = text_of(name, columns)
    return pl.coalesce(PLAIN + name, text) if PLAIN + name in columns else text


def _tests(rule: TransactionRule, columns: Sequence[str]) -> Iterator[pl.Expr]:
    yield pl.col("row").is_not_null()
    if rule.start:
        yield pl.col("processing_date") >= rule.start.date()
    if rule.end:
        yield pl.col("processing_date") < rule.end.date()
    for name, keys in (("source", rule.source), ("division", rule.division)):
        if keys:
            yield pl.col(name).is_in(keys)
    if rule.amount_from is not None:
        yield pl.col("amount") >= pl.lit(rule.amount_from)
    if rule.amount_below is not None:
        yield pl.col("amount") < pl.lit(rule.amount_below)
    yield from _matches(rule.when, columns)
    yield from (~each for each in _matches(rule.unless, columns))


def _matches(conditions: Conditions, columns: Sequence[str]) -> Iterator[pl.Expr]:
    for name, values in conditions.items():
        text = text_of(name, columns).fill_null("").str.to_lowercase()
        text = pl.col("lower_type") if name == "type" else text
        lowered = [each.lower() for each in values]
        if any("*" in each for each in lowered):
            patterns = (".*".join(map(_escaped, each.split("*"))) for each in lowered)
            yield text.str.contains(f"(?s)^(?:{'|'.join(patterns)})$")
        else:
            yield text == lowered[0] if len(lowered) == 1 else text.is_in(lowered)


def _escaped(text: str) -> str:
    return re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", text)


def _legs(origin: str, leg: LegRule, rows: pl.DataFrame, fits: pl.Series) -> pl.DataFrame:
    def value(text: str, read: Callable[[str, Sequence[str]], pl.Expr] = text_of) -> pl.Expr:
        name = field_in(text)
        return read(name, rows.columns) if name else pl.lit(text.removeprefix("$"))

    def as_json(given: Mapping[str, str]) -> pl.Expr:
        fields = [value(given[name]).alias(name) for name in sorted(given)]
        return pl.struct(fields).struct.json_encode() if fields else pl.lit("{}")

    hits = rows.lazy().filter(fits)
    return hits.select(
        "row",
        "date",
        "processing_date",
        "by_batch",
        "division",
        rule=pl.lit(origin),
        product=pl.lit(leg.product),
        name=value(leg.account),
        parameters=as_json(leg.parameters),
        group=as_json(leg.group),
        own_date=value(leg.processing_date, plainly)
        if leg.processing_date
        else pl.lit(None, pl.String),
    ).collect(engine="in-memory")
