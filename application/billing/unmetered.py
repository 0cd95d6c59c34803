"""The calendar of a service without a meter, such as refuse, street lights or a subscription."""

from collections.abc import Sequence
from datetime import date

from meterbook.application.billing.rows import SegmentRow
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.billing.agreement import Account, AgreementType, ServiceAgreement
from meterbook.domain.billing.calendar import Due, periods_of, unmetered_dues
from meterbook.domain.billing.cycle import BillCycle
from meterbook.domain.definition import Configured, Defined
from meterbook.domain.rating.form import compile_form
from meterbook.domain.rating.rate import Rate


def is_unmetered(work: UnitOfWork, agreement: ServiceAgreement) -> bool:
    """Whether it has no subscription, and forms that price only the period's length."""
    if agreement.subscription or not agreement.rates:
        return False
    rates = work.config.get_all(Rate, [each.rate for each in agreement.rates])
    forms = [compile_form(each.source, rate.title) for rate in rates for each in rate.versions]
    is_service = work.config.get(AgreementType, agreement.type).kind == "service"
    return (
        is_service and any(e.reads_length for e in forms) and not any(e.reads_usage for e in forms)
    )


def first_day(
    work: UnitOfWork, agreement: ServiceAgreement, rows: Sequence[SegmentRow]
) -> date | None:
    """None for one that has no start, or is from store format 1, until billing first meets it."""
    if agreement.billed_from:
        return agreement.billed_from
    stream = ServiceAgreement.stream(agreement.id)
    if agreement.start and not work.get(Configured, stream).state.began_in_format_1:
        return agreement.start.date()
    # A file that is applied again clears what billing has set.
    events = work.past.events(stream) if work.get(Configured, stream).version > 1 else ()
    given = [e.body.get("billed_from") for e in events if isinstance(e, Defined)]
    if days := list(filter(None, given)):
        return date.fromisoformat(days[-1])
    return min((row.period.dates(row.zone)[0] for row in rows), default=None)


def cycle_of(work: UnitOfWork, agreement: ServiceAgreement) -> BillCycle | None:
    key = work.config.get(Account, agreement.account).bill_cycle
    return work.config.get(BillCycle, key) if key else None


def dues_of(
    work: UnitOfWork, agreement: ServiceAgreement, rows: Sequence[SegmentRow], day: date, zone: str
) -> list[Due]:
    cycle = cycle_of(work, agreement)
    if (since := first_day(work, agreement, rows)) is None:
        now = periods_of(cycle, day, day, zone)
        since = now[0].dates(zone)[0] if now else day
        work.config.define(agreement.model_copy(update={"billed_from": since}))
    return list(unmetered_dues(agreement, cycle, [row.due for row in rows], since, day, zone))
