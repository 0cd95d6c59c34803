"""Billable charges, as users see them."""

import json
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal

from meterbook.application.billing.items import items_of
from meterbook.application.billing.views import LineView, line_view
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.results import Moment, QuantityView, edges
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.charge_rating import in_currency
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value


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
    lines: tuple[LineView, ...]
    """Those that pass through to the bill."""
    price: str | None
    parameters: dict[str, str]
    group: dict[str, str | None]
    characteristics: dict[str, str]
    feeds: tuple[str, ...]
    transaction: str | None = None
    """Of a charge that is not aggregated."""


def charge_view(charge: BillableCharge) -> ChargeView:
    state, its, basis = charge.state, charge.state.particulars, charge.state.basis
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
        lines=tuple(map(line_view, its.lines)) if its.amount is not None else (),
        price=basis.price if basis else its.post_processing,
        parameters=json.loads(basis.parameters) if basis else {},
        group=json.loads(basis.group) if basis else {},
        characteristics=state.characteristics or {},
        feeds=tuple(dict.fromkeys(share.feed for share in state.shares if share.feed)),
    )


def charge_views(work: UnitOfWork, charge: BillableCharge) -> Iterator[ChargeView]:
    """Transactions that are not aggregated are a charge each."""
    whole, zone = charge_view(charge), charge.state.zone
    if not charge.state.is_itemized:
        yield whole
        return
    billed, currency = _billed(work, charge), work.config.get(Account, whole.account).currency
    for each in items_of(work, charge):
        amount = round_money(sum((line.amount for line in each.lines or ()), ZERO), currency)
        own = {
            "id": each.id,
            **edges(Period.of_days(each.day, each.day + timedelta(days=1), zone), zone),
            "count": 1,
            "amount": billed.get(each.id) if each.lines is None else amount,
            "quantities": tuple(QuantityView.of(one, zone) for one in each.quantities),
            "lines": tuple(map(line_view, in_currency(each.lines or (), currency))),
            "feeds": (each.feed,),
            "transaction": each.transaction,
        }
        yield whole.model_copy(update=own)


def _billed(work: UnitOfWork, charge: BillableCharge) -> dict[str | None, Decimal]:
    if not charge.state.bill or charge.state.particulars.amount is not None:
        return {}
    segments = work.get_all(BillSegment, work.get(Bill, charge.state.bill).state.segments)
    return {part.item: part.rating.total for e in segments for part in e.state.calculation.parts}
