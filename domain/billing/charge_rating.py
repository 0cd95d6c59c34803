"""Gives a billable charge its lines, on a bill or ahead of one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal

from meterbook.domain.billing.agreement import RateAssignment, ServiceAgreement
from meterbook.domain.billing.particulars import Item, Particulars
from meterbook.domain.billing.proration.parts import rated_in_turn
from meterbook.domain.billing.rates_in_force import ContextFactory, forms_in_force
from meterbook.domain.billing.segment import RatedPart, with_lines
from meterbook.domain.billing.tally import tax_line
from meterbook.domain.engine import versioned
from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.inputs import Inputs, definition
from meterbook.domain.rating.contract import Line, Rating, RatingInputs, RiderLine
from meterbook.domain.rating.form import compile_form
from meterbook.domain.rating.rate import Rate
from meterbook.domain.values.effective import in_turn
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import changed

FEE = "FEE"
"""In the form for a price's shorthand, it begins each line's name, and stands for the product's."""


@dataclass(frozen=True)
class ChargeRater:
    inputs: Inputs
    contexts: ContextFactory
    agreement: ServiceAgreement | None
    currency: str
    rounded_to: Decimal | None = None

    def parts(self, charge: Particulars) -> list[RatedPart]:
        if charge.amount is not None:
            name = charge.description or charge.product
            whole = Line(name=name, amount=charge.amount, identifier=charge.product, source_line=0)
            return [_part(charge, charge.period, charge.lines or [whole])]
        parts = self._rated(charge, _added(charge.quantities, charge.earlier))
        if charge.earlier:
            parts = list(map(_less, parts, self._rated(charge, charge.earlier)))
        if charge.lines:
            parts[-1] = with_lines(parts[-1], [*parts[-1].rating.lines, *charge.lines])
        return parts

    def itemized(self, charge: Particulars, items: Sequence[Item]) -> list[RatedPart]:
        parts = []
        for item in items:
            day, rated_on = (
                Period.of_days(each, each + timedelta(days=1), charge.zone)
                for each in (item.day, item.processing_date)
            )
            lines = item.lines
            if lines is None:
                own = {"period": rated_on, "quantities": item.quantities}
                lines = self.lines(changed(charge, own))
            named = (
                changed(each, {"name": f"{each.name}, {item.transaction}"})
                for each in in_currency(lines, self.currency)
            )
            parts.append(_part(charge, day, named, item.id))
        return parts

    def lines(self, charge: Particulars) -> tuple[Line, ...]:
        """For a rating that has no segment of its own, and so can do nothing but give lines."""
        parts = self.parts(charge)
        ratings = [each.rating for each in parts]
        if warning := next((text for each in ratings for text in each.warnings), None):
            raise RefusedError(f"the rate {charge.rate} warns: {warning}")
        if any(each.effects for each in ratings):
            raise RefusedError(
                f"the rate {charge.rate} has effects, so its price must aggregate and not rate"
            )
        return tuple(
            line.model_copy(
                update={"inputs": (), "rider": cited(self.inputs, part, line, charge.zone)}
            )
            for part in parts
            for line in part.rating.lines
        )

    def _rated(self, charge: Particulars, quantities: Sequence[Quantity]) -> list[RatedPart]:
        given = RatingInputs(
            charge.period, charge.zone, self.currency, quantities, rounded_to=self.rounded_to
        )
        if charge.form:
            title = charge.description or charge.product
            lines = compile_form(charge.form, f"the price of {charge.product}").rate(given).lines
            # A tier that the quantity does not reach gets no line.
            lines = tuple(each for each in lines if each.quantity != 0) or lines[:1]
            named = (changed(e, {"name": e.name.replace(FEE, title, 1)}) for e in lines)
            return [_part(charge, charge.period, named)]
        agreement = self.agreement
        rates = [RateAssignment(rate=charge.rate)] if charge.rate else agreement and agreement.rates
        given = replace(given, context=self.contexts(agreement, charge.period, charge.zone))
        code = agreement.rate_code if agreement else None
        return rated_in_turn(
            [*forms_in_force(self.inputs, rates or (), charge.period, given, code)]
        )


def in_currency(lines: Iterable[Line], currency: str) -> list[Line]:
    """Lines out of a frame have lost their currency's number of places."""
    return [changed(each, {"amount": round_money(each.amount, currency)}) for each in lines]


def cited(inputs: Inputs, part: RatedPart, line: Line, zone: str) -> RiderLine | None:
    """The line of a configured rate that made a line of a bill."""
    if line.rider or not (part.rate and line.source_line):
        return line.rider
    rate = definition(inputs, Rate, part.rate)
    text = next(in_turn(rate.versions, part.period, zone))[0].source.split("\n")
    return RiderLine(form=rate.title, text=text[line.source_line - 1].strip())


def _part(
    charge: Particulars, period: Period, lines: Iterable[Line], item: str | None = None
) -> RatedPart:
    lines = tuple(lines)
    rating = Rating(lines=lines, total=sum((each.amount for each in lines), ZERO))
    return RatedPart(period=period, rate=charge.rate, rating=rating, item=item)


def _added(own: Sequence[Quantity], earlier: Sequence[Quantity]) -> Sequence[Quantity]:
    totals = {each.name: each for each in earlier}
    for each in own:
        before = totals[each.name].value if each.name in totals else ZERO
        totals[each.name] = changed(each, {"value": before + each.value})
    return list(totals.values()) if earlier else own


def _less(whole: RatedPart, earlier: RatedPart) -> RatedPart:
    return with_lines(whole, less(whole.rating.lines, earlier.rating.lines))


def less(whole: Sequence[Line], earlier: Sequence[Line]) -> list[Line]:
    """What some lines add to earlier ones."""
    lines = list(_differences(whole, earlier))
    # A charge that adds nothing, as under a maximum, still shows on its bill.
    return [each for each in lines if each.amount or each.quantity] or lines[:1]


def with_tax(parts: list[RatedPart], charge: Particulars, currency: str) -> list[RatedPart]:
    net = sum((each.rating.total for each in parts), ZERO)
    tax = round_money(net * charge.tax_percent / 100, currency)
    lines = tax_line(charge.description or charge.product, charge.tax_percent, tax)
    return [*parts[:-1], with_lines(parts[-1], [*parts[-1].rating.lines, *lines])]


@versioned
def namesakes(lines: Sequence[Line]) -> list[Line]:
    """The earlier lines that are subtracted: all, even those that share a name."""
    return list(lines)


def _differences(whole: Sequence[Line], earlier: Sequence[Line]) -> Iterator[Line]:
    before = namesakes(earlier)
    for line in whole:
        if old := next(
            (each for each in before if (each.name, each.taxes) == (line.name, line.taxes)), None
        ):
            before.remove(old)
            change: dict[str, object] = {"quantity": None, "rate": None}
            if line.quantity is not None and old.quantity is not None and line.rate == old.rate:
                change = {"quantity": line.quantity - old.quantity}
            line = line.model_copy(update=change | {"amount": line.amount - old.amount})
        yield line
    for old in before:
        quantity = old.quantity and -old.quantity
        yield changed(old, {"amount": ZERO - old.amount, "quantity": quantity})
