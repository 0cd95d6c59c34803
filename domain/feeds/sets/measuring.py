"""Works out each leg's service quantities, with amounts in its account's currency."""

from datetime import date
from typing import Any

import polars as pl

from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.sets.chunk_state import MEMBER, QUANTITY, ChunkState
from meterbook.domain.feeds.sets.directory import Directory
from meterbook.domain.feeds.sets.frames import (
    PRODUCT_MAX,
    attempted,
    beside,
    divided,
    failing,
    from_units,
    having,
    joined,
)
from meterbook.domain.feeds.sets.mapping import plainly, text_of
from meterbook.domain.feeds.sets.rows import ATTRIBUTE, DIGITS_MAX, NUMBER, PLACES, PLAIN
from meterbook.domain.pricing.price import Price
from meterbook.domain.pricing.product import MONEY, Product
from meterbook.domain.pricing.search import exchange_rate, item
from meterbook.domain.values.money import minor_unit

_A_NUMBER = rf"^[+-]?\d{{1,{DIGITS_MAX}}}(\.\d{{0,{PLACES}}}0*)?$"

Rules = tuple[tuple[str, str | None], ...]
"""Each quantity's key, and what it is of."""


def measure(legs: pl.DataFrame, statuses: ChunkState, directory: Directory) -> pl.DataFrame:
    """The legs need their account's currency and division. They come back in another order."""
    numbers: dict[Rules, int] = {}

    def rules(product: str, division: str, day: date) -> tuple[int]:
        if not (found := item(directory, Product, product).rules_on(day, division)):
            raise RefusedError(f"{product} has no service quantities in {division} on {day}")
        return (numbers.setdefault(tuple((each.key, each.of) for each in found), len(numbers)),)

    on = ["product", "division", "processing_date"]
    legs = legs.drop(name for name in legs.columns if name.startswith((QUANTITY, MEMBER)))
    legs = attempted(legs, on, rules, {"rules": pl.Int32}, "no_quantities")
    parts = [having(legs, pl.col("rules").is_null())]
    for its, number in numbers.items():
        own = _priceable(having(legs, pl.col("rules") == number), its, directory)
        parts.append(_measured(own, its, _rows_for(own, its, statuses), directory))
    return joined(*parts)


def _rows_for(legs: pl.DataFrame, rules: Rules, statuses: ChunkState) -> pl.DataFrame:
    """Each leg's transaction, with the columns that the rules may read."""
    read = {prefix + of for _, of in rules if of for prefix in ("", ATTRIBUTE, PLAIN)}
    stored, read = statuses.stored_rows, read | {"amount", "direction", "currency"}
    rows = stored.read([name for name in stored.names if name in read], legs["row"])
    if rows["currency"].has_nulls():
        return beside(rows, stored.read(["account"], legs["row"]))
    return rows


def _priceable(legs: pl.DataFrame, rules: Rules, directory: Directory) -> pl.DataFrame:
    names = {key.rpartition(":")[2] for key, _ in rules}

    def check(key: str) -> tuple[bool]:
        price = item(directory, Price, key)
        if price.prices_units and price.priced_quantity not in names:
            raise RefusedError(
                f"{price.product} has no rule for {price.priced_quantity}, which {key} prices"
            )
        return (True,)

    return attempted(legs, ["price"], check, {"is_priceable": pl.Boolean}, "no_quantity_rule")


def _measured(
    legs: pl.DataFrame, rules: Rules, rows: pl.DataFrame, directory: Directory
) -> pl.DataFrame:
    if any(of in MONEY for _, of in rules):
        legs = _converted(legs, rows, directory)
    for key, of in rules:
        if of is None:
            value = pl.lit(1, NUMBER)
        elif key.startswith("distinct:"):
            text, value = (
                pl.lit(rows.select(text_of(of, rows.columns)).to_series()),
                pl.lit(1, NUMBER),
            )
            legs = failing(legs, text.is_null(), "bad_quantity", pl.lit(f"it has no {of} to count"))
            legs = legs.with_columns(text.alias(MEMBER + key))
        elif of in MONEY:
            is_negative = pl.lit(rows["direction"]).eq("debit") & pl.lit(of == "signed_amount")
            value = pl.when(is_negative).then(-pl.col("money")).otherwise("money")
        elif of == "volume":
            value = pl.lit(rows["volume"])
        else:
            text = pl.lit(rows.select(text_of(of, rows.columns)).to_series())
            number = pl.lit(rows.select(plainly(of, rows.columns)).to_series())
            is_number = number.str.contains(_A_NUMBER).fill_null(False)
            odd = pl.format(
                f"its {of} is '{{}}', which is not a number", text.fill_null("").str.head(40)
            )
            legs = failing(legs, ~is_number, "bad_quantity", odd)
            value = pl.when(is_number).then(number).cast(NUMBER, strict=False)
        legs = legs.with_columns(value.alias(QUANTITY + key))
    return legs


def _converted(legs: pl.DataFrame, rows: pl.DataFrame, directory: Directory) -> pl.DataFrame:
    """`money` is the amount, rounded to the minor unit if it had to be converted."""
    if rows["currency"].has_nulls():
        own = directory.by_name(rows["account"], "currency")["currency"]
        rows = rows.with_columns(pl.col("currency").fill_null(own))
    legs = legs.with_columns(
        money=rows["amount"], paid_in=pl.coalesce(pl.lit(rows["currency"]), "currency")
    )
    if legs["paid_in"].equals(legs["currency"]):
        return legs

    def quote(paid_in: str, currency: str, day: date) -> tuple[Any, ...]:
        if paid_in == currency:
            return 1, 1, 1
        unit = int(minor_unit(currency).scaleb(PLACES))
        return *(exchange_rate(directory, paid_in, currency, day) / unit).as_integer_ratio(), unit

    factors = dict.fromkeys(("times", "over", "unit"), pl.Int128)
    on = ["paid_in", "currency", "processing_date"]
    legs = attempted(legs, on, quote, factors, "no_exchange_rate")
    units, times, over, unit = pl.col("money").to_physical(), *map(pl.col, factors)
    size = units.cast(pl.Float64) * times.cast(pl.Float64)
    fits = (size < PRODUCT_MAX) & (
        size / over.cast(pl.Float64) * unit.cast(pl.Float64) < 10.0 ** (DIGITS_MAX + PLACES)
    )
    legs = failing(legs, ~fits, "bad_quantity", pl.lit("its amount is too large to convert"))
    safe = pl.when(fits).then(units)
    return legs.with_columns(money=from_units(divided(safe * times, over) * unit))
