"""Usage rules and groups, as they are configured."""

from typing import Annotated, Literal

from pydantic import Field

from meterbook.domain.definition import Definition
from meterbook.domain.metering.channel import Direction
from meterbook.domain.usage.result import Function
from meterbook.domain.values.time_of_use import TimeOfUseMap
from meterbook.domain.values.value import Value


class StandardRule(Value):
    """The total and the peak of everything that the meters measure."""

    type: Literal["standard"] = "standard"


class _Measuring(Value):
    unit: str
    direction: Literal[Direction.IMPORT, Direction.EXPORT] = Direction.IMPORT
    result: str | None = None


class ScalarRule(_Measuring):
    """Usage from register reads, and from readings that span days."""

    type: Literal["scalar"] = "scalar"


class IntervalRule(_Measuring):
    """The sum or the peak of interval data."""

    type: Literal["interval"] = "interval"
    function: Function = "sum"


class TimeOfUseRule(_Measuring):
    """The sum or the peak in each period of a time-of-use map."""

    type: Literal["time_of_use"] = "time_of_use"
    function: Function = "sum"
    map: TimeOfUseMap


Rule = Annotated[
    StandardRule | ScalarRule | IntervalRule | TimeOfUseRule, Field(discriminator="type")
]


class UsageGroup(Definition):
    KIND = "usage_group"

    rules: tuple[Rule, ...]


STANDARD_GROUP = "standard"
"""The group of subscriptions that `bill` sets up."""
