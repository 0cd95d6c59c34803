"""`billing send`, `billing sent` and `billing mark-sent`"""

from collections import Counter
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from meterbook.entrypoints.cli.command import Book, command, date_option
from meterbook.entrypoints.cli.output import say, table

if TYPE_CHECKING:
    from collections.abc import Sequence

    from meterbook.application.sending.views import SendingList, SendingView, SendOutcome
    from meterbook.domain.notice import Way

_DOCUMENT = "A bill's id or number, or a credit note's number."
CreditNote = Annotated[bool, typer.Option("--credit-note", help="The bill's credit note.")]


def add_to(app: typer.Typer) -> None:
    command(app, "send", _show_outcome, needs_store=True)(send)
    command(app, "sent", _show_list, needs_store=True)(sent)
    command(app, "mark-sent", lambda one: _show([one]), needs_store=True)(mark_sent)


def _show(documents: "Sequence[SendingView]", empty: str = "") -> None:
    table(
        ("Document", "Copy", "Account", "Status", "When (UTC)", "Way", "Format", "Reason"),
        (
            (
                e.document,
                e.turn if e.turn > 1 else None,
                e.account,
                e.status,
                e.at,
                e.way,
                e.format,
                e.reason,
            )
            for e in documents
        ),
        empty,
    )


def _show_list(found: "SendingList") -> None:
    _show(found.documents, "No send has taken up any such document.")


def _show_outcome(done: "SendOutcome") -> None:
    table(
        ("Document", "Account", "Way", "Format"),
        ((e.document, e.account, e.way, e.format) for e in done.sent),
        "Nothing would go out." if done.dry_run else "Nothing went out.",
    )
    places = Counter(
        f"into {Path(e.file).parent if e.way == 'folder' else e.file}" if e.file else "by mail"
        for e in done.sent
    )
    for place, count in places.items():
        say(f"{count:,} {'would go' if done.dry_run else 'went'} {place}.")
    for each in done.withheld:
        say(f"{each.document} of {each.account} is withheld: {each.reason}.")


def send(
    book: Book,
    bill: Annotated[str | None, typer.Argument(metavar="[BILL]", help=_DOCUMENT)] = None,
    mail: Annotated[
        bool, typer.Option("--mail", help="Mail those whose account has an email. The default.")
    ] = False,
    smtp: Annotated[
        str | None,
        typer.Option(
            help="The mail server; implies --mail. Default: METERBOOK_SMTP.", metavar="URL"
        ),
    ] = None,
    folder: Annotated[Path | None, typer.Option(help="Write a file for each into it.")] = None,
    print_file: Annotated[
        Path | None,
        typer.Option("--print", help="Write one new PDF: FILE.pdf, or a folder for it."),
    ] = None,
    format: Annotated[
        Literal["pdf", "facturx", "cii", "ubl", "html", "camt086"],
        typer.Option(help="Of attachments, and of the folder's files."),
    ] = "pdf",
    only: Annotated[
        Literal["with-email", "without-email"] | None,
        typer.Option(help="Leave the other accounts to another run."),
    ] = None,
    since: Annotated[
        date | None,
        date_option("--since", "Of what was issued before the first send, the first day to go."),
    ] = None,
    credit_note: CreditNote = False,
    again: Annotated[
        bool, typer.Option("--again", help="Send BILL though it has gone out, or may have.")
    ] = False,
    duplex: Annotated[
        bool, typer.Option("--duplex", help="Begin each printed document on a new sheet.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would go. Nothing is sent or stored.")
    ] = False,
    threads: Annotated[
        int | None, typer.Option(help="How many render at once. Default: one a core, up to 4.")
    ] = None,
) -> "SendOutcome":
    """Mail, file or print every invoice and credit note that has not gone out."""
    asked: dict[Way, object] = {"mail": mail or smtp, "folder": folder, "print": print_file}
    return book.billing.send(
        bill,
        by=[way for way, is_asked in asked.items() if is_asked] or "mail",
        to=folder or print_file,
        smtp=smtp,
        format=format,
        only=only,
        since=since,
        credit_note=credit_note,
        again=again,
        duplex=duplex,
        dry_run=dry_run,
        threads=threads,
    )


def sent(
    book: Book,
    bill: Annotated[str | None, typer.Option(help="Only this bill's.")] = None,
    account: Annotated[str | None, typer.Option(help="Only this account's.")] = None,
    status: Annotated[
        str | None, typer.Option(help="queued, sending, in_doubt, delivered or dropped.")
    ] = None,
) -> "SendingList":
    """List what has gone out to customers, and what could not."""
    return book.billing.sent(bill=bill, account=account, status=status)


def mark_sent(
    book: Book,
    bill: Annotated[str, typer.Argument(metavar="BILL", help=_DOCUMENT)],
    credit_note: CreditNote = False,
) -> "SendingView":
    """Record that a document in doubt did go out, or that one was handed over otherwise."""
    return book.billing.mark_sent(bill, credit_note=credit_note)
