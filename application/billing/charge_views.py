"""Billable charges, as users see them."""

import json
from collections.abc import Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import cache

from meterbook.application.billing.items import items_of
from meterbook.application.billing.views import LineView, line_view
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.results import Moment, QuantityView, edges
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.charge_rating import in_currency
from meterbook.domain.billing.particulars import amount_of, lines_of
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.billing.shares import combined
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value, changed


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


class ChargeViews:
    """Shows many charges. They share their equal parts, of which a month has a great many."""

    def __init__(self) -> None:
        self._edges = cache(lambda first, end, zone: edges(Period.of_days(first, end, zone), zone))
        self._quantity = cache(lambda name, text: QuantityView(name=name, value=text))
        self._lines: dict[object, tuple[LineView, ...]] = {}
        self._like: dict[object, ChargeView] = {}

    def of(self, work: UnitOfWork, charge: BillableCharge) -> Iterator[ChargeView]:
        """Transactions that are not aggregated are a charge each."""
        whole, state = self._whole(charge), charge.state
        if not state.is_itemized:
            yield whole
            return
        billed, zone, currency = (
            _billed(work, charge),
            state.terms.zone if state.terms else "",
            state.currency,
        )
        for each in items_of(work, charge):
            lines = self._shown(each.lines or (), currency)
            amount = round_money(sum((line.amount for line in each.lines or ()), ZERO), currency)
            own = {
                "id": each.id,
                **self._edges(each.day, each.day + timedelta(days=1), zone),
                "count": 1,
                "amount": billed.get(each.id) if each.lines is None else amount,
                "quantities": tuple(self._quantity(e.name, str(e.value)) for e in each.quantities),
                "lines": lines,
                "feeds": (each.feed,),
                "transaction": each.transaction,
            }
            yield changed(whole, own)

    def _whole(self, charge: BillableCharge) -> ChargeView:
        """One at a product's price is a copy of the first like it, with its own figures."""
        state, basis, terms = charge.state, charge.state.basis, charge.state.terms
        if not (basis and terms) or terms.earlier or terms.more or state.characteristics:
            return charge_view(charge)
        key = basis[2:], terms.description, terms.zone
        if key not in self._like:
            self._like[key] = charge_view(charge)
        lines = lines_of(basis, state.shares, terms)
        quantities = combined(state.shares).items()
        own = {
            "id": charge.id,
            "account": basis.account,
            "agreement": basis.agreement,
            "status": state.status.value,
            "count": sum(each.count for each in state.shares),
            "amount": state.billed_amount if lines is None else amount_of(lines, terms.currency),
            "quantities": tuple(self._quantity(name, str(value)) for name, value in quantities),
            "bill": state.bill,
            "lines": self._shown(lines or (), terms.currency),
            "feeds": tuple(dict.fromkeys(share.feed for share in state.shares if share.feed)),
        }
        return changed(self._like[key], own)

    def _shown(self, lines: Sequence[Line], currency: str) -> tuple[LineView, ...]:
        key = currency, *((e.name, str(e.quantity), e.unit, str(e.rate), e.amount) for e in lines)
        if key not in self._lines:
            self._lines[key] = tuple(map(line_view, in_currency(lines, currency)))
        return self._lines[key]


def _billed(work: UnitOfWork, charge: BillableCharge) -> dict[str | None, Decimal]:
    if not charge.state.bill or charge.state.particulars.amount is not None:
        return {}
    segments = work.get_all(BillSegment, work.get(Bill, charge.state.bill).state.segments)
    return {part.item: part.rating.total for e in segments for part in e.state.calculation.parts}
