"""What has gone out and what has not, as users see it."""

from meterbook.application.commands.paging import Listing
from meterbook.application.results import Issue, Moment
from meterbook.application.sending.rows import SendingRow
from meterbook.domain.values.value import Value


class SendingView(Value):
    id: str
    """Of its notice in the outbox."""
    type: str
    document: str
    """Its number as it is printed, such as 12 or CN-1."""
    turn: int
    """From 2 on, it was asked for again."""
    bill: str
    account: str
    status: str
    at: Moment | None
    way: str | None
    format: str | None
    digest: str | None
    """The SHA-256 of the attachment or the file."""
    file: str | None
    attempts: int
    """Those that failed."""
    reason: str | None


class SendingList(Listing):
    documents: tuple[SendingView, ...]


class SendOutcome(Value):
    dry_run: bool
    sent: tuple[SendingView, ...]
    """In a dry run, what would go."""
    withheld: tuple[SendingView, ...]
    """Invoices that were canceled before they went out, and their credit notes."""
    issues: tuple[Issue, ...]
    warnings: tuple[str, ...]


def sending_view(row: SendingRow) -> SendingView:
    shared = {name: getattr(row, name) for name in SendingView.model_fields if name != "turn"}
    return SendingView(**shared, turn=row.copy)
