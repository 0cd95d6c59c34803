"""Billable charges, for users."""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import islice
from operator import attrgetter
from typing import Any

from meterbook.application.billing.charge_sources import by_source
from meterbook.application.billing.charge_views import ChargeView, ChargeViews, charge_view
from meterbook.application.billing.completion import withdraw
from meterbook.application.billing.items import charge_or_item
from meterbook.application.billing.rows import CHARGES, SEGMENTS
from meterbook.application.commands.paging import Listing, check_limit, cursor_at, place_of
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ledger.accounts import Amount
from meterbook.application.ledger.books import books_of, zone_of_account
from meterbook.application.results import one_of
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge, ChargeStatus
from meterbook.domain.billing.particulars import Particulars
from meterbook.domain.billing.segment import DRAFT, BillSegment
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.rating.rate import Rate
from meterbook.domain.values.identity import digest, idempotency_key
from meterbook.domain.values.money import money
from meterbook.domain.values.number import decimal
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import checked

_LOADED_AT_ONCE = 1000


class ChargeList(Listing):
    charges: tuple[ChargeView, ...]


class ChargeService:
    def __init__(self, commands: CommandRunner) -> None:
        self._commands = commands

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
        first, key = self._commands.business_date(start), idempotency_key(key)
        last = self._commands.business_date(end or first + timedelta(days=1))
        if last <= first:
            raise InputError(f"the charge ends on {last}, which is not after its start, {first}")
        measured = [
            Quantity(name=n.strip().upper(), value=decimal(v, n))
            for n, v in (quantities or {}).items()
        ]

        def add(work: UnitOfWork) -> ChargeView:
            books = books_of(work, account)
            owner, zone = books.service(agreement), zone_of_account(books)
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
                rate=rate and work.config.get(Rate, rate).id,
            )
            return charge_view(_created(work, particulars, key, is_dated=start is not None))

        return self._commands.run("charges add", add)

    def cancel(self, charge: str, *, reason: str = "canceled by hand") -> ChargeView:
        """Cancel one that no complete bill holds. It leaves any pending bill."""

        def cancel(work: UnitOfWork) -> ChargeView:
            found, view = _found(work, charge)
            if found.state.bill:
                raise RefusedError(f"the charge is on bill {found.state.bill}. Cancel that first.")
            for source, _ in by_source(work, [found]):
                if source.cancel:
                    source.cancel(work, charge, reason)
                    return view.model_copy(update={"status": ChargeStatus.CANCELED.value})
            found.cancel(reason, work.by)
            rows = work.select(
                SEGMENTS, agreement=found.state.particulars.agreement, source=charge, status=DRAFT
            )
            for draft in work.get_all(BillSegment, (row.id for row in rows)):
                withdraw(work, draft, reason)
            return charge_view(found)

        return self._commands.run("charges cancel", cancel)

    def show(self, charge: str) -> ChargeView:
        return self._commands.read(lambda work: _found(work, charge)[1])

    def list(
        self,
        *,
        account: str | None = None,
        status: str | None = None,
        limit: int | None = None,
        cursor: str | None = None,
    ) -> ChargeList:
        """The charges in force: oldest first, or in pages by their ids."""
        check_limit(limit)
        statuses = [one_of(status, IN_FORCE, "status")] if status else IN_FORCE

        def read(work: UnitOfWork) -> ChargeList:
            owner = account and work.config.get(Account, account).id
            if limit or cursor is not None:
                return self._page(work, owner, statuses, limit, cursor)
            rows = work.select(CHARGES, status=statuses, account=owner)
            # An account's charges lie together, in the store and in the blobs of their items.
            keys, views, found = (
                [e.id for e in sorted(rows, key=attrgetter("account"))],
                ChargeViews(),
                [],
            )
            for first in range(0, len(keys), _LOADED_AT_ONCE):
                some = work.apart()
                charges = some.get_all(BillableCharge, keys[first : first + _LOADED_AT_ONCE])
                found += [view for each in charges for view in views.of(some, each)]
            return ChargeList(charges=sorted(found, key=attrgetter("start", "account", "product")))

        return self._commands.read(read)

    def _page(
        self,
        work: UnitOfWork,
        account: str | None,
        statuses: Any,
        limit: int | None,
        cursor: str | None,
    ) -> ChargeList:
        """A page may end among the many charges that one aggregate holds."""
        first, done = ("", 0) if cursor is None else place_of(cursor, str, int)
        rows = self._commands.select(
            CHARGES,
            ("id", ">=", first),
            limit=limit and limit + 2,
            status=statuses,
            account=account,
        )
        found, views = list[ChargeView](), ChargeViews()
        for charge in work.get_all(BillableCharge, (row.id for row in rows)):
            skipped = done if charge.id == first else 0
            for turn, view in islice(enumerate(views.of(work, charge)), skipped, None):
                if len(found) == limit:
                    return ChargeList(charges=tuple(found), next=cursor_at(charge.id, turn))
                found.append(view)
        return ChargeList(charges=tuple(found))


def _found(work: UnitOfWork, key: str) -> tuple[BillableCharge, ChargeView]:
    charge, item = charge_or_item(work, key)
    views = ChargeViews().of(work, charge) if item else [charge_view(charge)]
    return charge, next(each for each in views if each.id == key)


def _created(work: UnitOfWork, new: Particulars, key: str | None, is_dated: bool) -> BillableCharge:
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
    return work.add(
        BillableCharge.create(
            charge_id, new, work.config.get(Account, new.account).currency, work.by
        )
    )
