"""The one list of things that need a person."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.definition import Definition, Reference
from meterbook.domain.values.identity import Key, derived_id
from meterbook.domain.values.period import Instant
from meterbook.domain.values.value import Value

ConcernType = Literal[
    "seeder_error",
    "cycle_route_error",
    "usage_issue",
    "usage_approval",
    "notice_undelivered",
    "bill_segment_error",
    "bill_held",
    "bills_outdated",
    "invoice_unsent",
    "rate_form",
    "feed_invalid",
    "transaction_error",
    "usage_record_rejected",
]


class ToDoRole(Definition):
    """A group of people who work To Dos."""

    KIND = "todo_role"

    description: str | None = None


class ToDoType(Definition):
    """Who works one type of To Do, and how soon."""

    KIND = "todo_type"

    id: ConcernType
    description: str | None = None
    role: Key | None = None
    priority: Annotated[int, Field(ge=1, le=9)] = 5
    """1 comes first."""

    def references(self) -> Iterator[Reference]:
        if self.role:
            yield ToDoRole, self.role


class Concern(Value):
    """Why an aggregate needs a person. It lasts as long as the state that gives rise to it."""

    type: ConcernType
    message: str


class ToDoStatus(StrEnum):
    OPEN = "open"
    COMPLETE = "complete"


class ToDoOpened(Event):
    NAME = "opened"
    type: str
    subject: str
    message: str
    role: str | None
    priority: int
    opened: Instant


class ToDoCompleted(Event):
    NAME = "completed"
    note: str


class ToDoState(Value):
    status: ToDoStatus
    type: str
    subject: str
    message: str
    role: str | None
    priority: int
    opened: Instant
    note: str = ""


class ToDo(Aggregate[ToDoState]):
    KIND = "todo"
    STATE = ToDoState
    LIFECYCLE: ClassVar = {
        ToDoOpened: Step(None, ToDoStatus.OPEN),
        ToDoCompleted: Step([ToDoStatus.OPEN], ToDoStatus.COMPLETE),
    }

    @classmethod
    def open(
        cls, subject: str, turn: int | str, concern: Concern, kind: ToDoType, by: Cause
    ) -> Self:
        """`turn` tells it from the subject's other To Dos."""
        return cls._start(
            derived_id("T", by.at, subject, turn),
            ToDoOpened,
            by,
            type=concern.type,
            subject=subject,
            message=concern.message,
            role=kind.role,
            priority=kind.priority,
            opened=by.at,
        )

    def complete(self, note: str, by: Cause) -> None:
        self._record(ToDoCompleted, by, note=note)
