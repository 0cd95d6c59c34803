"""What canceling a feed, or disaggregating, would change. It raises what the real one would."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from meterbook.application.batches.batch import BatchCall
from meterbook.application.billing.charge_views import ChargeView, charge_view
from meterbook.application.billing.charging import Charging
from meterbook.application.billing.rows import BILLS
from meterbook.application.billing.series import drafts_of
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds import batches, cancellation, disaggregation, requests
from meterbook.application.feeds.cycles import require_no_cycle
from meterbook.application.feeds.pricing import directory_in, refresh
from meterbook.domain.billing.bill import BillStatus
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge
from meterbook.domain.feeds.feed import Feed

CHARGES_SHOWN_MAX = 200


class Effect(NamedTuple):
    before: ChargeView
    after: ChargeView | None
    """None if it goes."""


@dataclass(frozen=True)
class Preview:
    effects: list[Effect]
    """The first of them."""
    charges: int
    transactions: int
    """Those in the charges that change, as often as they are charged."""
    bills: list[str]
    """The pending ones that go."""
    frozen: list[ChargeView]
    """Charges that stay, since a complete bill holds them."""


def cancellation_preview(work: UnitOfWork, key: str) -> Preview:
    """`work` is changed, and must be dropped."""
    feed = work.get(Feed, key)
    require_no_cycle(work, "this cancellation")
    cancellation.opening(work, BatchCall("", 0, work.today, {"feed": key}))
    charges = [charge for charge, _ in cancellation.affected(work, feed)]
    bills = {draft.state.bill for own in drafts_of(work, charges).values() for draft in own}
    legs = sum(share.count for each in charges for share in each.state.shares if share.feed == key)
    shown = sorted(charges, key=_place)[:CHARGES_SHOWN_MAX]
    before = list(map(charge_view, shown))
    bases = dict.fromkeys(each.state.basis for each in shown if each.state.basis)
    charging = Charging(work, directory_in(work, refresh(work)[0]), bases)
    for basis in bases:
        charging.revise(basis, lambda share: None if share.feed == key else share, "")
    charging.settle()
    after = (charge_view(each) if each.state.status in IN_FORCE else None for each in shown)
    return Preview(
        list(map(Effect, before, after)), len(charges), legs, sorted(filter(None, bills)), []
    )


def disaggregation_preview(work: UnitOfWork, since: date, account: str | None) -> Preview:
    require_no_cycle(work, "this disaggregation")
    given = {"from_date": since.isoformat()} | ({"account": account} if account else {})
    call = BatchCall(batches.REQUEST.code, 0, work.today, given)
    named = requests.accounts_behind(work, requests.subjects(work, call))
    accounts = sorted({*named, *requests.requested(work, call)})
    disaggregation.require_whole_charges(work, accounts, since)
    found = sorted(disaggregation.affected(work, accounts, since), key=lambda pair: _place(pair[0]))
    undone, frozen = (
        [charge for charge, bill in found if bool(bill) is is_held] for is_held in (False, True)
    )
    pending = work.select(BILLS, account=accounts, status=BillStatus.PENDING)
    return Preview(
        [Effect(each, None) for each in _views(undone)],
        len(undone),
        sum(share.count for each in undone for share in each.state.shares if share.last >= since),
        [row.id for row in pending],
        _views(frozen),
    )


def _place(charge: BillableCharge) -> tuple[str, ...]:
    basis = charge.state.basis
    return (basis.account, basis.start.isoformat(), basis.product, charge.id) if basis else ()


def _views(charges: Sequence[BillableCharge]) -> list[ChargeView]:
    return list(map(charge_view, charges[:CHARGES_SHOWN_MAX]))
