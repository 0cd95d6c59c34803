"""Finds each leg's price, contract and aggregation period, or the cause for which it has none."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.particulars import PER_TAX_CHANGE
from meterbook.domain.billing.taxes import Tax, changes_of
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds import transaction as events
from meterbook.domain.feeds.hook_points import PriceQuestion
from meterbook.domain.feeds.sets.chunk_state import LEGS, ChunkState, has
from meterbook.domain.feeds.sets.directory import Directory
from meterbook.domain.feeds.sets.frames import (
    attach,
    attempted,
    beside,
    failing,
    per_distinct,
    spread,
)
from meterbook.domain.feeds.sets.runs import condensed
from meterbook.domain.feeds.sets.step_context import StepContext
from meterbook.domain.feeds.transaction import Status
from meterbook.domain.pricing.price import Price
from meterbook.domain.pricing.product import Product
from meterbook.domain.pricing.search import item, returns, schedule_named, timeline
from meterbook.domain.values.period import add_months

_PRICED_ALIKE = ("profile", "product", "parameters")
_READ = ("row", "account", "product", "parameters", "date", "processing_date", "cause", "reason")
_FOUND = (
    *("cause", "reason", "agreement", "price", "price_version", "ignore", "aggregate", "rating"),
    *("start", "end", "returns"),
)
_TIMELINE = {
    **dict.fromkeys(_PRICED_ALIKE, pl.String),
    **dict.fromkeys(("since", "until"), pl.Date),
    **dict.fromkeys(("price", "refusal"), pl.String),
}
_TERMS = {
    **{name: LEGS[name] for name in ("price_version", "ignore", "aggregate", "rating")},
    **dict.fromkeys(("schedule", "contract_type"), pl.String),
}


def verify(statuses: ChunkState, context: StepContext) -> None:
    is_open = (pl.col("cycle") == context.cycle) & has(Status.DETERMINED)
    legs = statuses.legs_where(is_open, *_READ)
    directory = context.directory
    legs = _with_prices(legs, directory)
    if context.hooks.has("after_pricing"):
        legs = _with_the_hosts_prices(legs, context)
    lacking = pl.format(
        "{} has no price for {}{} on {}",
        "account",
        "product",
        pl.when(pl.col("parameters") != "{}").then(" " + pl.col("parameters")).fill_null(""),
        "processing_date",
    )
    legs = failing(legs, pl.col("price").is_null(), "no_price", lacking)

    def terms(key: str | None, product: str) -> tuple[Any, ...]:
        if not (key and (price := directory.find(Price, key))):
            return (None,) * len(_TERMS)
        handling = price.ignore, price.is_aggregated, price.criteria, price.schedule
        contract_type = item(directory, Product, product).contract_type
        return directory.price_versions[key], *handling, contract_type

    legs = per_distinct(legs, ["price", "product"], terms, _TERMS)
    statuses.record(events.Priced, legs["row"])
    legs = _with_periods(_with_contracts(legs, directory), directory)
    statuses.revise_legs(_with_tax_changes(_with_returns(legs, directory), directory), *_FOUND)


def _with_prices(legs: pl.DataFrame, directory: Directory) -> pl.DataFrame:
    day = pl.col("processing_date")
    legs = beside(legs, directory.by_account(legs["account"], "profile"))
    few, places = condensed(legs[[*_PRICED_ALIKE, "processing_date"]])
    spans = few.group_by(_PRICED_ALIKE).agg(first=day.min(), last=day.max())
    entries = [entry for span in spans.iter_rows() for entry in _timeline(directory, *span)]
    timelines = pl.DataFrame(entries, _TIMELINE, orient="row")
    found = few.join(timelines, on=_PRICED_ALIKE, maintain_order="left")
    found = found.filter(pl.col("since") <= day, day < pl.col("until"))
    legs = spread(legs, found[["price", "refusal"]], places)
    refusal = pl.col("refusal")
    return failing(legs, refusal.is_not_null(), "no_price_search", refusal).drop("refusal")


def _timeline(
    directory: Directory, profile: str, product: str, parameters: str, day: date, last: date
) -> Iterator[tuple[Any, ...]]:
    """One search for each stretch of days in which nothing that it reads changes."""
    key = profile, product, parameters
    while day <= last:
        known = directory.timelines.get(key, ())
        found = next((each for each in known if each[0] <= day < each[1]), None)
        if not found:
            account, given = item(directory, Account, profile), json.loads(parameters)
            new = next(timeline(directory, account, Price, product, given, day, date.max))
            found = day, new.until, new.price and new.price.id, new.refusal
            directory.timelines[key] = (*known, found)
        yield *key, day, *found[1:]
        day = found[1]


def _with_the_hosts_prices(legs: pl.DataFrame, context: StepContext) -> pl.DataFrame:
    def ask(account: str, product: str, given: str, day: date, price: str | None) -> tuple[Any]:
        question = PriceQuestion(
            account=account, product=product, parameters=json.loads(given), date=day, price=price
        )
        holder = context.directory.holders[account]
        if not (key := context.hooks.ask("after_pricing", holder.division, question)):
            return (price,)
        chosen = item(context.directory, Price, key)
        if chosen.product != product or chosen.currency not in (None, holder.currency):
            raise RefusedError(f"the price {key} is not for {product} in {holder.currency}")
        return (key,)

    on = ["account", "product", "parameters", "processing_date", "price"]
    found = attempted(legs, on, ask, {"chosen": pl.String}, "hook_failed")
    return found.with_columns(price="chosen")


def _with_contracts(legs: pl.DataFrame, directory: Directory) -> pl.DataFrame:
    day, on = pl.col("date"), ["account", "contract_type"]
    candidates = legs.select(*on, "date").with_row_index("leg").join(directory.contracts, on=on)
    in_force = candidates.filter(
        (pl.col("contract_start") <= day).fill_null(True),
        (day < pl.col("contract_end")).fill_null(True),
        "is_active",
    )
    counts = np.bincount(in_force["leg"].to_numpy(), minlength=legs.height)
    # Any will do as the agreement, since it is kept only where there is just one.
    places = pl.Series(dtype=pl.UInt32).clear(legs.height)
    places.scatter(in_force["leg"], pl.int_range(in_force.height, dtype=pl.UInt32, eager=True))
    legs = legs.with_columns(in_force["agreement"].gather(places), contracts=pl.Series(counts))
    count, is_billed = pl.col("contracts"), ~pl.col("ignore")
    tail = "active service agreement of the type {} on {}"
    legs = failing(
        legs, is_billed & (count == 0), "no_contract", pl.format(f"{{}} has no {tail}", *on, day)
    )
    several = pl.format(f"{{}} has more than one {tail}", *on, day)
    legs = failing(legs, is_billed & (count > 1), "several_contracts", several)
    return legs.with_columns(agreement=pl.when(count == 1).then("agreement"))


def _with_periods(legs: pl.DataFrame, directory: Directory) -> pl.DataFrame:
    def period(schedule: str | None, day: date) -> tuple[date, date]:
        if schedule is None:
            # Charges that are not aggregated are kept together by calendar month.
            return day.replace(day=1), add_months(day.replace(day=1), 1)
        if found := schedule_named(directory, schedule).period_of(day):
            return found
        raise RefusedError(f"the aggregation schedule {schedule} has no period for {day}")

    legs = legs.with_columns(schedule=pl.when("aggregate").then("schedule"))
    edges = {"start": pl.Date, "end": pl.Date}
    return attempted(legs, ["schedule", "date"], period, edges, "no_period")


def _with_returns(legs: pl.DataFrame, directory: Directory) -> pl.DataFrame:
    """A price that comes back, as after an offer, carries on the tiers from where they then are."""
    on, day = [*_PRICED_ALIKE, "start"], pl.col("processing_date")
    few, _ = condensed(legs[[*on, "aggregate", "processing_date"]])
    spans = few.filter("aggregate").group_by(on).agg(last=day.max()).drop_nulls()
    found = []
    for profile, product, parameters, start, last in spans.iter_rows():
        key = profile, product, parameters
        entries = [each[3:] for each in _timeline(directory, *key, start, last)]
        counts = returns(price for _, _, price, _ in entries)
        found += [(*key, start, *e[:2], n) for e, n in zip(entries, counts, strict=True) if n]
    if not found:
        return legs.with_columns(returns=pl.lit(None, LEGS["returns"]))
    schema = {n: (LEGS | _TIMELINE)[n] for n in (*on, "since", "until", "returns")}
    later = few.select(*on, day).unique().join(pl.DataFrame(found, schema, orient="row"), on=on)
    later = later.filter(pl.col("since") <= day, day < pl.col("until"))
    return attach(legs, later.drop("since", "until"), *on, "processing_date")


def _with_tax_changes(legs: pl.DataFrame, directory: Directory) -> pl.DataFrame:
    """Legs on either side of a change of tax rates go into different charges."""
    if not (days := changes_of(directory.all_of(Tax))):
        return legs
    count = pl.sum_horizontal((pl.col("start") < day) & (pl.col("date") >= day) for day in days)
    turn = pl.col("returns").fill_null(0) + PER_TAX_CHANGE * count
    return legs.with_columns(returns=turn.cast(LEGS["returns"]))
