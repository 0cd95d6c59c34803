"""Gives each line of a segment the taxes that it bears, and a bill's segments their shares."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import islice

from meterbook.domain.billing.agreement import Account, AgreementType, ServiceAgreement
from meterbook.domain.billing.segment import Calculation, RatedPart, with_lines
from meterbook.domain.billing.tally import TAX_LINE_NAME
from meterbook.domain.billing.taxes import Tax
from meterbook.domain.metering.inputs import Inputs, definition, found_in
from meterbook.domain.rating.contract import Line, Rating
from meterbook.domain.rating.determinants import TAX
from meterbook.domain.values.money import minor_unit, round_money, split_money
from meterbook.domain.values.number import ZERO, trimmed
from meterbook.domain.values.period import Period
from meterbook.domain.values.tax import (
    TaxAmount,
    TaxedPart,
    TaxRate,
    by_rate,
    tax_by_line,
    taxes_on,
)
from meterbook.domain.values.value import changed
from meterbook.domain.values.zone import midnight

_SHARED_BY_DAYS = "Where a tax changes, its lines are shared by days."


class Taxation:
    """The taxes of an agreement, or of a product that is charged to it."""

    def __init__(
        self,
        inputs: Inputs,
        agreement: ServiceAgreement,
        zone: str,
        product_taxes: Sequence[str] | None = None,
    ) -> None:
        self._inputs, self._zone = inputs, zone
        self._account = definition(inputs, Account, agreement.account)
        keys = agreement.taxes if product_taxes is None else product_taxes
        if keys is None and (kind := found_in(inputs, AgreementType, agreement.type)):
            keys = kind.taxes
        self._taxes = [definition(inputs, Tax, key) for key in dict.fromkeys(keys or ())]
        self.notes: list[str] = []
        self.spares_given = False
        """Whether lines that no form made have their tax stated, as a partner's amounts do."""

    @property
    def changes(self) -> list[datetime]:
        dated = (at.date() for e in self._account.exemptions for at in (e.start, e.end) if at)
        days = {*(day for each in self._taxes for day in each.changes), *dated}
        return [midnight(day, self._zone) for day in sorted(days)]

    def taxed(self, parts: Sequence[RatedPart], used: Period | None = None) -> list[RatedPart]:
        """`used` is the time in which a charge's transactions lie, if less than its period."""
        if not (self._taxes or any(e.taxes for part in parts for e in part.rating.lines)):
            return list(parts)
        return [each for part in parts for each in self._in_pieces(part, used or part.period)]

    def like(self, part: RatedPart, others: Sequence[TaxedPart]) -> list[RatedPart]:
        """A discount bears the taxes of what it comes off. So does a top-up that has no others."""
        others = [each for each in others if each.amount > 0] or others
        has_own = self._taxes or all(each.is_stated or not each.taxes for each in others)
        if not others or (has_own and part.rating.total >= 0):
            return self.taxed([part])
        weights = [each.amount if each.amount > 0 else Decimal(1) for each in others]
        lines = [
            changed(piece, {"taxes": like.taxes})
            for line in part.rating.lines
            for piece, like in zip(
                _shared(line, weights, self._account.currency), others, strict=True
            )
        ]
        return [with_lines(part, lines)]

    def rates_on(self, day: date, declared: Sequence[TaxRate] = ()) -> tuple[TaxRate, ...]:
        """A tax that a rate form declares takes the place of the configured one of its name."""
        return tuple(rate for rate, _ in self._rates_on(day, declared, ()))

    def _rates_on(
        self, day: date, declared: Sequence[TaxRate], overruled: Collection[str]
    ) -> Iterator[tuple[TaxRate, TaxRate]]:
        """Each as it is charged, and as it would be without an exemption."""
        found: list[tuple[set[str], TaxRate]] = []
        for rate in declared:
            known = found_in(self._inputs, Tax, rate.name)
            found.append(({rate.name}, changed(rate, {"code": known.code}) if known else rate))
        for tax in self._taxes:
            names = {tax.id, tax.name or tax.id}
            if (own := tax.rate_on(day)) and names.isdisjoint(
                {*overruled, *(e.name for e in declared)}
            ):
                found.append((names, own))
        exemptions = [each for each in self._account.exemptions if each.holds_on(day)]
        for names, rate in found:
            exemption = next((e for e in exemptions if e.tax is None or e.tax in names), None)
            yield exemption.applied_to(rate) if exemption and rate.percent else rate, rate

    def _in_pieces(self, part: RatedPart, used: Period) -> Iterator[RatedPart]:
        lines, currency = part.rating.lines, self._account.currency
        declared = {rate.name for each in lines for rate in each.taxes}
        pieces = used.split(self.changes)
        days = [each.dates(self._zone)[0] for each in pieces]
        if len({tuple(self._line(e, day, declared) for e in lines) for day in days}) == 1:
            yield with_lines(part, [self._line(each, days[0], declared) for each in lines])
            return
        self.notes = [_SHARED_BY_DAYS]
        weights = [Decimal(each.days(self._zone)) for each in pieces]
        shared = zip(*(_shared(each, weights, currency) for each in lines), strict=True)
        for turn, (piece, day, own) in enumerate(zip(pieces, days, shared, strict=True)):
            # What the form saves and causes stays with the first piece.
            rating = part.rating if not turn else Rating(lines=(), total=ZERO)
            its = changed(part, {"period": piece, "rating": rating})
            yield with_lines(its, [self._line(each, day, declared) for each in own])

    def _line(self, line: Line, day: date, declared: Collection[str]) -> Line:
        if line.identifier == TAX or (self.spares_given and not line.source_line):
            return line
        pairs = list(self._rates_on(day, line.taxes, declared))
        figures: dict[str, object] = {"taxes": tuple(rate for rate, _ in pairs)}
        after, before = (
            (sum(e.percent for e in own if e.included) for own in zip(*pairs, strict=True))
            if pairs
            else (0, 0)
        )
        if before != after:
            # An exempt customer does not pay the tax that the price includes.
            amount = round_money(
                line.amount * (100 + after) / (100 + before), self._account.currency
            )
            figures |= {"amount": amount, "rate": None}
        return changed(line, figures)


def _shared(line: Line, weights: Sequence[Decimal], currency: str) -> list[Line]:
    amounts, whole = split_money(line.amount, weights, currency), sum(weights)
    quantities = (line.quantity and trimmed(round(line.quantity * e / whole, 6)) for e in weights)
    return [
        changed(line, {"amount": amount, "quantity": quantity})
        for amount, quantity in zip(amounts, quantities, strict=True)
    ]


def stated_taxes(calculation: Calculation, currency: str) -> Iterator[TaxAmount]:
    """Those that usage records brought as lines: from their type's percent, or a partner's."""
    lines = () if calculation.is_usage else calculation.lines
    stated = [
        (each, Decimal(found[2]))
        for each in lines
        if each.identifier == TAX
        and not each.source_line
        and (found := TAX_LINE_NAME.match(each.name))
    ]
    for line, percent in stated:
        taxable = round_money(line.amount * 100 / percent, currency) if percent else ZERO
        taxable = taxable if line.quantity is None else round_money(line.quantity, currency)
        rate = TaxRate(name="Tax", percent=percent, included=True, is_stated=True)
        is_whole = (
            line.quantity is None
            and len(stated) == 1
            and abs(calculation.net - taxable) * percent <= 100 * minor_unit(currency)
        )
        yield TaxAmount(
            rate=rate, taxable=calculation.net if is_whole else taxable, amount=line.amount
        )


def line_taxes(calculations: Sequence[Calculation], currency: str) -> list[list[list[TaxAmount]]]:
    """Of one document's segments: for each line of each, its shares."""
    every = [each.lines for each in calculations]
    lines = [line for own in every for line in own]
    if not any(each.taxes for each in lines):
        return [[[] for _ in own] for own in every]
    shares = iter(tax_by_line(lines, currency))
    return [list(islice(shares, len(own))) for own in every]


def taxes_of(calculations: Sequence[Calculation], currency: str) -> tuple[TaxAmount, ...]:
    """Of one document's segments, by rate."""
    own = taxes_on([line for each in calculations for line in each.lines], currency)
    stated = [one for each in calculations for one in stated_taxes(each, currency)]
    return (*own, *by_rate(stated)) if stated else own


def taxed_parts(calculation: Calculation, currency: str) -> Iterator[TaxedPart]:
    stated = next(stated_taxes(calculation, currency), None)
    own = (TaxRate(name=stated.rate.name, percent=stated.rate.percent),) if stated else ()
    for line in (each for each in calculation.lines if each.identifier != TAX):
        yield TaxedPart(taxes=line.taxes or own, amount=line.amount, is_stated=bool(own))
