"""Takes transactions back: rollback, disaggregation and cancellation."""

from collections.abc import Collection, Iterable
from datetime import date

import polars as pl

from meterbook.domain.aggregate import Event
from meterbook.domain.billing.particulars import Basis, Lot
from meterbook.domain.feeds import transaction as events
from meterbook.domain.feeds.sets.frames import among, attach, changed, split
from meterbook.domain.feeds.sets.singles import details_of
from meterbook.domain.feeds.sets.standing import Standing, has
from meterbook.domain.feeds.sets.surroundings import Surroundings
from meterbook.domain.feeds.sets.tallies import BASIS, with_basis
from meterbook.domain.feeds.spots import LegQuestion, Spot, Spots
from meterbook.domain.feeds.transaction import Status

_MARKED = pl.col("marked").fill_null(False)


def roll_back(
    standing: Standing,
    spots: Spots,
    which: Status,
    division: str | None,
    first: date | None,
    last: date | None,
) -> None:
    found = standing.transactions.filter(has(which))
    if division:
        found = found.filter(pl.col("division") == division)
    if first or last:
        dated = standing.rows.filter(pl.col("date").is_between(first or date.min, last or date.max))
        found = found.filter(among(dated["row"]))
    _announce(standing, spots, "before_rollback", found)
    _release(standing, events.RolledBack, found["row"], pl.lit(which is Status.IGNORED))


def lots_frame(lots: Iterable[tuple[Basis, Lot]]) -> pl.DataFrame:
    rows = [(*basis, *lot) for basis, lot in lots]
    return pl.DataFrame(rows, BASIS | {"feed": pl.String, "cycle": pl.String}, orient="row")


def identify(
    standing: Standing,
    around: Surroundings,
    accounts: Collection[str],
    since: date,
    frozen: pl.DataFrame,
) -> None:
    """Mark the accounts' legs from a date on, except those in the `frozen` lots."""
    wanted = pl.col("account").is_in(list(accounts)) & (pl.col("date") >= since) & ~_MARKED
    legs, others = split(standing.legs, wanted)
    own = frozen.filter(pl.col("feed") == standing.feed).drop("feed")
    legs = attach(with_basis(legs), own.with_columns(is_frozen=True), *own.columns)
    left, legs = split(legs, pl.col("is_frozen") & pl.col("counted"))
    marks = pl.lit(True)
    if around.spots.has("after_identification") and legs.height:
        told = around.answers("after_identification", standing, around.with_holders(legs))
        marks = pl.lit(pl.Series([each is not False for each in told]))
    legs = legs.with_columns(marked=marks)
    standing.record(events.Identified, legs.filter("marked")["row"])
    standing.set_legs(legs, left, others)


def disaggregate(standing: Standing, around: Surroundings) -> None:
    marked = standing.legs.filter(_MARKED)
    if around.spots.has("before_disaggregation"):
        list(around.answers("before_disaggregation", standing, around.with_holders(marked)))
    _release(standing, events.Disaggregated, marked["row"], _MARKED)


def cancel(standing: Standing, around: Surroundings) -> None:
    found = standing.transactions.filter(~has(Status.CANCELED))
    if around.spots.has("before_cancellation"):
        list(around.answers("before_cancellation", standing, around.with_holders(standing.legs)))
        bare = found.filter(~among(standing.legs["row"]))
        _announce(standing, around.spots, "before_cancellation", bare)
    standing.record(events.Canceled, found["row"])
    standing.set_legs(standing.legs.clear())


def waive(standing: Standing, transaction: str, number: int) -> None:
    """Take a leg that is a charge of its own out of billing."""
    is_it = (pl.col("transaction") == transaction) & (pl.col("number") == number)
    standing.record(events.Waived, standing.legs.filter(is_it)["row"])
    standing.set_legs(changed(standing.legs, is_it, waived=pl.lit(True)))


def _release(standing: Standing, event: type[Event], rows: pl.Series, goes: pl.Expr) -> None:
    """Send transactions back to be aggregated again. They keep only legs that came to an end."""
    legs, others = split(standing.legs, among(rows))
    # An ignored leg lost its lines if it was derived along with one that failed.
    failed_cycle = pl.when(has(Status.ERROR)).then("cycle").max().over("row")
    is_spoilt = has(Status.IGNORED) & pl.col("cycle").eq_missing(failed_cycle)
    legs = legs.with_columns(goes=goes | is_spoilt | ~has(Status.COMPLETED, Status.IGNORED))
    is_whole = among(standing.rows_with(Status.COMPLETED, Status.IGNORED))
    # A transaction that failed at its first try has no account that was seen to its end.
    was_spared = is_whole | pl.col("spared").fill_null(False)
    legs = legs.with_columns(spared=was_spared & ~pl.col("goes").any().over("row", "account"))
    gone, kept = split(legs, pl.col("goes"))
    kept = attach(kept, gone.group_by("row", "account").agg(lost="product"), "row", "account")
    lost, before = pl.col("lost").fill_null([]), pl.when(~is_whole).then("released").fill_null([])
    standing.record(event, rows)
    standing.set_legs(kept.with_columns(released=lost.list.set_union(before)), others)


def _announce(standing: Standing, spots: Spots, spot: Spot, transactions: pl.DataFrame) -> None:
    if spots.has(spot):
        details = details_of(standing, transactions["row"])
        for row, division in transactions.select("row", "division").iter_rows():
            spots.ask(spot, division, LegQuestion(transaction=details[row], leg=None))
