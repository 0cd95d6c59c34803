"""Finds the charges at products' prices, by their series and by the period that they share.

A series is the charges of one basis: it has a further one for each time that billing had taken the
one before. The series of an agreement, or of a pool, that fill the same tiers are priced together.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date

from meterbook.application.billing.rows import CHARGES, SEGMENTS, ChargeRow
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.billing.charge import BillableCharge, ChargeStatus
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.billing.segment import DRAFT, BillSegment

Series = dict[Basis, list[BillableCharge]]


def series_of(work: UnitOfWork, bases: Iterable[Basis]) -> Series:
    stems = {basis: basis.series for basis in bases}
    found: Series = {basis: [] for basis in stems}
    while stems:
        wanted = {basis: f"{stem}-{len(found[basis]) + 1}" for basis, stem in stems.items()}
        work.preload(wanted.values())
        for basis, key in wanted.items():
            if charge := work.find(BillableCharge, key):
                found[basis].append(charge)
            else:
                del stems[basis]
    return found


def series_around(work: UnitOfWork, bases: Collection[Basis], pools: Collection[str]) -> Series:
    """Those of some bases, and all others that their accounts or pools have for the same use."""
    found: Series = {basis: [] for basis in bases}
    wanted = {(each.account, each.product, each.end) for each in bases}
    rows = rows_for(work, wanted)
    if pools := {*pools, *(row.pool for row in rows if row.pool)}:
        uses = {each[1:] for each in wanted}
        pooled = work.select(CHARGES, pool=pools, end={end for _, end in uses})
        others = {(e.account, e.product, e.end) for e in pooled if (e.product, e.end) in uses}
        rows += rows_for(work, others - wanted)
    keys = sorted((row.id for row in rows), key=lambda key: (len(key), key))
    for charge in work.get_all(BillableCharge, keys):
        if charge.state.basis:
            found.setdefault(charge.state.basis, []).append(charge)
    return found


def rows_for(work: UnitOfWork, wanted: Collection[tuple[str, str, date]]) -> list[ChargeRow]:
    if not wanted:
        return []
    accounts, ends = {each[0] for each in wanted}, {each[2] for each in wanted}
    rows = work.select(CHARGES, account=accounts, status=list(ChargeStatus), end=ends)
    return [row for row in rows if (row.account, row.product, row.end) in wanted]


def drafts_of(work: UnitOfWork, charges: Sequence[BillableCharge]) -> dict[str, list[BillSegment]]:
    found: dict[str, list[BillSegment]] = defaultdict(list)
    unbilled = [each for each in charges if each.state.status is ChargeStatus.BILLABLE]
    if unbilled:
        agreements = {each.state.basis.agreement for each in unbilled if each.state.basis}
        sources = {each.id for each in unbilled}
        rows = work.select(SEGMENTS, agreement=agreements, status=DRAFT)
        for each in work.get_all(BillSegment, (row.id for row in rows if row.source in sources)):
            found[each.state.calculation.source].append(each)
    return found
