"""The stages of the aggregation cycle."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import polars as pl

from meterbook.application.batches.batch import Done, Stage
from meterbook.application.billing.charging import Charging
from meterbook.application.billing.series import series_of
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.chunks import tally
from meterbook.application.feeds.cycles import ACCOUNTS_IN_A_CHUNK_MAX, StepWork, chunk_stage, stage
from meterbook.application.feeds.like_charges import LikeCharges
from meterbook.application.feeds.parameters import is_on
from meterbook.application.feeds.rows import CHUNKS, PASSAGES, PassageRow, awaiting_validation
from meterbook.domain.billing.charge import IN_FORCE
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.billing.shares import Lot, Share
from meterbook.domain.feeds.cycle import STEPS
from meterbook.domain.feeds.sets import outcomes
from meterbook.domain.feeds.sets.chunk_state import IS_CHARGED, ChunkState, has
from meterbook.domain.feeds.sets.determination import determine
from meterbook.domain.feeds.sets.tallies import BASIS, LegTally
from meterbook.domain.feeds.sets.verification import verify
from meterbook.domain.feeds.transaction import Status
from meterbook.domain.pricing.search import division_named

_COUNTED = pl.col("counted")
STILL_COUNTS = IS_CHARGED & has(Status.COMPLETED)


def _waiting(step: StepWork, keys: Sequence[str] | None) -> Mapping[str, int]:
    feed, source = map(step.cycle.state.parameters.get, ("feed", "source"))
    rows = step.work.select(
        CHUNKS, ("waiting_from", "<=", step.call.business_date), id=keys, feed=feed, source=source
    )
    left = []
    if rows and is_on(step.call, "validated_only", "N"):
        left = awaiting_validation(step.work, sorted({row.feed for row in rows}), None)
    return {row.id: row.transactions for row in rows if row.feed not in left}


def _determine(step: StepWork, statuses: ChunkState) -> None:
    division = step.cycle.state.parameters.get("division")
    determine(statuses, step.context, step.call.business_date, division)


def passages(step: StepWork, keys: Sequence[str] | None = None) -> list[PassageRow]:
    return step.work.select(PASSAGES, cycle=step.cycle.id, chunk=keys)


def _behind(step: StepWork, keys: Sequence[str] | None) -> Mapping[str, int]:
    """The chunks that have legs for this step, and have not taken it."""
    steps = STEPS["aggregation"]
    before = steps[: steps.index(step.call.code)]
    rows = passages(step, keys)
    return {row.chunk: row.transactions for row in rows if row.open_legs and row.step in before}


def _tally(step: StepWork, name: str, which: pl.Expr, rows: Sequence[PassageRow]) -> LegTally:
    own = which & (pl.col("cycle") == step.cycle.id)
    return tally(step.work, (row.chunk for row in rows), own, (step.cycle.id, name))


def _counted(step: StepWork) -> LegTally:
    return _tally(step, "counted", _COUNTED, passages(step))


def shares_in(
    work: UnitOfWork, found: LegTally, accounts: Sequence[str]
) -> dict[Basis, dict[Lot, Share]]:
    items = found.items(accounts)
    return found.shares(accounts, work.blobs.keep(items) if items else None)


def charging(step: StepWork, bases: Sequence[Basis]) -> Charging:
    return Charging(step.work, step.context.directory, bases)


def _charge(step: StepWork, accounts: Sequence[str]) -> Done:
    work, found = step.work, _counted(step)
    items = found.items(accounts)
    shares = found.written(accounts, work.blobs.keep(items) if items else None)
    if failed := [each.basis for each in step.cycle.state.failures]:
        shares = shares.join(
            pl.DataFrame(failed, BASIS, orient="row"), list(BASIS), "anti", maintain_order="left"
        )
    done = Done()

    def add(some: pl.DataFrame) -> None:
        lots = found.read(some)
        charges = charging(step, list(lots))
        for basis in charges.series:
            charges.add(basis, lots[basis])
        if failures := charges.settle():
            step.cycle.fail(failures, work.by)
        done.outcomes += charges.done.outcomes

    alike = LikeCharges(work, step.context.directory, shares)
    add(alike.unlike)
    if (left := alike.copy(done)).height:
        add(left)
    return done


def _orphans(step: StepWork, is_aggregated: bool) -> LegTally:
    which = _COUNTED & has(Status.ERROR) & (pl.col("aggregate") == is_aggregated)
    rows = [row for row in passages(step) if row.orphans]
    return _tally(step, f"orphans {is_aggregated}", which, rows)


def _take_out(is_aggregated: bool, step: StepWork, accounts: Sequence[str]) -> Done:
    """Take the legs of failed transactions out of their charges."""
    sound = _tally(
        step,
        f"sound {is_aggregated}",
        STILL_COUNTS & (pl.col("aggregate") == is_aggregated),
        passages(step),
    )
    left = shares_in(step.work, sound, accounts)
    charges, directory = (
        charging(step, _orphans(step, is_aggregated).bases(accounts)),
        step.context.directory,
    )
    for basis, series in charges.series.items():
        fresh = _within(step.cycle.id, left.get(basis, {}))
        division = division_named(directory, directory.holders[basis.account].division)
        own = (each.state.shares for each in series if _has_cycle(each.state.shares, step))
        has_sound_legs = any(fresh(share) for shares in own for share in shares)
        if division.recalculate_quantities or not (is_aggregated and has_sound_legs):
            charges.revise(basis, fresh, "another leg of each of its transactions failed")
    charges.settle()
    return charges.done


def _has_cycle(shares: Sequence[Share], step: StepWork) -> bool:
    return any(share.cycle == step.cycle.id for share in shares)


def _within(cycle: str, left: Mapping[Lot, Share]) -> Callable[[Share], Share | None]:
    return lambda share: left.get(share.lot) if share.cycle == cycle else share


def _with_orphans(step: StepWork, keys: Sequence[str] | None) -> Mapping[str, int]:
    return {row.chunk: row.transactions for row in passages(step, keys) if row.orphans}


def _held(step: StepWork, feed: str, bases: list[Basis]) -> set[Basis]:
    return {
        basis
        for basis, series in series_of(step.work, bases).items()
        for each in series
        if each.state.status in IN_FORCE
        and any(s.lot == (feed, step.cycle.id) for s in each.state.shares)
    }


def _complete(step: StepWork, statuses: ChunkState) -> None:
    if step.cycle.state.is_cut_short:
        outcomes.fail_uncharged(statuses, step.context, partial(_held, step, statuses.feed))
    outcomes.mark_completion(statuses, step.context, step.cycle.state.failures)


def _settle(step: StepWork, statuses: ChunkState) -> None:
    outcomes.settle_orphans(statuses, step.context, partial(_held, step, statuses.feed))


def _taking_out(is_aggregated: bool) -> Stage:
    return stage(
        lambda step: _orphans(step, is_aggregated).accounts,
        partial(_take_out, is_aggregated),
        ACCOUNTS_IN_A_CHUNK_MAX,
    )


DETERMINING = [chunk_stage(_waiting, _determine)]
VERIFYING = [chunk_stage(_behind, lambda step, each: verify(each, step.context))]
UPDATING = [chunk_stage(_behind, lambda step, each: outcomes.update_statuses(each, step.context))]
CALCULATING = [
    chunk_stage(_behind, lambda step, each: outcomes.calculate_quantities(each, step.context)),
    stage(lambda step: _counted(step).accounts, _charge, ACCOUNTS_IN_A_CHUNK_MAX),
]
COMPLETING = [chunk_stage(_behind, _complete), _taking_out(is_aggregated=False)]
CLEANING = [_taking_out(is_aggregated=True), chunk_stage(_with_orphans, _settle)]
