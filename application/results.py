"""What the services' results share."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any

from pydantic import PlainSerializer

from meterbook.domain.errors import InputError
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


def issues_of(aggregates: Iterable[Any], account: str | None = None) -> tuple[Issue, ...]:
    """The concerns of those aggregates that have one."""
    found = []
    for each in aggregates:
        if concern := getattr(each, "concern", None):
            state = each.state
            span = edges(state.period, state.zone) if hasattr(state, "period") else {}
            subject, owner = (
                getattr(state, "bill", None) or each.id,
                getattr(state, "account", account),
            )
            found.append(Issue(**dict(concern), subject=subject, account=owner, **span))
    return tuple(found)


def one_of(given: str | None, known: Iterable[str], what: str) -> str | None:
    """Check a filter, so that a slip of the pen does not pass for an empty list."""
    known = list(known)
    if given is not None and given not in known:
        raise InputError(f"there is no {what} {given!r}. There are: {', '.join(known)}")
    return given


class Document(Value):
    """Where a document was written, or else its text."""

    file: str | None = None
    text: str | None = None


class QuantityView(Quantity):
    at: Moment | None = None

    @classmethod
    def of(cls, quantity: Quantity, zone: str) -> "QuantityView":
        fields = {name: getattr(quantity, name) for name in Quantity.model_fields}
        return cls(**fields | {"at": quantity.at and local(quantity.at, zone)})
