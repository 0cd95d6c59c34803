"""`outbox ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, Reason, command, group
from meterbook.entrypoints.cli.output import say, table

if TYPE_CHECKING:
    from meterbook.application.outbox.service import NoticeList, NoticeView, Secret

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
    status: Annotated[
        str | None, typer.Option(help="queued, in_batch, delivered or dropped.")
    ] = None,
    subject: Annotated[str | None, typer.Option(help="Only those about this id.")] = None,
) -> "NoticeList":
    """List notices, oldest first."""
    return book.outbox.list(status=status, subject=subject)


@command(
    app, "retry", lambda found: say(f"{len(found.notices):,} will be tried at the next chance.")
)
def retry(
    book: Book, recipient: Annotated[str | None, typer.Option(help="Only this one's.")] = None
) -> "NoticeList":
    """End the wait of the notices that failed."""
    return book.outbox.retry(recipient=recipient)


@command(app, "drop", lambda notice: say(f"Notice {notice.id} is dropped."))
def drop(
    book: Book,
    notice: Annotated[str, typer.Argument(metavar="ID")],
    reason: Reason = "dropped by hand",
) -> "NoticeView":
    """Give up on a notice, so that the later ones of its subject can go."""
    return book.outbox.drop(notice, reason=reason)


@command(app, "secret", lambda found: say(found.secret))
def secret(
    book: Book,
    recipient: Annotated[str, typer.Argument(help="A service provider, or a hub's listener.")],
    renew: Annotated[bool, typer.Option("--renew", help="Put a new one in its place.")] = False,
) -> "Secret":
    """Print what signs a recipient's webhooks."""
    return book.outbox.secret(recipient, renew=renew)
