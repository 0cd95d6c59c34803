"""Keeps records and their charges in step.

A record that is priced with its period gives its quantities to that period's charge. One that is
rated by itself gives its lines to a charge for its agreement, product and month. A portion in a
charge that is billed stays there, and what the record then differs by goes into the next one.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import count

from meterbook.application.billing.charging import Charging
from meterbook.application.billing.completion import withdraw
from meterbook.application.billing.rows import SEGMENTS
from meterbook.application.billing.series import series_of
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.prices import StoredPrices
from meterbook.application.records.restating import RESTATED_AT_ONCE_MAX, restate
from meterbook.application.records.tracing import records_in
from meterbook.domain.billing.charge import (
    IN_FORCE,
    BillableCharge,
    ChargeRecalculated,
    ChargeState,
    ChargeStatus,
    ChargeTallied,
)
from meterbook.domain.billing.particulars import Basis, Particulars
from meterbook.domain.billing.segment import DRAFT, BillSegment
from meterbook.domain.billing.shares import Share, added
from meterbook.domain.billing.tally import RecordTally, negated, summed
from meterbook.domain.errors import RefusedError
from meterbook.domain.rating.contract import Line
from meterbook.domain.records.record import (
    Payer,
    Portion,
    Pricing,
    RecordState,
    UsageRecord,
)
from meterbook.domain.values.identity import derived_id
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import changed

_Series = tuple[date, str, str]


def settle(
    work: UnitOfWork, records: Sequence[UsageRecord], prices: Mapping[str, Pricing] | None = None
) -> None:
    """Charge new `prices`. Of records that have lost theirs, take back what is not billed."""
    prices = prices or {}
    records = [e for e in records if e.id in prices or (e.state.portions and not e.state.pricing)]
    if not records:
        return
    payers = [each.payer for each in prices.values()]
    payers += (portion.payer for each in records for portion in each.state.portions)
    held = work.get_all(BillableCharge, {p.charge for each in records for p in each.state.portions})
    bases = {each.state.basis for each in held} | {e.use.basis for e in prices.values() if e.use}
    tallies, periods = (
        _Tallies(work, payers),
        Charging(work, StoredPrices(work), filter(None, bases)),
    )
    is_revised = any(each.state.portions for each in records)
    for record in records:
        _settle(work, tallies, periods, record, prices.get(record.id))
    tallies.finish()
    periods.settle()
    if is_revised:
        restate(work, periods.series, RESTATED_AT_ONCE_MAX)


def _settle(
    work: UnitOfWork,
    tallies: "_Tallies",
    periods: Charging,
    record: UsageRecord,
    pricing: Pricing | None,
) -> None:
    state = record.state
    charges = {each.charge: work.get(BillableCharge, each.charge).state for each in state.portions}
    standing = [each for each in state.portions if charges[each.charge].status in IN_FORCE]
    billed = [each for each in standing if charges[each.charge].bill]
    if billed and (record.is_deleted or state.is_billed_elsewhere):
        raise RefusedError(
            f"usage {state.key} is billed, on bill {charges[billed[0].charge].bill}. "
            "To have it credited, make it rerated and then rejected."
        )
    if billed and not pricing and not _is_to_be_credited(state, standing, charges):
        record.charge(None, standing, work.by)  # Its last price stands until it has another.
        return
    for each in (each for each in standing if each not in billed):
        if (basis := charges[each.charge].basis) and each.share:
            periods.add_records(basis, each.share.negated(), each.charge)
        else:
            tallies.take(each)
    use = pricing.use if pricing else None
    if pricing and use and use.basis and use.share:
        version = use.share.price_version
        periods.reprice(use.basis, price_version=version, tax_percent=pricing.tax_percent)
    new = [tallies.put(payer, lines) for payer, lines in _lines_owed(pricing, billed)]
    new += (
        Portion(charge=periods.add_records(basis, share), payer=payer, lines=(), share=share)
        for basis, payer, share in _shares_owed(pricing, billed, charges)
    )
    record.charge(pricing, [*billed, *new], work.by)
    record.follow_bills(not new and bool(billed or not use), work.by)


class _Tallies:
    """The charges for records that are rated one by one."""

    def __init__(self, work: UnitOfWork, payers: Sequence[Payer]) -> None:
        self._work = work
        self._drafts: dict[str, list[str]] = defaultdict(list)
        for row in work.select(
            SEGMENTS, agreement={each.agreement for each in payers}, status=DRAFT
        ):
            self._drafts[row.source].append(row.id)
        work.preload(_charge_id(each, n) for each in set(map(_series, payers)) for n in range(2))
        self._open: dict[_Series, str] = {}
        self._moves: dict[str, list[tuple[int, Portion]]] = defaultdict(list)

    def take(self, portion: Portion) -> None:
        self._moves[portion.charge].append((-1, portion))

    def put(self, payer: Payer, lines: tuple[Line, ...]) -> Portion:
        portion = Portion(charge=self._open_charge(payer), payer=payer, lines=lines)
        self._moves[portion.charge].append((1, portion))
        return portion

    def _open_charge(self, payer: Payer) -> str:
        """One that a pending bill holds takes no more, so that bill stays as it was looked over."""
        if (series := _series(payer)) not in self._open:
            for key in (_charge_id(series, revision) for revision in count()):
                found = self._work.find(BillableCharge, key)
                if not found or (found.allows(ChargeTallied) and key not in self._drafts):
                    self._open[series] = key
                    break
        return self._open[series]

    def finish(self) -> None:
        work = self._work
        for key, moves in self._moves.items():
            charge, days = work.find(BillableCharge, key), Counter[date]()
            for sign, portion in moves:
                days[portion.payer.day] += sign
            lines = (
                line for sign, e in moves for line in (e.lines if sign > 0 else negated(e.lines))
            )
            tally = ((charge and charge.state.tally) or RecordTally()).plus(days, lines)
            for draft in work.get_all(BillSegment, self._drafts.get(key, ())):
                withdraw(work, draft, "usage records in its charge have changed")
            payer = moves[-1][1].payer
            if charge and not tally.count:
                charge.drop("its usage records were withdrawn", work.by)
            elif charge:
                charge.retally(particulars_of(payer, tally), tally, work.by)
            else:
                work.add(
                    BillableCharge.tally(
                        key, particulars_of(payer, tally), tally, payer.currency, work.by
                    )
                )


def _series(payer: Payer) -> _Series:
    return payer.since or payer.day.replace(day=1), payer.agreement, payer.product


def _charge_id(series: _Series, revision: int) -> str:
    return derived_id("H", series[0], "records", *series, revision)


def _is_to_be_credited(
    state: RecordState, standing: Sequence[Portion], charges: Mapping[str, ChargeState]
) -> bool:
    """It was withdrawn; or a canceled charge has left only the credits that corrected it."""
    if state.is_withdrawn:
        return bool(_lines_owed(None, standing) or _shares_owed(None, standing, charges))
    if shares := [each.share for each in standing if each.share]:
        return sum(each.count for each in shares) <= 0 and bool(
            _shares_owed(None, standing, charges)
        )
    before, left = (
        sum(line.amount for e in own for line in e.lines) for own in (state.portions, standing)
    )
    return left != 0 and left * before <= 0


def _lines_owed(
    pricing: Pricing | None, billed: Sequence[Portion]
) -> list[tuple[Payer, tuple[Line, ...]]]:
    """Its price less what was billed, for each series of charges that it has been in."""
    if pricing and pricing.use and (pricing.use.basis or pricing.use.is_ignored):
        pricing = None
    if pricing and not billed:
        return [(pricing.payer, pricing.lines)]
    payers: dict[_Series, Payer] = {}
    lines: dict[_Series, list[Line]] = defaultdict(list)
    for payer, own in (
        *((e.payer, negated(e.lines)) for e in billed if not e.share),
        *([(pricing.payer, pricing.lines)] if pricing else ()),
    ):
        payers[_series(payer)] = payer
        lines[_series(payer)] += own
    return [(payers[key], left) for key, own in lines.items() if (left := summed(own))]


def _shares_owed(
    pricing: Pricing | None, billed: Sequence[Portion], charges: Mapping[str, ChargeState]
) -> list[tuple[Basis, Payer, Share]]:
    """Its quantities less those that were billed, in the same way."""
    entries = [(charges[e.charge].basis, e.payer, e.share and e.share.negated()) for e in billed]
    entries += (
        [(pricing.use.basis, pricing.payer, pricing.use.share)] if pricing and pricing.use else []
    )
    found: dict[Basis, tuple[Payer, Share]] = {}
    for basis, payer, share in entries:
        if basis and share:
            found[basis] = payer, added([found[basis][1], share]) if basis in found else share
    return [
        (basis, payer, changed(share, {"portions": 1}))
        for basis, (payer, share) in found.items()
        if not share.adds_nothing
    ]


def particulars_of(payer: Payer, tally: RecordTally) -> Particulars:
    lines = tally.billed_lines(payer.currency)
    return Particulars(
        account=payer.account,
        agreement=payer.agreement,
        product=payer.product,
        description=payer.description,
        period=Period.of_days(min(tally.days), max(tally.days) + timedelta(days=1), payer.zone),
        zone=payer.zone,
        count=tally.count,
        amount=round_money(sum((each.amount for each in lines), ZERO), payer.currency),
        quantities=(),
        rate=None,
        lines=lines,
    )


def follow_charges(work: UnitOfWork) -> None:
    """Records are billed with their charges, and no longer so once a bill is canceled."""
    moved = [
        each
        for each in work.changed(BillableCharge)
        if each.state.is_of_records
        and not all(isinstance(e, ChargeTallied | ChargeRecalculated) for e in each.pending_events)
    ]
    records = records_in(work, (each.id for each in moved)) if moved else []
    if billed := {each.state.basis for each in moved if each.state.basis and each.state.bill}:
        restate(work, series_of(work, billed))
    work.preload(portion.charge for each in records for portion in each.state.portions)
    for record in records:
        charges = [work.get(BillableCharge, each.charge).state for each in record.state.portions]
        if gone := next((each for each in charges if each.status not in IN_FORCE), None):
            record.waive(f"its charge was canceled: {gone.reason}", work.by)
        record.follow_bills(all(each.status is ChargeStatus.BILLED for each in charges), work.by)
    settle(work, records)


def waive(work: UnitOfWork, key: str, reason: str) -> None:
    """Cancel a charge at a product's price. The rest of its period is priced without it."""
    charge = work.get(BillableCharge, key)
    periods = Charging(work, StoredPrices(work), filter(None, [charge.state.basis]))
    periods.waive(charge, reason)
    periods.settle()
