"""Billable charges, for users."""

from collections.abc import Mapping
from datetime import date, timedelta

from meterbook.application.billing.accounts import Amount
from meterbook.application.billing.books import Books, books_of
from meterbook.application.billing.completion import withdraw
from meterbook.application.billing.rows import CHARGES, SEGMENTS
from meterbook.application.journal.journal import Journal
from meterbook.application.journal.work import Work
from meterbook.application.results import Moment, QuantityView, edges
from meterbook.application.usage.processing import zone_of
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.charge import BillableCharge, ChargeStatus, Particulars
from meterbook.domain.billing.segment import DRAFT, BillSegment
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.rating.rate import Rate
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.values.identity import digest, idempotency_key
from meterbook.domain.values.money import money
from meterbook.domain.values.number import Number, decimal
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import Value, checked


class ChargeView(Value):
    id: str
    account: str
    agreement: str
    product: str
    description: str | None
    status: str
    start: Moment
    end: Moment
    count: int
    amount: Number | None
    """None until it is rated."""
    quantities: tuple[QuantityView, ...]
    bill: str | None


class ChargeList(Value):
    charges: tuple[ChargeView, ...]


class ChargeService:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def add(
        self,
        account: str,
        product: str,
        *,
        amount: Amount | None = None,
        quantities: Mapping[str, Amount] | None = None,
        rate: str | None = None,
        agreement: str | None = None,
        description: str | None = None,
        start: date | None = None,
        end: date | None = None,
        key: str | None = None,
    ) -> ChargeView:
        """A charge with its amount, or with quantities for billing to rate."""
        if (amount is None) == (not quantities and not rate):
            raise InputError(
                "give a charge either its amount, or quantities and a rate to rate them"
            )
        first, key = self._journal.business_date(start), idempotency_key(key)
        last = self._journal.business_date(end or first + timedelta(days=1))
        if last <= first:
            raise InputError(f"the charge ends on {last}, which is not after its start, {first}")
        measured = [
            Quantity(name=n.strip().upper(), value=decimal(v, n))
            for n, v in (quantities or {}).items()
        ]

        def add(work: Work) -> ChargeView:
            books = books_of(work, account)
            owner, zone = books.service(agreement), _zone(books)
            if books.type_of(owner).kind != "service":
                raise RefusedError(f"{owner} is not an agreement for a service")
            particulars = checked(
                Particulars,
                account=account,
                agreement=owner,
                product=product,
                description=description,
                period=Period.of_days(first, last, zone),
                zone=zone,
                count=1,
                amount=None if amount is None else money(amount, books.account.currency),
                quantities=measured,
                rate=rate and work.definition(Rate, rate).id,
            )
            return _view(_created(work, particulars, key, is_dated=start is not None))

        return self._journal.run("charges add", add)

    def cancel(self, charge: str, *, reason: str = "canceled by hand") -> ChargeView:
        """Cancel one that no complete bill holds. It leaves any pending bill."""

        def cancel(work: Work) -> ChargeView:
            found = work.get(BillableCharge, charge)
            if found.state.bill:
                raise RefusedError(f"the charge is on bill {found.state.bill}. Cancel that first.")
            found.cancel(reason, work.by)
            rows = work.select(
                SEGMENTS, agreement=found.state.particulars.agreement, source=charge, status=DRAFT
            )
            for draft in work.get_all(BillSegment, (row.id for row in rows)):
                withdraw(work, draft, reason)
            return _view(found)

        return self._journal.run("charges cancel", cancel)

    def show(self, charge: str) -> ChargeView:
        return self._journal.read(lambda work: _view(work.get(BillableCharge, charge)))

    def list(self, *, account: str | None = None) -> ChargeList:
        """The charges in force, oldest first."""

        def read(work: Work) -> ChargeList:
            owner = account and work.definition(Account, account).id
            rows = work.select(CHARGES, ("status", "!=", ChargeStatus.CANCELED), account=owner)
            views = map(_view, work.get_all(BillableCharge, (row.id for row in rows)))
            return ChargeList(
                charges=tuple(sorted(views, key=lambda c: (c.start, c.account, c.product)))
            )

        return self._journal.read(read)


def _zone(books: Books) -> str:
    keys = (each.subscription for each in books.agreements.values() if each.subscription)
    zones = (zone_of(books.work, books.work.definition(UsageSubscription, key)) for key in keys)
    return books.account.timezone or next(zones, "UTC")


def _created(work: Work, new: Particulars, key: str | None, is_dated: bool) -> BillableCharge:
    """A key gives the same charge again, until that is canceled."""
    revision = 0
    while known := work.find(
        BillableCharge, charge_id := f"H-{digest(key or work.by.run, bool(key), revision)}"
    ):
        if known.state.status is not ChargeStatus.CANCELED:
            old = known.state.particulars
            if old != (new if is_dated else new.model_copy(update={"period": old.period})):
                raise RefusedError(
                    f"the key {key!r} belongs to {known.id}, which is another charge"
                )
            return known
        revision += 1
    return work.add(BillableCharge.create(charge_id, new, work.by))


def _view(charge: BillableCharge) -> ChargeView:
    state, its = charge.state, charge.state.particulars
    return ChargeView(
        id=charge.id,
        account=its.account,
        agreement=its.agreement,
        product=its.product,
        description=its.description,
        status=state.status,
        **edges(its.period, its.zone),
        count=its.count,
        amount=state.billed_amount if its.amount is None else its.amount,
        quantities=tuple(QuantityView.of(each, its.zone) for each in its.quantities),
        bill=state.bill,
    )
