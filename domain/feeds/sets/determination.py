"""Validates transactions, and gives them their legs: an account, a product and its parameters."""

import json
from collections.abc import Mapping
from datetime import date, datetime

import numpy as np
import polars as pl

from meterbook.domain.billing.customer import DEFAULT_DIVISION
from meterbook.domain.feeds import transaction as events
from meterbook.domain.feeds.sets.chunk_state import ChunkState, first_failures, has, status
from meterbook.domain.feeds.sets.directory import Directory
from meterbook.domain.feeds.sets.frames import (
    among,
    attach,
    attempted,
    beside,
    failing,
    having,
    per_distinct,
    split,
)
from meterbook.domain.feeds.sets.mapping import mapped
from meterbook.domain.feeds.sets.rows import INSTANT
from meterbook.domain.feeds.sets.singles import Fields
from meterbook.domain.feeds.sets.step_context import StepContext
from meterbook.domain.feeds.source import TransactionSource
from meterbook.domain.feeds.transaction import Status
from meterbook.domain.pricing.product import Product, canonical
from meterbook.domain.pricing.search import division_named, goes_by_batch, item
from meterbook.domain.values.zone import YEARS, local

_SOUND = dict.fromkeys(("cause", "reason"), pl.lit(None, pl.String))


def determine(statuses: ChunkState, context: StepContext, day: date, division: str | None) -> None:
    """Take the uploaded transactions that are dated up to the business date."""
    is_waiting = among(statuses.rows_with(Status.UPLOADED)) & (pl.col("date") <= day)
    waiting = having(statuses.rows, is_waiting)
    waiting = _placed(waiting, statuses.source, context.directory, day)
    if division:
        waiting = waiting.filter(pl.col("division") == division)
    if waiting.is_empty():
        return
    drafts, fitted = mapped(context.directory.rules, having(waiting, pl.col("cause").is_null()))
    unfitted = pl.format("no rule in force fits it. Its type is '{}'", pl.col("type").str.head(40))
    waiting = failing(waiting, ~among(fitted), "no_rule", unfitted)
    failures = having(waiting[["row", "cause", "reason"]], pl.col("cause").is_not_null())
    legs = statuses.legs.clear()
    if drafts:
        legs = _checked(pl.concat(drafts, rechunk=True), statuses, context)
        failures = pl.concat([failures, first_failures(legs)])
        legs = having(legs, ~among(failures["row"]))
    outcomes = waiting.select("row", "division")
    failed, outcomes = split(outcomes, among(failures["row"]))
    statuses.record(events.Failed, attach(failed, failures, "row"))
    determined, outcomes = split(outcomes, among(legs["row"]))
    statuses.record(events.Determined, determined)
    completed, ignored = split(outcomes, among(statuses.legs.filter(has(Status.COMPLETED))["row"]))
    statuses.record(events.Completed, completed)
    statuses.record(events.Ignored, ignored)
    statuses.set_legs(statuses.legs, legs)


def _placed(rows: pl.DataFrame, source: str, directory: Directory, day: date) -> pl.DataFrame:
    """With their division, their processing date, and their account's id where it is known."""
    configured = directory.find(TransactionSource, source)
    known = directory.by_name(rows["account"], "account", "division", "currency")
    rows = beside(rows, known.rename(lambda name: f"known_{name}"))
    rows = _in_zones(rows, "known_account", directory).with_columns(
        account=pl.coalesce("known_account", "account"),
        currency=pl.coalesce("currency", "known_currency"),
        division=pl.coalesce(
            "division",
            pl.lit(configured.division if configured else None, pl.String),
            "known_division",
            pl.lit(DEFAULT_DIVISION),
        ),
        source=pl.lit(source),
        **_SOUND,
    )

    def by_batch(division: str) -> tuple[bool]:
        return (goes_by_batch(division_named(directory, division), day),)

    rows = attempted(rows, ["division"], by_batch, {"by_batch": pl.Boolean}, "unknown_division")
    return rows.with_columns(processing_date=pl.when("by_batch").then(day).otherwise("date"))


def _in_zones(frame: pl.DataFrame, account: str, directory: Directory) -> pl.DataFrame:
    """Where a time has an offset and the account has a zone, the date is that zone's."""
    if INSTANT not in frame.columns:
        return frame

    def day(zone: str | None, at: datetime | None) -> tuple[date | None]:
        return (local(at, zone).date() if zone and at else None,)

    zones = directory.accounts.select(pl.col("account").alias(account), "timezone")
    # No zone's day begins within a quarter of an hour.
    found = attach(frame, zones, account).with_columns(quarter=pl.col(INSTANT).dt.truncate("15m"))
    found = per_distinct(found, ["timezone", "quarter"], day, {"local_date": pl.Date})
    return found.with_columns(date=pl.coalesce("local_date", "date"))


def _checked(legs: pl.DataFrame, statuses: ChunkState, context: StepContext) -> pl.DataFrame:
    directory, own_date = context.directory, pl.col("own_date")
    legs = beside(legs, directory.by_name(legs["name"], "account")).with_columns(
        cycle=pl.lit(context.cycle), status=status(Status.DETERMINED), **_SOUND
    )
    unknown = pl.coalesce(
        pl.format("there is no account '{}'", pl.col("name").str.head(60)),
        pl.format("it names no account for the rule {}", "rule"),
    )
    legs = failing(legs, pl.col("account").is_null(), "unknown_account", unknown)
    if INSTANT in statuses.rows.columns:
        # A leg may go to an account in another zone than its transaction's.
        legs = legs.with_columns(statuses.rows[INSTANT].gather(legs["row"]))
        legs = _in_zones(legs, "account", directory)
        by_date = pl.when("by_batch").then("processing_date").otherwise("date")
        legs = legs.with_columns(processing_date=by_date)
    if legs["own_date"].null_count() < legs.height:
        parsed = own_date.str.head(10).str.to_date("%Y-%m-%d", strict=False)
        parsed = pl.when(parsed.dt.year().is_between(YEARS[0], YEARS[-1])).then(parsed)
        odd = pl.format("the processing date '{}' is not like 2025-03-31", own_date.str.head(40))
        legs = failing(legs, own_date.is_not_null() & parsed.is_null(), "bad_parameter", odd)
        legs = legs.with_columns(processing_date=pl.coalesce(parsed, "processing_date"))

    def grouped(product: str, given: str, day: date) -> tuple[str]:
        found = item(directory, Product, product).parameters_on(day, json.loads(given))
        return (canonical(found),)

    on = ["product", "parameters", "processing_date"]
    legs = attempted(legs, on, grouped, {"checked": pl.String}, "bad_parameter")
    legs = legs.with_columns(parameters=pl.coalesce("checked", pl.lit("{}")))
    return context.hooked("after_derivation", statuses, _new(legs, statuses.legs), _regrouped)


def _new(legs: pl.DataFrame, kept: pl.DataFrame) -> pl.DataFrame:
    """One leg for each account, product and parameters, numbered after those that were kept."""
    identity = ["row", "account", "product", "parameters"]
    several = legs.select(identity).with_row_index("at").filter(among(_repeated(legs["row"])))
    repeats = several.filter(~pl.struct(identity).is_first_distinct())["at"]
    if len(repeats):
        is_repeat = pl.int_range(pl.len(), dtype=pl.UInt32).is_in(repeats.implode())
        legs = legs.filter(~is_repeat | pl.col("cause").is_not_null())
    if kept.is_empty():
        return legs.with_columns(number=_turns(legs["row"]))
    # If its rule has changed, a kept leg stands for the one in its place, unless that was undone.
    origin = ["row", "account", "rule"]
    renamed = kept.join(legs, on=identity, how="anti").select(*origin, "released")
    legs = attach(legs, renamed.unique(origin).with_columns(is_taken=True), *origin)
    is_back = pl.col("released").list.contains(pl.col("product"))
    legs = legs.filter(pl.col("is_taken").is_null() | is_back).drop("released")
    for others, on in ((kept.filter("spared"), ["row", "account"]), (kept, identity)):
        legs = legs.join(others, on=on, how="anti", maintain_order="left")
    legs = attach(legs, kept.group_by("row").agg(last=pl.max("number")), "row")
    return legs.with_columns(number=pl.col("last").fill_null(0) + _turns(legs["row"]))


def _repeated(rows: pl.Series) -> pl.Series:
    return pl.Series(np.flatnonzero(np.bincount(rows.to_numpy()) > 1))


def _turns(rows: pl.Series) -> pl.Series:
    """For each, how often its value has come so far."""
    order = np.argsort(numbers := rows.to_numpy(), kind="stable")
    counts, turns = np.bincount(numbers), np.empty(len(rows), np.int32)
    turns[order] = np.arange(1, len(rows) + 1) - np.repeat(counts.cumsum() - counts, counts)
    return pl.Series(turns)


def _regrouped(leg: Fields, more: Mapping[str, str]) -> Fields:
    return {"group": canonical(json.loads(leg["group"]) | dict(more))}
