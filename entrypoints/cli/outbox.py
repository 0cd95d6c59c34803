"""`outbox ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, command, group
from meterbook.entrypoints.cli.output import table

if TYPE_CHECKING:
    from meterbook.application.outbox.service import NoticeList

app = group("Notices to recipients.")


def _show_list(found: "NoticeList") -> None:
    table(
        ("Notice", "Type", "Subject", "Recipient", "By", "Run", "Status", "Last failure"),
        (
            (
                n.id,
                n.type,
                n.subject,
                n.recipient,
                n.batch or n.transport,
                n.batch_run,
                n.status,
                n.reason,
            )
            for n in found.notices
        ),
        "There are no notices.",
    )


@command(app, "list", _show_list)
def list_(
    book: Book,
    status: Annotated[str | None, typer.Option(help="queued, in_batch or delivered.")] = None,
    subject: Annotated[str | None, typer.Option(help="Only those about this id.")] = None,
) -> "NoticeList":
    """List notices, oldest first."""
    return book.outbox.list(status=status, subject=subject)
