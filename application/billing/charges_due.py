"""Finds the billable charges that a billing run takes."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from meterbook.application.billing.charge_sources import by_source
from meterbook.application.billing.charging import price_by_period
from meterbook.application.billing.rows import CHARGES
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.results import Issue
from meterbook.domain.billing.agreement import ServiceAgreement
from meterbook.domain.billing.charge import BillableCharge, ChargeState, ChargeStatus
from meterbook.domain.pricing.post_processing import span_of


def charges_due(
    work: UnitOfWork, accounts: Sequence[str], day: date, cutoff: date, running_on: date | None
) -> tuple[dict[str, list[BillableCharge]], list[Issue]]:
    """By agreement, and up to date; with what could then no longer be charged."""
    due = _waiting(work, accounts, cutoff, running_on)
    news = [source.renew(work, own, day) for source, own in by_source(work, due)]
    if any(each is not None for each in news):
        due = _waiting(work, accounts, cutoff, running_on)
    found: dict[str, list[BillableCharge]] = defaultdict(list)
    for each in sorted(due, key=_in_order):
        found[each.state.particulars.agreement].append(each)
    return found, [issue for own in news for issue in own or ()]


def _waiting(
    work: UnitOfWork, accounts: Sequence[str], day: date, running_on: date | None
) -> list[BillableCharge]:
    rows = work.select(CHARGES, account=accounts, status=ChargeStatus.BILLABLE)
    charges = work.get_all(BillableCharge, (row.id for row in rows))
    charges += price_by_period(work, charges)
    return [
        each
        for each in charges
        if each.state.status is ChargeStatus.BILLABLE and not each.state.particulars.post_processing
        if _is_due(work, each.state, day, running_on)
    ]


def _is_due(work: UnitOfWork, charge: ChargeState, day: date, running_on: date | None) -> bool:
    """From its last day on. A period of records, which come by the second, must be over.

    The end of its agreement ends a period too, unless a pool shares it.
    """
    first, last = charge.period.dates(charge.zone)
    if running_on:
        return first <= running_on
    if last < day or not (charge.basis and charge.terms):
        return last <= day
    if last == day and not charge.is_of_records:
        return True
    agreement = work.config.get(ServiceAgreement, charge.basis.agreement)
    return span_of(agreement)[1] <= day and not charge.terms.pool


def _in_order(charge: BillableCharge) -> tuple[object, ...]:
    its, days = charge.state.particulars, (each.first for each in charge.state.shares)
    return its.period.start, its.product, min(days, default=date.max)
