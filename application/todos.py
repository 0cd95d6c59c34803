"""To Dos open and close with their cause."""

from datetime import datetime
from typing import Any, NamedTuple

from meterbook.application.journal.journal import Journal
from meterbook.application.journal.ports import ReadModel
from meterbook.application.journal.work import Work
from meterbook.application.results import Moment
from meterbook.domain.aggregate import Aggregate
from meterbook.domain.todo import Concern, ToDo, ToDoStatus
from meterbook.domain.values.value import Value


class ToDoRow(NamedTuple):
    id: str
    status: str
    type: str
    subject: str
    message: str
    role: str | None
    opened: datetime


def _row(todo: ToDo) -> ToDoRow:
    return ToDoRow(todo.id, *(getattr(todo.state, name) for name in ToDoRow._fields[1:]))


TODOS = ReadModel(
    "todos", ToDoRow, ToDo, lambda todo, _: [_row(todo)], indexes=[("subject",), ("status", "type")]
)


def follow_concerns(work: Work) -> None:
    """Keep one To Do open for each changed aggregate that has a concern, and none for the rest."""
    subjects: list[Any] = [
        each for each in work.changed(Aggregate) if hasattr(type(each), "concern")
    ]
    known = [subject.id for subject in subjects if not work.is_new(subject)]
    rows = work.select(TODOS, subject=known, status=ToDoStatus.OPEN) if known else []
    standing = {todo.state.subject: todo for todo in work.get_all(ToDo, (row.id for row in rows))}
    for subject in subjects:
        concern: Concern | None = subject.concern
        if todo := standing.get(subject.id):
            if concern and (concern.type, concern.message) == (todo.state.type, todo.state.message):
                continue
            todo.complete(f"{subject.id} is now {subject.state.status}", work.by)
        if concern:
            work.add(ToDo.open(subject.id, subject.version, concern, None, work.by))


class ToDoView(Value):
    id: str
    status: str
    type: str
    subject: str
    message: str
    role: str | None
    opened: Moment


class ToDoList(Value):
    todos: tuple[ToDoView, ...]


class ToDoService:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def list(self, *, type: str | None = None, include_complete: bool = False) -> ToDoList:
        """What needs a person, oldest first."""
        status = None if include_complete else ToDoStatus.OPEN
        rows = self._journal.select(TODOS, order=("opened", "id"), type=type, status=status)
        return ToDoList(todos=tuple(ToDoView(**row._asdict()) for row in rows))
