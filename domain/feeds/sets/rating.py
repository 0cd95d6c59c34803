"""Rates legs one by one: shorthand prices a column at a time, and rate forms through the engine."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import polars as pl

from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.sets.chunk_state import FINE, LINES, QUANTITY, ChunkState
from meterbook.domain.feeds.sets.frames import (
    attach,
    attempted,
    divided,
    failing,
    from_units,
    joined,
    per_distinct,
    split,
)
from meterbook.domain.feeds.sets.rows import DIGITS_MAX, NUMBER, PLACES
from meterbook.domain.feeds.sets.singles import Fields, by_name, quantities_in
from meterbook.domain.feeds.sets.step_context import StepContext
from meterbook.domain.pricing.charges import unrated
from meterbook.domain.pricing.price import Price
from meterbook.domain.pricing.product import Product
from meterbook.domain.pricing.search import item
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.money import minor_unit
from meterbook.domain.values.period import Period

_PRICE_PLACES = 14
"""A setting's twelve, and two for a percentage."""
_COST_PLACES = PLACES + _PRICE_PLACES
_TERMS = {
    **dict.fromkeys(("title", "priced"), pl.String),
    **dict.fromkeys(("is_shorthand", "is_graduated"), pl.Boolean),
    **dict.fromkeys(("fixed", "minimum", "maximum", "unit"), pl.Int128),
    "sole_price": FINE,
}
_BANDS = {"price": pl.String, **dict.fromkeys(("lower", "upper", "each"), pl.Int128)}


def rate_each(legs: pl.DataFrame, statuses: ChunkState, context: StepContext) -> pl.DataFrame:
    """The legs have been measured. They come back with their lines, in another order."""
    legs = context.hooked("before_rating", statuses, legs, _more_quantities, NUMBER)
    legs = rated(legs, context)
    return context.hooked("after_rating", statuses, legs, _grouped_lines)


def rated(legs: pl.DataFrame, context: StepContext) -> pl.DataFrame:
    def terms(key: str, currency: str) -> tuple[Any, ...]:
        price = item(context.directory, Price, key)
        bounds = (
            _units(each, _COST_PLACES) for each in (price.fixed, price.minimum, price.maximum)
        )
        is_plain = len(price.bands) == 1 and not (price.is_bounded or price.fixed)
        sole = price.bands[0].price if is_plain else None
        return (
            *(item(context.directory, Product, price.product).title, price.priced_quantity),
            *(price.has_shorthand and not price.package, price.tiering == "graduated"),
            *(*bounds, _units(minor_unit(currency), _COST_PLACES)),
            sole if sole is not None and sole == round(sole, FINE.scale) else None,
        )

    legs, failed = split(legs, pl.col("cause").is_null())
    short, long = split(
        per_distinct(legs, ["price", "currency"], terms, _TERMS), pl.col("is_shorthand")
    )
    return joined(
        _by_shorthand(short, context) if short.height else short,
        _by_form(long, context) if long.height else long,
        failed,
    )


def _units(number: Decimal | None, places: int) -> int | None:
    return None if number is None else int(number.scaleb(places))


def _by_shorthand(legs: pl.DataFrame, context: StepContext) -> pl.DataFrame:
    """As the price's form would: each band is rounded, unless a bound applies to their sum."""
    quantity = pl.coalesce(
        pl.when(pl.col("priced") == name.rpartition(":")[2]).then(name)
        for name in legs.columns
        if name.startswith(QUANTITY)
    )
    legs = legs.with_columns(quantity=quantity).with_row_index("turn")
    legs = attach(legs, _band_costs(legs, context), "turn")
    fixed, unit = pl.col("fixed").fill_null(0), pl.col("unit")
    exact = pl.col("exact").fill_null(0) + fixed
    exact = pl.min_horizontal(pl.max_horizontal(exact, "minimum"), "maximum")
    is_bounded = pl.col("minimum").is_not_null() | pl.col("maximum").is_not_null()
    in_units = (
        pl.when(is_bounded)
        .then(divided(exact, unit))
        .otherwise(pl.col("rounded").fill_null(0) + divided(fixed, unit))
    )
    is_too_large = pl.col("size") >= 10.0 ** (DIGITS_MAX + _COST_PLACES)
    legs = failing(legs, is_too_large, "rating_failed", pl.lit("its price is too large to bill"))
    millionths = pl.when(pl.col("cause").is_null()).then(in_units * (unit // 10**_PRICE_PLACES))
    nothing = pl.lit(None, pl.String)
    line = pl.struct(
        name="title",
        identifier="product",
        group=nothing,
        quantity=pl.when(pl.col("sole_price").is_not_null()).then("quantity").cast(FINE),
        rate="sole_price",
        amount=from_units(millionths),
        source_line=pl.lit(1, pl.Int32),
        form=nothing,
        text=nothing,
    )
    return legs.with_columns(lines=pl.concat_list(line))


def _band_costs(legs: pl.DataFrame, context: StepContext) -> pl.DataFrame:
    def bands() -> Iterator[tuple[Any, ...]]:
        for key in legs["price"].unique():
            for lower, upper, each in item(context.directory, Price, key).bands:
                yield key, _units(lower, PLACES), _units(upper, PLACES), _units(each, _PRICE_PLACES)

    whole, lower, upper = pl.col("quantity").to_physical(), pl.col("lower"), pl.col("upper")
    within = pl.min_horizontal(pl.max_horizontal(whole, lower), upper) - lower.fill_null(0)
    reaches = (lower < whole).fill_null(True) & (whole <= upper).fill_null(True)
    units = pl.when("is_graduated").then(within).when(reaches).then(whole).otherwise(0)
    cost = units * pl.col("each")
    pairs = legs.select("turn", "price", "quantity", "is_graduated", "unit").join(
        pl.DataFrame(list(bands()), _BANDS, orient="row"), on="price"
    )
    costs = pairs.select(
        "turn",
        exact=cost,
        rounded=divided(cost, pl.col("unit")),
        size=(units.cast(pl.Float64) * pl.col("each").cast(pl.Float64)).abs(),
    )
    return costs.group_by("turn").sum()


def _by_form(legs: pl.DataFrame, context: StepContext) -> pl.DataFrame:
    directory, measured = context.directory, [n for n in legs.columns if n.startswith(QUANTITY)]

    def lines(key: str, account: str, agreement: str | None, day: date, *values: Any) -> tuple[Any]:
        price, holder = item(directory, Price, key), directory.holders[account]
        charge = unrated(
            price,
            item(directory, Product, price.product),
            account,
            agreement or "",
            Period.of_days(day, day + timedelta(days=1), holder.zone),
            holder.zone,
            by_name(quantities_in(dict(zip(measured, values, strict=True)))),
        )
        return ([*map(_stored, context.rate(charge, holder.currency))],)

    on = ["price", "account", "agreement", "processing_date", *measured]
    return attempted(legs, on, lines, {"lines": LINES}, "rating_failed")


def _stored(line: Line) -> Fields:
    if any(each and each.adjusted() >= DIGITS_MAX for each in (line.quantity, line.rate)):
        raise RefusedError(f"the line {line.name} has a number that is too large to add up")
    if line.taxes:
        raise RefusedError(
            "a rate that rates single legs cannot declare a TAX. Give the product `taxes`."
        )
    wanted = {"name", "identifier", "quantity", "rate", "amount", "source_line"}
    return line.model_dump(include=wanted) | dict(line.rider or ())


def _more_quantities(leg: Fields, more: Mapping[str, Decimal]) -> Fields:
    if known := more.keys() & by_name(quantities_in(leg)).keys():
        raise RefusedError(f"the before rating hook gave {min(known)}, which the leg has already")
    return {QUANTITY + name: value for name, value in more.items()}


def _grouped_lines(leg: Fields, groups: Mapping[str, str]) -> Fields:
    return {"lines": [each | {"group": groups.get(each["name"])} for each in leg["lines"]]}
