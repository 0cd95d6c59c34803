"""The stages of the disaggregation cycle."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import partial

import polars as pl

from meterbook.application.batches.batch import BatchCall, Done, Stage
from meterbook.application.billing.rows import CHARGES
from meterbook.application.billing.series import series_of
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.aggregation import STILL_COUNTS, charging, passages, shares_in
from meterbook.application.feeds.chunks import tally
from meterbook.application.feeds.cycles import (
    ACCOUNTS_IN_A_CHUNK_MAX,
    StepWork,
    account_stage,
    chunk_stage,
    stage,
)
from meterbook.application.feeds.parameters import first_day
from meterbook.application.feeds.requests import pending, requested
from meterbook.application.feeds.rows import CHUNKS
from meterbook.application.results import Issue, edges
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.billing.shares import Lot, Share
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.cycle import IDENTIFY
from meterbook.domain.feeds.request import DisaggregationRequest, RequestStatus
from meterbook.domain.feeds.sets import undoing
from meterbook.domain.feeds.sets.chunk_state import ChunkState
from meterbook.domain.pricing.charges import holding


def _series(
    work: UnitOfWork, accounts: Sequence[str], since: date
) -> dict[Basis, list[BillableCharge]]:
    """Those that may have legs from a date on."""
    rows = work.select(CHARGES, ("end", ">", since), account=accounts, status=IN_FORCE)
    charges = work.get_all(BillableCharge, (row.id for row in rows))
    return series_of(
        work, dict.fromkeys(e.state.basis for e in charges if e.state.basis and e.state.is_of_feeds)
    )


def affected(
    work: UnitOfWork, accounts: Sequence[str], since: date
) -> Iterator[tuple[BillableCharge, str | None]]:
    """Each charge with legs from a date on, and the bill that keeps it from changing, if any."""
    return holding(_series(work, accounts, since).values(), lambda share: share.last >= since)


def require_whole_charges(work: UnitOfWork, accounts: Sequence[str], since: date) -> None:
    def earliest(day: date) -> tuple[date, str]:
        whole = (
            c for c, bill in affected(work, accounts, day) if not (bill or c.state.is_itemized)
        )
        return min(((s.first, c.id) for c in whole for s in c.state.shares), default=(day, ""))

    first, charge = earliest(since)
    if first < since:
        # That date may fall inside another charge, on another schedule.
        while (earlier := earliest(first)[0]) < first:
            first = earlier
        raise RefusedError(
            f"the charge {charge} has transactions from both before and after {since}. "
            f"Disaggregate from {first}, or from the start of a later period."
        )


def opening(work: UnitOfWork, call: BatchCall) -> list[str]:
    if not (accounts := requested(work, call)):
        raise RefusedError("no account that fits has a pending request. Run C1-DISTG first.")
    require_whole_charges(work, accounts, first_day(call))
    return accounts


def _frozen(step: StepWork, accounts: Sequence[str]) -> list[tuple[BillableCharge, str]]:
    found = affected(step.work, accounts, first_day(step.call))
    return [(charge, bill) for charge, bill in found if bill]


def _unexamined(step: StepWork, keys: Sequence[str] | None) -> Mapping[str, int]:
    rows = step.work.select(CHUNKS, ("last_date", ">=", first_day(step.call)), id=keys)
    marked = {row.chunk for row in passages(step, keys)}
    return {
        r.id: r.transactions for r in rows if r.id not in marked and r.canceled < r.transactions
    }


def _identify(step: StepWork, statuses: ChunkState) -> None:
    accounts = step.cycle.state.accounts

    def frozen() -> pl.DataFrame:
        states = (charge.state for charge, _ in _frozen(step, accounts))
        return undoing.lots_frame((e.basis, s.lot) for e in states if e.basis for s in e.shares)

    # No bill of these accounts can be completed meanwhile. One that is canceled frees nothing here.
    lots = step.work.cache.get("frozen lots", (step.cycle.id, step.call.number), frozen)
    undoing.identify(statuses, step.context, accounts, first_day(step.call), lots)


def _list_frozen(step: StepWork, accounts: Sequence[str]) -> Done:
    done = Done()
    for charge, bill in _frozen(step, accounts):
        its = charge.state.particulars
        how = "is on" if charge.state.bill else "has a later part on"
        message = f"{its.product} {how} the complete bill {bill}, and stays as it is"
        span = edges(its.period, its.zone)
        done.issues.append(
            Issue(type="frozen", subject=charge.id, account=its.account, message=message, **span)
        )
        done.outcomes["billable_charge skipped"] += 1
    return done


def _marked(step: StepWork, keys: Sequence[str] | None) -> Mapping[str, int]:
    return {row.chunk: row.transactions for row in passages(step, keys) if row.step == IDENTIFY}


def _take_out(is_aggregated: bool, step: StepWork, accounts: Sequence[str]) -> Done:
    work, feeds = step.work, {row.feed for row in passages(step)}
    which = STILL_COUNTS & (pl.col("aggregate") == is_aggregated)
    which &= pl.col("account").is_in(step.cycle.state.accounts)
    chunks = (row.id for row in work.select(CHUNKS, feed=feeds))
    left = shares_in(work, tally(work, chunks, which, (step.cycle.id, is_aggregated)), accounts)

    def fresh(own: Mapping[Lot, Share], share: Share) -> Share | None:
        return own.get(share.lot) if share.feed in feeds else share

    bases = _series(work, accounts, first_day(step.call))
    charges = charging(step, [each for each in bases if each.aggregate == is_aggregated])
    for basis in charges.series:
        charges.revise(
            basis, partial(fresh, left.get(basis, {})), "its transactions were disaggregated"
        )
    charges.settle()
    return charges.done


def _by_account(is_aggregated: bool) -> Stage:
    return account_stage(partial(_take_out, is_aggregated))


def _served(step: StepWork) -> dict[str, list[str]]:
    """A customer's request stays pending if the filters left out some of its accounts."""
    accounts = set(step.cycle.state.accounts)
    return {key: own for key, own in pending(step.work).items() if accounts.issuperset(own)}


def _close(step: StepWork, keys: Sequence[str]) -> Done:
    served = _served(step)
    frozen: dict[str, list[str]] = {}
    for charge, _ in _frozen(step, [each for key in keys for each in served.get(key, ())]):
        frozen.setdefault(charge.state.particulars.account, []).append(charge.id)
    found = step.work.get_all(DisaggregationRequest, keys)
    requests = [each for each in found if each.state.status is RequestStatus.PENDING]
    for request in requests:
        skipped = [key for account in served.get(request.id, ()) for key in frozen.get(account, ())]
        request.complete(step.cycle.id, skipped, step.work.by)
    return Done.of(requests)


IDENTIFYING = [
    chunk_stage(_unexamined, _identify),
    account_stage(_list_frozen),
]
RELEASING = [
    chunk_stage(_marked, lambda step, each: undoing.disaggregate(each, step.context)),
    _by_account(is_aggregated=False),
]
CLEANING = [_by_account(is_aggregated=True)]
CLOSING = [stage(lambda step: list(_served(step)), _close, ACCOUNTS_IN_A_CHUNK_MAX)]
