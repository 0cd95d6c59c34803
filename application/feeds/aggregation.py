"""The stages of the aggregation cycle."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import polars as pl

from meterbook.application.batches.batch import Done, Stage
from meterbook.application.feeds.charging import Charging, series_of
from meterbook.application.feeds.chunks import tally
from meterbook.application.feeds.cycles import ACCOUNTS_IN_A_CHUNK_MAX, Turn, chunk_stage, stage
from meterbook.application.feeds.parameters import is_on
from meterbook.application.feeds.rows import CHUNKS, PASSAGES, PassageRow, awaiting_validation
from meterbook.application.journal.work import Work
from meterbook.domain.billing.charge import IN_FORCE
from meterbook.domain.billing.particulars import Basis, Lot, Share
from meterbook.domain.feeds.cycle import STEPS
from meterbook.domain.feeds.search import division_named
from meterbook.domain.feeds.sets import outcomes
from meterbook.domain.feeds.sets.determination import determine
from meterbook.domain.feeds.sets.standing import IS_CHARGED, Standing, has
from meterbook.domain.feeds.sets.tallies import Tally
from meterbook.domain.feeds.sets.verification import verify
from meterbook.domain.feeds.transaction import Status

_COUNTED = pl.col("counted")
STILL_COUNTS = IS_CHARGED & has(Status.COMPLETED)


def _waiting(turn: Turn, keys: Sequence[str] | None) -> Mapping[str, int]:
    feed, source = map(turn.cycle.state.parameters.get, ("feed", "source"))
    rows = turn.work.select(
        CHUNKS, ("waiting_from", "<=", turn.call.business_date), id=keys, feed=feed, source=source
    )
    left = []
    if rows and is_on(turn.call, "validated_only", "N"):
        left = awaiting_validation(turn.work, sorted({row.feed for row in rows}), None)
    return {row.id: row.transactions for row in rows if row.feed not in left}


def _determine(turn: Turn, standing: Standing) -> None:
    division = turn.cycle.state.parameters.get("division")
    determine(standing, turn.around, turn.call.business_date, division)


def passages(turn: Turn, keys: Sequence[str] | None = None) -> list[PassageRow]:
    return turn.work.select(PASSAGES, cycle=turn.cycle.id, chunk=keys)


def _behind(turn: Turn, keys: Sequence[str] | None) -> Mapping[str, int]:
    """The chunks that have legs for this step, and have not taken it."""
    steps = STEPS["aggregation"]
    before = steps[: steps.index(turn.call.code)]
    rows = passages(turn, keys)
    return {row.chunk: row.transactions for row in rows if row.open_legs and row.step in before}


def _tally(turn: Turn, name: str, which: pl.Expr, rows: Sequence[PassageRow]) -> Tally:
    own = which & (pl.col("cycle") == turn.cycle.id)
    return tally(turn.work, (row.chunk for row in rows), own, (turn.cycle.id, name))


def _counted(turn: Turn) -> Tally:
    return _tally(turn, "counted", _COUNTED, passages(turn))


def shares_in(work: Work, found: Tally, accounts: Sequence[str]) -> dict[Basis, dict[Lot, Share]]:
    items = found.items(accounts)
    return found.shares(accounts, work.keep_blob(items) if items else None)


def charging(turn: Turn, bases: Sequence[Basis]) -> Charging:
    return Charging(turn.work, turn.around.directory, turn.around.spots, bases)


def _charge(turn: Turn, accounts: Sequence[str]) -> Done:
    shares = shares_in(turn.work, _counted(turn), accounts)
    failed = {each.basis for each in turn.cycle.state.failures}
    charges = charging(turn, [basis for basis in shares if basis not in failed])
    if failures := [found for each in charges.series if (found := charges.add(each, shares[each]))]:
        turn.cycle.fail(failures, turn.work.by)
    return charges.done


def _orphans(turn: Turn, is_aggregated: bool) -> Tally:
    which = _COUNTED & has(Status.ERROR) & (pl.col("aggregate") == is_aggregated)
    rows = [row for row in passages(turn) if row.orphans]
    return _tally(turn, f"orphans {is_aggregated}", which, rows)


def _take_out(is_aggregated: bool, turn: Turn, accounts: Sequence[str]) -> Done:
    """Take the legs of failed transactions out of their charges."""
    sound = _tally(
        turn,
        f"sound {is_aggregated}",
        STILL_COUNTS & (pl.col("aggregate") == is_aggregated),
        passages(turn),
    )
    left = shares_in(turn.work, sound, accounts)
    charges, directory = (
        charging(turn, _orphans(turn, is_aggregated).bases(accounts)),
        turn.around.directory,
    )
    for basis, series in charges.series.items():
        fresh = _within(turn.cycle.id, left.get(basis, {}))
        division = division_named(directory, directory.holders[basis.account].division)
        own = (each.state.shares for each in series if _has_cycle(each.state.shares, turn))
        has_sound_legs = any(fresh(share) for shares in own for share in shares)
        if division.recalculate_quantities or not (is_aggregated and has_sound_legs):
            charges.revise(basis, fresh, "another leg of each of its transactions failed")
    return charges.done


def _has_cycle(shares: Sequence[Share], turn: Turn) -> bool:
    return any(share.cycle == turn.cycle.id for share in shares)


def _within(cycle: str, left: Mapping[Lot, Share]) -> Callable[[Share], Share | None]:
    return lambda share: left.get(share.lot) if share.cycle == cycle else share


def _with_orphans(turn: Turn, keys: Sequence[str] | None) -> Mapping[str, int]:
    return {row.chunk: row.transactions for row in passages(turn, keys) if row.orphans}


def _held(turn: Turn, feed: str, bases: list[Basis]) -> set[Basis]:
    return {
        basis
        for basis, series in series_of(turn.work, bases).items()
        for each in series
        if each.state.status in IN_FORCE
        and any(s.lot == (feed, turn.cycle.id) for s in each.state.shares)
    }


def _complete(turn: Turn, standing: Standing) -> None:
    if turn.cycle.state.is_cut_short:
        outcomes.fail_uncharged(standing, turn.around, partial(_held, turn, standing.feed))
    outcomes.mark_completion(standing, turn.around, turn.cycle.state.failures)


def _settle(turn: Turn, standing: Standing) -> None:
    outcomes.settle_orphans(standing, turn.around, partial(_held, turn, standing.feed))


def _taking_out(is_aggregated: bool) -> Stage:
    return stage(
        lambda turn: _orphans(turn, is_aggregated).accounts,
        partial(_take_out, is_aggregated),
        ACCOUNTS_IN_A_CHUNK_MAX,
    )


DETERMINING = [chunk_stage(_waiting, _determine)]
VERIFYING = [chunk_stage(_behind, lambda turn, each: verify(each, turn.around))]
UPDATING = [chunk_stage(_behind, lambda turn, each: outcomes.update_statuses(each, turn.around))]
CALCULATING = [
    chunk_stage(_behind, lambda turn, each: outcomes.calculate_quantities(each, turn.around)),
    stage(lambda turn: _counted(turn).accounts, _charge, ACCOUNTS_IN_A_CHUNK_MAX),
]
COMPLETING = [chunk_stage(_behind, _complete), _taking_out(is_aggregated=False)]
CLEANING = [_taking_out(is_aggregated=True), chunk_stage(_with_orphans, _settle)]
