"""The stages of the disaggregation cycle."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import partial

import polars as pl

from meterbook.application.batches.batch import Call, Done, Stage
from meterbook.application.billing.rows import CHARGES
from meterbook.application.feeds.aggregation import STILL_COUNTS, charging, passages, shares_in
from meterbook.application.feeds.charging import series_of
from meterbook.application.feeds.chunks import tally
from meterbook.application.feeds.cycles import (
    ACCOUNTS_IN_A_CHUNK_MAX,
    Turn,
    account_stage,
    chunk_stage,
    stage,
)
from meterbook.application.feeds.parameters import first_day
from meterbook.application.feeds.requests import pending, requested
from meterbook.application.feeds.rows import CHUNKS
from meterbook.application.journal.work import Work
from meterbook.application.results import Issue, edges
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge
from meterbook.domain.billing.particulars import Basis, Lot, Share
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.charges import holding
from meterbook.domain.feeds.cycle import IDENTIFY
from meterbook.domain.feeds.request import DisaggregationRequest, RequestStatus
from meterbook.domain.feeds.sets import undoing
from meterbook.domain.feeds.sets.standing import Standing


def _series(work: Work, accounts: Sequence[str], since: date) -> dict[Basis, list[BillableCharge]]:
    """Those that may have legs from a date on."""
    rows = work.select(CHARGES, ("end", ">", since), account=accounts, status=IN_FORCE)
    charges = work.get_all(BillableCharge, (row.id for row in rows))
    return series_of(work, dict.fromkeys(e.state.basis for e in charges if e.state.basis))


def affected(
    work: Work, accounts: Sequence[str], since: date
) -> Iterator[tuple[BillableCharge, str | None]]:
    """Each charge with legs from a date on, and the bill that keeps it from changing, if any."""
    return holding(_series(work, accounts, since).values(), lambda share: share.last >= since)


def require_whole_charges(work: Work, accounts: Sequence[str], since: date) -> None:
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


def opening(work: Work, call: Call) -> list[str]:
    if not (accounts := requested(work, call)):
        raise RefusedError("no account that fits has a pending request. Run C1-DISTG first.")
    require_whole_charges(work, accounts, first_day(call))
    return accounts


def _frozen(turn: Turn, accounts: Sequence[str]) -> list[tuple[BillableCharge, str]]:
    found = affected(turn.work, accounts, first_day(turn.call))
    return [(charge, bill) for charge, bill in found if bill]


def _unexamined(turn: Turn, keys: Sequence[str] | None) -> Mapping[str, int]:
    rows = turn.work.select(CHUNKS, ("last_date", ">=", first_day(turn.call)), id=keys)
    marked = {row.chunk for row in passages(turn, keys)}
    return {
        r.id: r.transactions for r in rows if r.id not in marked and r.canceled < r.transactions
    }


def _identify(turn: Turn, standing: Standing) -> None:
    accounts = turn.cycle.state.accounts

    def frozen() -> pl.DataFrame:
        states = (charge.state for charge, _ in _frozen(turn, accounts))
        return undoing.lots_frame((e.basis, s.lot) for e in states if e.basis for s in e.shares)

    # No bill of these accounts can be completed meanwhile. One that is canceled frees nothing here.
    lots = turn.work.cache.get("frozen lots", (turn.cycle.id, turn.call.number), frozen)
    undoing.identify(standing, turn.around, accounts, first_day(turn.call), lots)


def _list_frozen(turn: Turn, accounts: Sequence[str]) -> Done:
    done = Done()
    for charge, bill in _frozen(turn, accounts):
        its = charge.state.particulars
        how = "is on" if charge.state.bill else "has a later part on"
        message = f"{its.product} {how} the complete bill {bill}, and stays as it is"
        span = edges(its.period, its.zone)
        done.issues.append(
            Issue(type="frozen", subject=charge.id, account=its.account, message=message, **span)
        )
        done.outcomes["billable_charge skipped"] += 1
    return done


def _marked(turn: Turn, keys: Sequence[str] | None) -> Mapping[str, int]:
    return {row.chunk: row.transactions for row in passages(turn, keys) if row.step == IDENTIFY}


def _take_out(is_aggregated: bool, turn: Turn, accounts: Sequence[str]) -> Done:
    work, feeds = turn.work, {row.feed for row in passages(turn)}
    which = STILL_COUNTS & (pl.col("aggregate") == is_aggregated)
    which &= pl.col("account").is_in(turn.cycle.state.accounts)
    chunks = (row.id for row in work.select(CHUNKS, feed=feeds))
    left = shares_in(work, tally(work, chunks, which, (turn.cycle.id, is_aggregated)), accounts)

    def fresh(own: Mapping[Lot, Share], share: Share) -> Share | None:
        return own.get(share.lot) if share.feed in feeds else share

    bases = _series(work, accounts, first_day(turn.call))
    charges = charging(turn, [each for each in bases if each.aggregate == is_aggregated])
    for basis in charges.series:
        charges.revise(
            basis, partial(fresh, left.get(basis, {})), "its transactions were disaggregated"
        )
    return charges.done


def _by_account(is_aggregated: bool) -> Stage:
    return account_stage(partial(_take_out, is_aggregated))


def _served(turn: Turn) -> dict[str, list[str]]:
    """A customer's request stays pending if the filters left out some of its accounts."""
    accounts = set(turn.cycle.state.accounts)
    return {key: own for key, own in pending(turn.work).items() if accounts.issuperset(own)}


def _close(turn: Turn, keys: Sequence[str]) -> Done:
    served = _served(turn)
    frozen: dict[str, list[str]] = {}
    for charge, _ in _frozen(turn, [each for key in keys for each in served.get(key, ())]):
        frozen.setdefault(charge.state.particulars.account, []).append(charge.id)
    found = turn.work.get_all(DisaggregationRequest, keys)
    requests = [each for each in found if each.state.status is RequestStatus.PENDING]
    for request in requests:
        skipped = [key for account in served.get(request.id, ()) for key in frozen.get(account, ())]
        request.complete(turn.cycle.id, skipped, turn.work.by)
    return Done.of(requests)


IDENTIFYING = [
    chunk_stage(_unexamined, _identify),
    account_stage(_list_frozen),
]
RELEASING = [
    chunk_stage(_marked, lambda turn, each: undoing.disaggregate(each, turn.around)),
    _by_account(is_aggregated=False),
]
CLEANING = [_by_account(is_aggregated=True)]
CLOSING = [stage(lambda turn: list(_served(turn)), _close, ACCOUNTS_IN_A_CHUNK_MAX)]
