"""The To Do list."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from meterbook.application.journal.work import Work
from meterbook.application.overview.search import Hit, hit_of
from meterbook.application.overview.today import counts
from meterbook.application.todos import TODOS, ToDoView
from meterbook.domain.aggregate import Aggregate
from meterbook.domain.errors import InputError
from meterbook.domain.todo import ToDoStatus
from meterbook.entrypoints.console.addresses import within_console
from meterbook.entrypoints.console.page import (
    OPERATOR,
    ROWS,
    Answer,
    Pages,
    Question,
    Redirect,
    View,
    Visit,
)
from meterbook.entrypoints.console.remedies import ACTIONS, DESTRUCTIVE, remedies_for, settle
from meterbook.entrypoints.console.rendering import count, sentence, words

pages = Pages()


def described(work: Work, todos: Sequence[ToDoView]) -> list[tuple[ToDoView, Hit, str]]:
    """Each with the page of its subject, and whom that is about."""
    found: list[Any] = work.get_all(Aggregate, (each.subject for each in todos))
    return [(todo, hit_of(each), _about(each)) for todo, each in zip(todos, found, strict=True)]


def _about(subject: Any) -> str:
    state = getattr(subject.state, "seed", None) or getattr(
        subject.state, "envelope", subject.state
    )
    names = (
        "subscription",
        "external_id",
        "service_point",
        "account",
        "file",
        "source",
        "recipient",
        "key",
    )
    return str(next(filter(None, (getattr(state, name, None) for name in names)), subject.id))


def open_about(visit: Visit, *subjects: str) -> list[tuple[ToDoView, list[str]]]:
    """For a subject's own page: its To Dos, each with the actions that the visitor may take."""
    rows = visit.services.journal.select(
        TODOS, subject=subjects, status=ToDoStatus.OPEN, limit=ROWS
    )
    return [(each, _offered(visit, each)) for each in (ToDoView(**row._asdict()) for row in rows)]


def _offered(visit: Visit, todo: ToDoView) -> list[str]:
    return [name for name, remedy in remedies_for(todo).items() if visit.may(remedy.role)]


@pages("GET /todos")
def todo_list(visit: Visit) -> Answer:
    found = visit.book.todos.list(**visit.filters("type", "role"), **visit.paging)
    items = [(*each, _offered(visit, each[0])) for each in visit.read(described, found.todos)]
    shown = {
        "found": found,
        "items": items,
        "offered": [name for name in ACTIONS if any(name in each[3] for each in items)],
        **{
            f"{by}s": visit.read(partial(counts, model=TODOS, by=by, status=ToDoStatus.OPEN))
            for by in ("type", "role")
        },
    }
    return View("todos", shown)


@pages("POST /todos/settle", OPERATOR)
def settle_todos(visit: Visit) -> Answer:
    """An item's own button names it after the action. The others take the ticked ones."""
    action, _, own = (visit.text("action") or "").partition(" ")
    keys = [own] if own else list(dict.fromkeys(visit.texts("todo")))
    if action not in ACTIONS or not 1 <= len(keys) <= ROWS:
        raise InputError(f"tick from 1 to {ROWS} To Dos, then choose what to do with them")
    todos, what = list(map(visit.book.todos.show, keys)), count(len(keys), "To Do")
    if action in DESTRUCTIVE and not visit.is_confirmed:
        items = [
            f"{sentence(words(e.type))}, {about}: {e.message}"
            for e, _, about in visit.read(described, todos)
        ]
        return Question(f"{ACTIONS[action]} {what}?", DESTRUCTIVE[action], ACTIONS[action], items)
    reason, journal = visit.text("reason") or f"{action} in the console", visit.services.journal
    journal.callers.current.run = None
    act = partial(settle, visit.book, journal, todos, action, visit.role or OPERATOR, reason)
    if action not in DESTRUCTIVE and any(each.type == "transaction_error" for each in todos):
        return visit.start(f"{ACTIONS[action]} {what}", act)
    done = act()
    lines = [f"Settled {count(done.settled, 'To Do')}."] if done.settled else []
    lines += (f"Still open, {each.subject}: {each.message}" for each in done.issues)
    return Redirect(
        within_console(visit.text("back") or visit.back), "\n".join(lines), bool(done.issues)
    )
