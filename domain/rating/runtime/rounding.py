"""The ways of rounding that a form can declare."""

from decimal import Context, Decimal
from enum import StrEnum
from typing import NamedTuple

from meterbook.domain.rating.limits import AMOUNT_DIGITS_MAX
from meterbook.domain.values.money import round_to

FEWER_DIGITS = Context(prec=28)
"""Dividing by a share and multiplying again must not tip a half cent."""


class Rounding(StrEnum):
    LINES = "LINES"
    TOTAL = "TOTAL"


class RoundedOnce(NamedTuple):
    """What ROUNDING "TOTAL" needs to settle a part of a period."""

    source_line: int
    before: Decimal
    """The unrounded total of the earlier parts."""


def as_printed(amount: Decimal, share: Decimal, unit: Decimal) -> Decimal:
    """What comes to a rounded amount once the lines are multiplied by their share of the period."""
    if amount.adjusted() >= AMOUNT_DIGITS_MAX:  # Its line is refused, if it has one.
        return amount
    if share == 1:
        return round_to(amount, unit)
    return round_to(FEWER_DIGITS.plus(amount * share), unit) / share
