"""`processes ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, command, group
from meterbook.entrypoints.cli.output import say, table

if TYPE_CHECKING:
    from meterbook.application.rating.processes import ProcessList

app = group("Processes that rate forms drive.")


def _show_list(found: "ProcessList") -> None:
    if not found.processes:
        say("There are no processes. A rate form starts one with PROCESS START.")
        return
    table(
        ("Process", "Name", "Account", "Status", "Last step", "Bill"),
        (
            (
                each.id,
                each.name,
                each.account,
                each.status,
                each.steps[-1].action,
                each.steps[-1].bill,
            )
            for each in found.processes
        ),
    )


@command(app, "list", _show_list)
def list_(
    book: Book,
    account: Annotated[str | None, typer.Option(help="Only this account's.")] = None,
    status: Annotated[str | None, typer.Option(help="running, suspended or terminated.")] = None,
) -> "ProcessList":
    """List processes. With --json, each has all its steps."""
    return book.processes.list(account=account, status=status)
