"""`usage ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, command, group
from meterbook.entrypoints.cli.output import say, span, table

if TYPE_CHECKING:
    from meterbook.application.usage.service import UsageList, UsageView

app = group("Usage transactions.")

UsageId = Annotated[str, typer.Argument(metavar="ID")]


def _show_list(found: "UsageList") -> None:
    table(
        ("Usage transaction", "Subscription", "Period", "Status"),
        ((each.id, each.subscription, span(each), each.status) for each in found.usage),
        "There are no usage transactions.",
    )


@command(app, "list", _show_list)
def list_(
    book: Book,
    subscription: Annotated[str | None, typer.Option(help="Only this subscription's.")] = None,
    status: Annotated[str | None, typer.Option(help="Such as sent or issue_detected.")] = None,
) -> "UsageList":
    """List usage transactions."""
    return book.usage.list(subscription=subscription, status=status)


def _show_usage(usage: "UsageView") -> None:
    say(f"Usage transaction {usage.id}, {usage.status}")
    say(f"Subscription {usage.subscription}, {span(usage)}\n")
    table(
        ("Determinant", "Value", "Unit", "At", "Estimated"),
        (
            (each.name, each.value, each.unit, each.at, each.estimated)
            for each in usage.determinants
        ),
    )
    for name, why in usage.unavailable.items():
        say(f"{name} has no value: {why}")
    for each in usage.exceptions:
        say(f"{each.severity}: {each.message}")


@command(app, "show", _show_usage)
def show(book: Book, usage_id: UsageId) -> "UsageView":
    """Show a usage transaction with its determinants."""
    return book.usage.show(usage_id)
