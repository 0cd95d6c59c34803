"""`todos ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, command, group
from meterbook.entrypoints.cli.output import table

if TYPE_CHECKING:
    from meterbook.application.todos import ToDoList

app = group("Things that need a person.")


def _show_list(found: "ToDoList") -> None:
    table(
        ("To Do", "Status", "Type", "Role", "Subject", "Message"),
        ((t.id, t.status, t.type, t.role, t.subject, t.message) for t in found.todos),
        "There is nothing to do.",
    )


@command(app, "list", _show_list)
def list_(
    book: Book,
    kind: Annotated[str | None, typer.Option("--type", help="Only this type.")] = None,
    include_complete: Annotated[bool, typer.Option("--all", help="Complete ones too.")] = False,
) -> "ToDoList":
    """List open To Dos."""
    return book.todos.list(type=kind, include_complete=include_complete)
