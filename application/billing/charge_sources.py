"""What billing asks of the areas that make billable charges: feeds and usage records."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from meterbook.application.billing.costs import span_of_period
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.results import Issue
from meterbook.domain.billing.agreement import ServiceAgreement
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.charge import BillableCharge, ChargeState
from meterbook.domain.pricing.post_processing import Span, span_of
from meterbook.domain.values.value import Value

NAMED_MAX = 1000
"""How many transactions or records an explanation names for one charge."""


class ExplainedCharge(Value):
    id: str
    product: str
    price: str
    count: int
    feeds: tuple[str, ...]
    transactions: tuple[str, ...]
    """The ids of the first thousand."""


class ExplainedRecords(Value):
    id: str
    product: str
    count: int
    records: tuple[str, ...]
    """The ids of the first thousand."""


Charges = Sequence[BillableCharge]


class ChargeSource(NamedTuple):
    owns: Callable[[BillableCharge], bool]
    explain: Callable[[UnitOfWork, Charges], Iterable[ExplainedCharge | ExplainedRecords]]
    """The charges are as they were when they were billed, whatever has become of them since."""
    unsettled: Callable[[UnitOfWork, Charges], Iterable[Issue]] = lambda *_: ()
    """Why an account must wait with its bill."""
    after_rebill: Callable[[UnitOfWork, Bill, Charges], Iterable[Issue]] = lambda *_: ()
    """What a rebill has left as it was."""
    cancel: Callable[[UnitOfWork, str, str], None] | None = None
    """Takes a charge's id and the reason. Without it, the charge is canceled like any other."""
    renew: Callable[[UnitOfWork, Charges, date], Sequence[Issue] | None] = lambda *_: None
    """Brings those that are about to be billed up to date. None says that they were."""


def is_served(work: UnitOfWork, charge: ChargeState) -> bool:
    """Whether its agreement is in force on all the days of its transactions or records."""
    if not (charge.tally or any(each.count > 0 for each in charge.shares)):
        return True
    its = charge.particulars
    first, end = charge.days_used or span_of_period(its.period, its.zone, True)
    agreement = work.config.get(ServiceAgreement, its.agreement)
    since, until = span_of(agreement)
    return agreement.status != "canceled" and since <= first and end <= until


def by_source(work: UnitOfWork, charges: Charges) -> Iterator[tuple[ChargeSource, Charges]]:
    for source in work.catalog.offers(ChargeSource):
        if own := list(filter(source.owns, charges)):
            yield source, own


class Uncharged(NamedTuple):
    """What has come in, and is in no charge."""

    failed: Callable[[UnitOfWork, Mapping[str, Span]], Iterable[Issue]]
    """For each account that has any within its span of days."""
    waiting: Callable[[UnitOfWork], str | None]
    """Says so if anything, of any account, is still to be priced."""


def uncharged(work: UnitOfWork, since: Mapping[str, date], day: date) -> list[Issue]:
    """What some accounts have that failed: since a month of their own, or in the last 31 days."""
    recent, until = day - timedelta(days=31), day + timedelta(days=1)
    spans = {
        key: (min(first.replace(day=1), recent) if first < day else recent, until)
        for key, first in since.items()
    }
    sources = work.catalog.offers(Uncharged) if spans else ()
    return [issue for each in sources for issue in each.failed(work, spans)]
