"""One transaction, and the lifecycle that it obeys alone and in a set.

Its events are not stored one by one: they are read out of the steps of its chunk.
"""

import datetime
from enum import StrEnum
from typing import ClassVar, Literal

from meterbook.domain.aggregate import Aggregate, Event, Step
from meterbook.domain.values.number import Number
from meterbook.domain.values.value import Value


class Status(StrEnum):
    """Of a transaction or a leg."""

    UPLOADED = "UPLD"
    INVALID = "INVL"
    DETERMINED = "INPD"
    ERROR = "EROR"
    IGNORED = "IGNR"
    COMPLETED = "COMP"
    CANCELED = "CNCL"


Failure = Literal[
    "bad_row",
    "duplicate",
    "replaced",
    "feed_invalid",
    "unknown_division",
    "no_rule",
    "unknown_account",
    "bad_parameter",
    "no_price_search",
    "no_price",
    "no_contract",
    "several_contracts",
    "no_period",
    "no_quantities",
    "no_quantity_rule",
    "bad_quantity",
    "no_exchange_rate",
    "rating_failed",
    "hook_failed",
    "not_aggregated",
    "other_leg_failed",
]
"""The cause of an invalid transaction, or of an error."""


class CalculationLine(Value):
    name: str
    identifier: str | None
    group: str | None
    quantity: Number | None
    rate: Number | None
    amount: Number


class Leg(Value):
    number: int
    rule: str
    account: str
    product: str
    parameters: dict[str, str]
    group: dict[str, str | None]
    processing_date: datetime.date
    status: Status
    cause: Failure | None
    reason: str | None
    cycle: str
    agreement: str | None
    price: str | None
    ignore: bool | None
    aggregate: bool | None
    rating: str | None
    quantities: dict[str, Number]
    lines: tuple[CalculationLine, ...]
    amount: Number | None
    """What it costs, if it was rated by itself."""
    waived: bool


class Details(Value):
    """As it came in. An invalid one has only what could be read."""

    source: str
    feed: str
    line: int
    id: str | None
    date: datetime.date | None
    account: str | None
    type: str | None
    amount: Number | None
    direction: str | None
    currency: str | None
    volume: Number | None
    attributes: dict[str, str]


class Uploaded(Event):
    NAME = "uploaded"
    details: Details


class Moved(Event):
    """Every later event says how the transaction was left."""

    division: str | None
    cause: Failure | None
    reason: str | None
    legs: tuple[Leg, ...]


class Invalidated(Moved):
    NAME = "invalidated"


class Replaced(Moved):
    NAME = "replaced"


class Readmitted(Moved):
    NAME = "readmitted"


class Determined(Moved):
    NAME = "determined"


class Priced(Moved):
    NAME = "priced"


class Accepted(Moved):
    NAME = "accepted"


class Measured(Moved):
    NAME = "measured"


class Completed(Moved):
    NAME = "completed"


class Ignored(Moved):
    NAME = "ignored"


class Failed(Moved):
    NAME = "failed"


class CleanedUp(Moved):
    NAME = "cleaned_up"


class RolledBack(Moved):
    NAME = "rolled_back"


class Waived(Moved):
    NAME = "waived"


class Identified(Moved):
    NAME = "identified"


class Disaggregated(Moved):
    NAME = "disaggregated"


class Canceled(Moved):
    NAME = "canceled"


class TransactionState(Value):
    status: Status
    details: Details
    division: str | None = None
    cause: Failure | None = None
    reason: str | None = None
    legs: tuple[Leg, ...] = ()


_UNDER_WAY = (Status.UPLOADED, Status.DETERMINED)
_AT_REST = (Status.UPLOADED, Status.COMPLETED, Status.IGNORED, Status.ERROR)


class Transaction(Aggregate[TransactionState]):
    KIND = "transaction"
    STATE = TransactionState
    LIFECYCLE: ClassVar = {
        Uploaded: Step(None, Status.UPLOADED),
        Invalidated: Step([Status.UPLOADED, Status.INVALID], Status.INVALID),
        Replaced: Step([Status.ERROR, Status.UPLOADED], Status.INVALID),
        Readmitted: Step([Status.INVALID], Status.UPLOADED),
        Determined: Step([Status.UPLOADED], Status.DETERMINED),
        Priced: Step([Status.DETERMINED]),
        Accepted: Step([Status.DETERMINED]),
        Measured: Step([Status.DETERMINED]),
        Completed: Step(_UNDER_WAY, Status.COMPLETED),
        Ignored: Step(_UNDER_WAY, Status.IGNORED),
        Failed: Step(_UNDER_WAY, Status.ERROR),
        CleanedUp: Step([Status.ERROR]),
        RolledBack: Step([Status.ERROR, Status.IGNORED], Status.UPLOADED),
        Waived: Step(_AT_REST),
        Identified: Step(_AT_REST),
        Disaggregated: Step(_AT_REST, Status.UPLOADED),
        Canceled: Step([*_AT_REST, Status.INVALID], Status.CANCELED),
    }
