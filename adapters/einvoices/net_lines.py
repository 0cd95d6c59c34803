"""A bill's lines without any tax, each with its share of the taxes that it bears.

A printed line may include tax, and the tax that usage records bring is a printed line of its own.
The standards know neither. Here the lines' nets and their shares add up to the bill's total.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal

from meterbook.application.billing.invoice import Charged, Invoice, InvoiceLine, Service
from meterbook.application.billing.views import TaxView
from meterbook.domain.billing.tally import TAX_LINE_NAME
from meterbook.domain.errors import RefusedError
from meterbook.domain.values.money import minor_unit, round_money
from meterbook.domain.values.number import ONE, ZERO

_DRIFT_SHARE_MAX = Decimal("0.005")


@dataclass(frozen=True)
class NetLine:
    name: str
    product: str | None
    quantity: Decimal | None
    unit: str | None
    rate: Decimal | None
    """Only if the quantity at this rate comes to the net."""
    net: Decimal
    taxes: tuple[TaxView, ...]
    first_day: date
    last_day: date
    estimated: bool
    service: Service
    charged: Charged


def net_lines(invoice: Invoice) -> list[NetLine]:
    return [
        line
        for service in invoice.services
        for charged in service.charged
        for line in _of_segment(service, charged, invoice.bill.currency)
    ]


def _of_segment(service: Service, charged: Charged, currency: str) -> Iterator[NetLine]:
    if own := next((each for each in charged.lines if each.is_own_tax), None):
        raise RefusedError(
            f"its line {own.name!r} is a tax that the rate form works out itself, so its rate is "
            "not known. Declare it with TAX, and rebill."
        )
    lines = [_net(e, service, charged, currency) for e in charged.lines if not e.is_stated_tax]
    stated: dict[Decimal, NetLine] = {}
    for each in (each for each in charged.lines if each.is_stated_tax):
        line = _taxed_by(_net(each, service, charged, currency))
        percent, amount = line.taxes[0].percent, each.amount
        amount += stated[percent].taxes[0].amount if percent in stated else 0
        taxable = round_money(amount * 100 / percent, currency) if percent else ZERO
        stated[percent] = _bearing(line, taxable, amount)
    if not stated:
        yield from lines
        return
    bearers = [each for each in lines if not each.taxes]
    if lines and not bearers:
        (first, *others) = stated.values()
        yield from _shared(lines, first.taxes[0], currency)
        yield from (_bearing(each, ZERO, each.taxes[0].amount) for each in others)
        return
    yield from (each for each in lines if each.taxes)
    yield from _by_stated_rate(bearers, list(stated.values()), currency)


def _net(line: InvoiceLine, service: Service, charged: Charged, currency: str) -> NetLine:
    net = line.taxes[0].taxable if line.taxes else line.amount
    holds = round_money((line.quantity or ZERO) * (line.rate or ZERO), currency) == net
    first_day = line.start.date()
    return NetLine(
        name=line.name.strip() or line.product or service.agreement,
        product=line.product,
        quantity=line.quantity,
        unit=line.unit,
        rate=line.rate if holds else None,
        net=net,
        taxes=line.taxes,
        first_day=first_day,
        last_day=max(first_day, (line.end - timedelta(seconds=1)).date()),
        estimated=line.estimated,
        service=service,
        charged=charged,
    )


def _taxed_by(tax_line: NetLine) -> NetLine:
    """A line for what a stated tax was charged on. Only its name says what that is."""
    found = TAX_LINE_NAME.fullmatch(tax_line.name)
    name, percent = found.groups() if found else (tax_line.name, "0")
    tax = TaxView(
        name="Tax",
        percent=Decimal(percent),
        taxable=ZERO,
        amount=ZERO,
        included=True,
        category="standard",
        wording=None,
    )
    return replace(tax_line, name=name, quantity=None, unit=None, rate=None, taxes=(tax,))


def _bearing(line: NetLine, net: Decimal, tax: Decimal) -> NetLine:
    return replace(line, net=net, taxes=(_share(line.taxes[0], net, tax),))


def _share(tax: TaxView, taxable: Decimal, amount: Decimal) -> TaxView:
    return tax.model_copy(update={"taxable": taxable, "amount": amount})


def _by_stated_rate(
    lines: Sequence[NetLine], by_rate: Sequence[NetLine], currency: str
) -> Iterator[NetLine]:
    """A printed line sums records of any rate, so where rates differ, each gets a line instead."""
    lowest, *others = sorted(by_rate, key=lambda each: each.taxes[0].percent)
    net, tax = sum((each.net for each in lines), ZERO), lowest.taxes[0]
    rest = net - sum(each.net for each in by_rate)
    # What the rates leave over bore no tax, unless the rounding of single records explains it.
    drift = max(minor_unit(currency) * len(by_rate), min(ONE, abs(tax.amount) * _DRIFT_SHARE_MAX))
    if rest * net > 0 and abs(rest) * tax.percent / 100 > drift:
        yield from by_rate
        yield replace(lowest, net=rest, taxes=())
    elif others or not lines:
        yield _bearing(lowest, lowest.net + rest, tax.amount)
        yield from others
    else:
        yield from _shared(lines, tax, currency)


def _shared(lines: Sequence[NetLine], tax: TaxView, currency: str) -> Iterator[NetLine]:
    shares = [round_money(each.net * tax.percent / 100, currency) for each in lines]
    shares[max(range(len(lines)), key=lambda n: abs(lines[n].net))] += tax.amount - sum(shares)
    for line, share in zip(lines, shares, strict=True):
        yield replace(line, taxes=(*line.taxes, _share(tax, line.net, share)))
