"""Master data: exchange rates."""

from typing import Annotated

from pydantic import Field, StringConstraints

from meterbook.domain.definition import Definition
from meterbook.domain.values.effective import Effective, Succession
from meterbook.domain.values.number import Setting
from meterbook.domain.values.value import listed


class Quote(Effective):
    value: Annotated[Setting, Field(gt=0)]


class ExchangeRate(Definition):
    """`EUR/USD` is the dollars for one euro. It serves the other way too, if that has none."""

    KIND = "exchange_rate"

    id: Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}/[A-Z]{3}$")]
    values: Annotated[Succession[Quote], Field(min_length=1), listed("value")]
