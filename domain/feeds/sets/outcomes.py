"""The steps that take priced legs to their ends: ignored, completed or in error."""

from collections.abc import Callable, Collection, Sequence

import polars as pl

from meterbook.domain.billing.particulars import Basis
from meterbook.domain.feeds import transaction as events
from meterbook.domain.feeds.cycle import SeriesFailure
from meterbook.domain.feeds.sets.chunk_state import (
    NO_LINES,
    ChunkState,
    first_failures,
    has,
    status,
)
from meterbook.domain.feeds.sets.frames import (
    among,
    attach,
    changed,
    failing,
    having,
    per_distinct,
    split,
)
from meterbook.domain.feeds.sets.measuring import measure
from meterbook.domain.feeds.sets.rating import rate_each
from meterbook.domain.feeds.sets.step_context import StepContext
from meterbook.domain.feeds.sets.tallies import BASIS, with_basis
from meterbook.domain.feeds.transaction import Status
from meterbook.domain.pricing.search import division_named

Held = Callable[[list[Basis]], Collection[Basis]]
"""Picks the series that have a share of this feed and cycle."""

_FAILED = pl.col("cause").is_not_null()
_STANDING = ("row", "number", "status", "cause", "reason")
_TO_MEASURE = ("row", "account", "product", "price", "processing_date", "cause", "reason")


def update_statuses(statuses: ChunkState, context: StepContext) -> None:
    """Act on what pricing found, and rate the legs that are rated before they are aggregated."""
    is_open = _open_in(context)
    is_rated_now = (pl.col("rating") == "RITA") | (pl.col("ignore") & (pl.col("rating") == "RITX"))
    is_sound = ~among(statuses.legs_where(is_open & _FAILED, "row")["row"])
    if (early := statuses.legs_where(is_open & is_rated_now & is_sound)).height:
        _rate(measure(context.with_holders(early), statuses, context.directory), statuses, context)
    legs = statuses.legs_where(is_open, *_STANDING, "ignore")
    if (failures := first_failures(legs)).height:
        _drop_lines(statuses.legs_where(is_open & among(failures["row"]), "row"), statuses)
    legs = changed(legs, pl.col("ignore"), status=status(Status.IGNORED))
    legs = changed(legs, _FAILED, status=status(Status.ERROR))
    statuses.revise_legs(legs, "status")
    statuses.record(events.Failed, failures)
    rest = having(legs[["row"]], ~among(failures["row"]))
    going_on, rest = split(rest, among(statuses.legs_where(is_open, "row")["row"]))
    completed, ignored = split(
        rest, among(statuses.legs_where(has(Status.COMPLETED), "row")["row"])
    )
    statuses.record(events.Accepted, going_on["row"])
    statuses.record(events.Completed, completed["row"])
    statuses.record(events.Ignored, ignored["row"])


def calculate_quantities(statuses: ChunkState, context: StepContext) -> None:
    """Measure the legs that go into charges, and rate those that are charges of their own."""
    is_own = _open_in(context) & among(statuses.rows_with(Status.DETERMINED))
    legs = statuses.legs_where(is_own & pl.col("rating").ne_missing("RITA"), *_TO_MEASURE)
    statuses.revise_quantities(measure(context.with_holders(legs), statuses, context.directory))
    if (single := statuses.legs_where(is_own & (pl.col("rating") == "RITX"))).height:
        _rate(context.with_holders(single), statuses, context)
    if (single := statuses.legs_where(is_own & ~pl.col("aggregate"), "row")).height:
        ids = statuses.stored_rows.read(["id"], single["row"])["id"]
        statuses.revise_legs(single.with_columns(transaction=ids), "transaction")
    legs = statuses.legs_where(is_own, "row", "cause")
    statuses.revise_legs(legs.with_columns(counted=~_FAILED), "counted")
    statuses.record(events.Measured, legs["row"])


def _rate(legs: pl.DataFrame, statuses: ChunkState, context: StepContext) -> None:
    statuses.revise_quantities(legs := rate_each(legs, statuses, context))
    statuses.revise_legs(legs, "lines")


def _drop_lines(legs: pl.DataFrame, statuses: ChunkState) -> None:
    statuses.revise_legs(legs.with_columns(lines=NO_LINES), "lines")


def mark_completion(
    statuses: ChunkState, context: StepContext, refused: Sequence[SeriesFailure]
) -> None:
    """`refused` are the charges that could not be made."""
    is_own = pl.col("cycle") == context.cycle
    if refused:
        rows = [(*each.basis, each.cause, each.reason) for each in refused]
        frame = pl.DataFrame(rows, BASIS | {"why": pl.String, "how": pl.String}, orient="row")
        legs = attach(with_basis(statuses.legs_where(is_own)), frame.unique(list(BASIS)), *BASIS)
        hit = pl.col("why").is_not_null() & (
            pl.col("counted") | (pl.col("cause") == "not_aggregated")
        )
        legs = changed(legs, hit, cause=pl.col("why"), reason=pl.col("how"), counted=pl.lit(False))
        statuses.revise_legs(legs, "cause", "reason", "counted")
    legs = statuses.legs_where(is_own, *_STANDING)
    failures, is_open = first_failures(legs), has(Status.DETERMINED)
    is_lost = among(failures["row"])
    if failures.height:
        legs = failing(
            legs, is_lost & is_open, "other_leg_failed", pl.lit("another leg of it failed")
        )
        may_stay = pl.col("counted").fill_null(False) & pl.col("stays")
        lost = statuses.legs_where(is_own & is_lost, "account", "aggregate", "counted")
        _drop_lines(_with_stays(lost, context).filter(~may_stay), statuses)
    ends = pl.when(is_lost).then(status(Status.ERROR)).otherwise(status(Status.COMPLETED))
    was_open = having(legs[["row", "status"]], is_open)["row"]
    statuses.revise_legs(changed(legs, is_open, status=ends), "status", "cause", "reason")
    under_way = statuses.transactions[["row", "status"]].filter(is_open, among(was_open))
    earlier = statuses.transactions.filter(has(Status.ERROR), among(was_open))
    statuses.record(events.CleanedUp, earlier["row"])
    statuses.record(events.Failed, failures.filter(among(under_way["row"])))
    statuses.record(events.Completed, under_way.filter(~is_lost)["row"])


def fail_uncharged(statuses: ChunkState, context: StepContext, held: Held) -> None:
    """After a calculation that did not end."""
    legs, others = split(
        statuses.legs, _open_in(context) & among(statuses.rows_with(Status.DETERMINED))
    )
    legs = _with_held(with_basis(legs), held)
    legs = legs.with_columns(counted=pl.col("counted").fill_null(False) & pl.col("is_held"))
    why = pl.lit("the calculation of quantities stopped before its charge was made")
    statuses.set_legs(failing(legs, ~pl.col("counted"), "not_aggregated", why), others)


def settle_orphans(statuses: ChunkState, context: StepContext, held: Held) -> None:
    """A leg that its charge has kept is complete, so that it is never charged again."""
    is_orphan = (pl.col("cycle") == context.cycle) & has(Status.ERROR) & pl.col("counted")
    legs, others = split(statuses.legs, is_orphan)
    kept, gone = split(with_basis(_with_stays(legs, context)), pl.col("stays"))
    kept = _with_held(kept, held).with_columns(stays="is_held")
    legs, nothing = pl.concat([kept, gone], how="diagonal"), pl.lit(None, pl.String)
    stays = pl.col("stays")
    legs = changed(legs, stays, status=status(Status.COMPLETED), cause=nothing, reason=nothing)
    statuses.record(events.CleanedUp, legs["row"])
    statuses.set_legs(changed(legs, ~stays, counted=pl.lit(False), lines=NO_LINES), others)


def _with_held(legs: pl.DataFrame, held: Held) -> pl.DataFrame:
    charged = held([*map(Basis._make, legs.filter("counted").select(*BASIS).unique().iter_rows())])
    return per_distinct(legs, list(BASIS), lambda *key: (key in charged,), {"is_held": pl.Boolean})


def _open_in(context: StepContext) -> pl.Expr:
    return (pl.col("cycle") == context.cycle) & has(Status.DETERMINED)


def _with_stays(legs: pl.DataFrame, context: StepContext) -> pl.DataFrame:
    """`stays`: it is aggregated, in a division that does not recalculate quantities."""

    def stays(division: str, is_aggregated: bool | None) -> tuple[bool]:
        recalculates = division_named(context.directory, division).recalculate_quantities
        return (bool(is_aggregated) and not recalculates,)

    on = ["division", "aggregate"]
    return per_distinct(context.with_holders(legs), on, stays, {"stays": pl.Boolean})
