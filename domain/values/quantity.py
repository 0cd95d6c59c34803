"""Service quantities: what usage hands to rating."""

from meterbook.domain.values.number import Number
from meterbook.domain.values.period import Instant
from meterbook.domain.values.value import Value


class Quantity(Value):
    """A bill determinant, under the name by which a rate form knows it."""

    name: str
    value: Number
    unit: str | None = None
    at: Instant | None = None
    """For a peak, the start of the interval that set it."""
    estimated: bool = False
