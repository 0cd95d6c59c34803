"""Master data: named numbers that change over time."""

from typing import Annotated

from pydantic import Field

from meterbook.domain.definition import Definition
from meterbook.domain.values.effective import Effective, Succession
from meterbook.domain.values.number import Setting
from meterbook.domain.values.value import listed


class FactorValue(Effective):
    value: Setting


class Factor(Definition):
    KIND = "factor"

    description: str | None = None
    unit: str | None = None
    prorate: bool = False
    """Whether a bill takes its values weighted by time, and not the one in force at its end."""
    values: Annotated[Succession[FactorValue], Field(min_length=1), listed("value")]
