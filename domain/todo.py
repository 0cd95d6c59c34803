"""The one list of things that need a person."""

from enum import StrEnum
from typing import ClassVar, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.values.identity import derived_id
from meterbook.domain.values.period import Instant
from meterbook.domain.values.value import Value


class Concern(Value):
    """Why an aggregate needs a person. It lasts as long as the state that gives rise to it."""

    type: str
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
        cls, subject: str, version: int, concern: Concern, role: str | None, by: Cause
    ) -> Self:
        return cls._create(
            derived_id("T", by.at, subject, version),
            ToDoOpened,
            by,
            type=concern.type,
            subject=subject,
            message=concern.message,
            role=role,
            opened=by.at,
        )

    def complete(self, note: str, by: Cause) -> None:
        self._record(ToDoCompleted, by, note=note)
