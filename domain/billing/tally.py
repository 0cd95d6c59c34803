"""What the usage records in one charge add up to, before any rounding."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from meterbook.domain.rating.contract import Line
from meterbook.domain.rating.determinants import TAX
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, plain, trimmed
from meterbook.domain.values.value import Value

TAX_LINE_NAME = re.compile(r"(.*): tax at ([0-9.]+)%$", re.DOTALL)
"""Gives back the title and the percent of a `tax_line`."""

_NEGLIGIBLE = Decimal("1E-8")


class RecordTally(Value):
    days: dict[date, int] = {}
    """How many records each local day has."""
    lines: tuple[Line, ...] = ()

    @property
    def count(self) -> int:
        return sum(self.days.values())

    def plus(self, days: Counter[date], lines: Iterable[Line]) -> "RecordTally":
        counts = Counter(self.days)
        counts.update(days)
        return RecordTally(
            days=dict(sorted((+counts).items())), lines=summed((*self.lines, *lines))
        )

    def billed_lines(self, currency: str) -> tuple[Line, ...]:
        ordered = sorted(self.lines, key=lambda each: (each.identifier == TAX, each.source_line))
        lines = [self._billed(each, currency) for each in ordered]
        if lines and lines[-1].identifier == TAX and not any(each.source_line for each in lines):
            # A partner has stated the amount with tax, so the tax takes what rounding leaves.
            gross = round_money(sum((each.amount for each in ordered), ZERO), currency)
            tax = gross - sum((each.amount for each in lines[:-1]), ZERO)
            lines[-1] = lines[-1].model_copy(update={"amount": tax})
        return tuple(lines)

    def _billed(self, line: Line, currency: str) -> Line:
        """It shows a rate only if that is what all its records paid."""
        off = abs((line.quantity or ZERO) * (line.rate or ZERO) - line.amount)
        figures = {
            "amount": round_money(line.amount, currency),
            "quantity": line.quantity and trimmed(line.quantity),
            "rate": line.rate if off <= _NEGLIGIBLE * self.count else None,
        }
        return line.model_copy(update=figures)


def negated(lines: Iterable[Line]) -> list[Line]:
    return [
        each.model_copy(
            update={"amount": ZERO - each.amount, "quantity": each.quantity and -each.quantity}
        )
        for each in lines
    ]


def summed(lines: Iterable[Line]) -> tuple[Line, ...]:
    """One line for each name, identifier and unit, unless it comes to nothing."""
    groups: dict[object, list[Line]] = {}
    for line in lines:
        groups.setdefault((line.name, line.identifier, line.unit, line.taxes), []).append(line)
    found = (own[0] if len(own) == 1 else _sum(own) for own in groups.values())
    return tuple(each for each in found if each.amount or each.quantity)


def _sum(lines: list[Line]) -> Line:
    quantities = [each.quantity for each in lines if each.quantity is not None]
    if lines[0].identifier == TAX and len(quantities) < len(lines):
        quantities = []
    figures = {
        "amount": sum((each.amount for each in lines), ZERO),
        "quantity": sum(quantities, ZERO) if quantities else None,
    }
    return lines[-1].model_copy(update=figures)


def tax_line(title: str, percent: Decimal, tax: Decimal) -> Iterator[Line]:
    if tax:
        name = f"{title}: tax at {plain(trimmed(percent))}%"
        yield Line(name=name, amount=tax, identifier=TAX, source_line=0)
