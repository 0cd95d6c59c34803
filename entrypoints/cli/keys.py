"""`keys ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, command, group
from meterbook.entrypoints.cli.output import say, table

if TYPE_CHECKING:
    from meterbook.application.access.keys import KeyList, KeyView, NewKey

app = group("Keys to the HTTP API.")


def _show_new(key: "NewKey") -> None:
    say(f"The {key.role} key {key.name} is below. It is not stored, and cannot be shown again.")
    say(key.secret or "")


@command(app, "create", _show_new)
def create(
    book: Book,
    name: Annotated[str, typer.Argument(help="Who holds it. Events record this.")],
    role: Annotated[str, typer.Option(help="reader, operator, approver or admin.")] = "reader",
) -> "NewKey":
    """Make a key."""
    return book.keys.create(name, role=role)


def _show_list(found: "KeyList") -> None:
    table(
        ("Key", "Name", "Role", "Status", "Created (UTC)"),
        ((k.id, k.name, k.role, k.status, k.created) for k in found.keys),
        "There are no keys.",
    )


@command(app, "list", _show_list)
def list_(book: Book) -> "KeyList":
    """List keys, without their secrets."""
    return book.keys.list()


@command(app, "revoke", lambda key: say(f"The key {key.name} is revoked."))
def revoke(
    book: Book, key: Annotated[str, typer.Argument(help="Its id or its name.")]
) -> "KeyView":
    """Stop a key from working."""
    return book.keys.revoke(key)
