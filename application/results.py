"""What the services' results share."""

from datetime import datetime
from typing import Annotated

from pydantic import PlainSerializer

from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import Value
from meterbook.domain.values.zone import local

Moment = Annotated[datetime, PlainSerializer(datetime.isoformat, return_type=str, when_used="json")]
"""A time with the offset of the place that it belongs to."""


def edges(period: Period, zone: str) -> dict[str, datetime]:
    """A period as the `start` and `end` of a result."""
    return {"start": local(period.start, zone), "end": local(period.end, zone)}


class Issue(Value):
    """An item that needs attention. The rest of the command was done."""

    type: str
    subject: str
    account: str | None = None
    start: Moment | None = None
    end: Moment | None = None
    message: str


class QuantityView(Quantity):
    at: Moment | None = None

    @classmethod
    def of(cls, quantity: Quantity, zone: str) -> "QuantityView":
        fields = {name: getattr(quantity, name) for name in Quantity.model_fields}
        return cls(**fields | {"at": quantity.at and local(quantity.at, zone)})
