"""Takes transactions back: rollback, disaggregation and cancellation."""

from collections.abc import Collection, Iterable
from datetime import date

import polars as pl

from meterbook.domain.aggregate import Event
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.billing.shares import Lot
from meterbook.domain.feeds import transaction as events
from meterbook.domain.feeds.hook_points import FeedHooks, HookPoint, LegQuestion
from meterbook.domain.feeds.sets.chunk_state import ChunkState, has
from meterbook.domain.feeds.sets.frames import among, attach, changed, split
from meterbook.domain.feeds.sets.singles import details_of
from meterbook.domain.feeds.sets.step_context import StepContext
from meterbook.domain.feeds.sets.tallies import BASIS, with_basis
from meterbook.domain.feeds.transaction import Status

_MARKED = pl.col("marked").fill_null(False)


def roll_back(
    statuses: ChunkState,
    hooks: FeedHooks,
    which: Status,
    division: str | None,
    first: date | None,
    last: date | None,
) -> None:
    found = statuses.transactions.filter(has(which))
    if division:
        found = found.filter(pl.col("division") == division)
    if first or last:
        dated = statuses.rows.filter(pl.col("date").is_between(first or date.min, last or date.max))
        found = found.filter(among(dated["row"]))
    _announce(statuses, hooks, "before_rollback", found)
    _release(statuses, events.RolledBack, found["row"], pl.lit(which is Status.IGNORED))


def lots_frame(lots: Iterable[tuple[Basis, Lot]]) -> pl.DataFrame:
    rows = [(*basis, *lot) for basis, lot in lots]
    return pl.DataFrame(rows, BASIS | {"feed": pl.String, "cycle": pl.String}, orient="row")


def identify(
    statuses: ChunkState,
    context: StepContext,
    accounts: Collection[str],
    since: date,
    frozen: pl.DataFrame,
) -> None:
    """Mark the accounts' legs from a date on, except those in the `frozen` lots."""
    wanted = pl.col("account").is_in(list(accounts)) & (pl.col("date") >= since) & ~_MARKED
    legs, others = split(statuses.legs, wanted)
    own = frozen.filter(pl.col("feed") == statuses.feed).drop("feed")
    legs = attach(with_basis(legs), own.with_columns(is_frozen=True), *own.columns)
    left, legs = split(legs, pl.col("is_frozen") & pl.col("counted"))
    marks = pl.lit(True)
    if context.hooks.has("after_identification") and legs.height:
        told = context.answers("after_identification", statuses, context.with_holders(legs))
        marks = pl.lit(pl.Series([each is not False for each in told]))
    legs = legs.with_columns(marked=marks)
    statuses.record(events.Identified, legs.filter("marked")["row"])
    statuses.set_legs(legs, left, others)


def disaggregate(statuses: ChunkState, context: StepContext) -> None:
    marked = statuses.legs.filter(_MARKED)
    if context.hooks.has("before_disaggregation"):
        list(context.answers("before_disaggregation", statuses, context.with_holders(marked)))
    _release(statuses, events.Disaggregated, marked["row"], _MARKED)


def cancel(statuses: ChunkState, context: StepContext) -> None:
    found = statuses.transactions.filter(~has(Status.CANCELED))
    if context.hooks.has("before_cancellation"):
        list(context.answers("before_cancellation", statuses, context.with_holders(statuses.legs)))
        bare = found.filter(~among(statuses.legs["row"]))
        _announce(statuses, context.hooks, "before_cancellation", bare)
    statuses.record(events.Canceled, found["row"])
    statuses.set_legs(statuses.legs.clear())


def waive(statuses: ChunkState, transaction: str, number: int) -> None:
    """Take a leg that is a charge of its own out of billing."""
    is_it = (pl.col("transaction") == transaction) & (pl.col("number") == number)
    statuses.record(events.Waived, statuses.legs.filter(is_it)["row"])
    statuses.set_legs(changed(statuses.legs, is_it, waived=pl.lit(True)))


def _release(statuses: ChunkState, event: type[Event], rows: pl.Series, goes: pl.Expr) -> None:
    """Send transactions back to be aggregated again. They keep only legs that came to an end."""
    legs, others = split(statuses.legs, among(rows))
    # An ignored leg lost its lines if it was derived along with one that failed.
    failed_cycle = pl.when(has(Status.ERROR)).then("cycle").max().over("row")
    is_spoilt = has(Status.IGNORED) & pl.col("cycle").eq_missing(failed_cycle)
    legs = legs.with_columns(goes=goes | is_spoilt | ~has(Status.COMPLETED, Status.IGNORED))
    is_whole = among(statuses.rows_with(Status.COMPLETED, Status.IGNORED))
    # A transaction that failed at its first try has no account that was seen to its end.
    was_spared = is_whole | pl.col("spared").fill_null(False)
    legs = legs.with_columns(spared=was_spared & ~pl.col("goes").any().over("row", "account"))
    gone, kept = split(legs, pl.col("goes"))
    kept = attach(kept, gone.group_by("row", "account").agg(lost="product"), "row", "account")
    lost, before = pl.col("lost").fill_null([]), pl.when(~is_whole).then("released").fill_null([])
    statuses.record(event, rows)
    statuses.set_legs(kept.with_columns(released=lost.list.set_union(before)), others)


def _announce(
    statuses: ChunkState, hooks: FeedHooks, point: HookPoint, transactions: pl.DataFrame
) -> None:
    if hooks.has(point):
        details = details_of(statuses, transactions["row"])
        for row, division in transactions.select("row", "division").iter_rows():
            hooks.ask(point, division, LegQuestion(transaction=details[row], leg=None))
