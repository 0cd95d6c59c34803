"""Tells whether a cut keeps one part's usage from being set against another's."""

from decimal import Decimal

from meterbook.domain.billing.proration.parts import Rated
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.number import ZERO


def nets(rated: Rated) -> bool:
    """Whether it may set one part's usage against another's, by export or by a bank."""
    ratings = [part.rating for part in rated.parts]
    return any(_is_net(line) for each in ratings for line in each.lines) or rated.has_bank


def _is_net(line: Line) -> bool:
    names = [each.name for each in line.inputs if each.unit == "kWh"]
    return len({"EXPORT" in name for name in names}) > 1


def netted(rated: Rated) -> tuple[Decimal, ...] | None:
    """What it charges for after netting, and what it saves. None if its lines do not say."""
    lines = [line for part in rated.parts for line in part.rating.lines if _is_net(line)]
    if any(line.quantity is None for line in lines):
        return None
    figures = [sum((abs(line.quantity or ZERO) for line in lines), ZERO)]
    figures += (each.value for each in rated.parts[-1].rating.saved)
    return tuple(round(each, 3) for each in figures)
