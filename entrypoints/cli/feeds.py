"""`feeds ...`"""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meterbook.entrypoints.cli.batch import ChunkSize, Workers
from meterbook.entrypoints.cli.command import (
    Book,
    BusinessDate,
    End,
    Start,
    command,
    date_option,
    group,
    pairs,
)
from meterbook.entrypoints.cli.output import cell, say, table

if TYPE_CHECKING:
    from meterbook.application.feeds.sequences import SequenceOutcome
    from meterbook.application.feeds.service import Upload
    from meterbook.application.feeds.views import FeedList, FeedView, Inspection, RequestList

app = group("Feeds of bank transactions.")

File = Annotated[Path, typer.Argument(metavar="FILE")]
FeedId = Annotated[str, typer.Argument(metavar="FEED")]
OnlyFeed = Annotated[str | None, typer.Option("--feed", help="Only this feed's.")]
OnlySource = Annotated[str | None, typer.Option("--source", help="Only this source's.")]
OnlyDivision = Annotated[str | None, typer.Option("--division", help="Only this division's.")]
OnlyAccount = Annotated[str | None, typer.Option("--account", help="Only this account's.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="FIELD=HEADING", help="Where a field is: a heading, a number, or none."
    ),
]
Defaults = Annotated[
    list[str] | None,
    typer.Option("--default", metavar="FIELD=VALUE", help="For a field that the file lacks."),
]

_LAYOUT = {
    "format": "csv, jsonl, parquet, camt, mt940, ofx, bai2 or nacha. Default: by the content.",
    "implied_decimals": "2 for amounts that are written in cents.",
    "date_order": "dmy, mdy or ymd, where the dates leave it open.",
    "decimal_mark": "A point or a comma, where the numbers leave it open.",
    "separator": "The character between columns.",
    "encoding": "The file's encoding, such as cp1252.",
    "sheet": "The sheet of a workbook.",
}


def _layout(columns: list[str] | None, defaults: list[str] | None) -> dict[str, Any]:
    return {"columns": pairs(columns, "--column"), "defaults": pairs(defaults, "--default")}


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def _show_inspection(found: "Inspection") -> None:
    dates = f", from {found.first_date} to {found.last_date}" if found.first_date else ""
    say(f"{found.file} ({found.format}): {found.transactions:,} transactions{dates}")
    say(f"Their amounts add up to {cell(found.amount)}.")
    if found.invalid:
        say(f"{found.invalid:,} of them could not be read.")
    if found.attributes:
        say(f"Attributes: {cell(found.attributes)}")
    say()
    table(("Type", "Transactions"), found.types.items())


@command(app, "inspect", _show_inspection, _LAYOUT)
def inspect(
    book: Book,
    file: File,
    source: Annotated[str | None, typer.Option(help="Read it as this source's.")] = None,
    columns: Columns = None,
    defaults: Defaults = None,
    **layout: Any,
) -> "Inspection":
    """Say what a file holds. Nothing is stored."""
    return book.feeds.inspect(file, source=source, **_layout(columns, defaults), **layout)


def _show_upload(done: "Upload") -> None:
    invalid = f", of which {done.invalid:,} are invalid" if done.invalid else ""
    say(f"Feed {done.feed}: {done.transactions:,} transactions for {cell(done.amount)}{invalid}.")
    if done.replaced:
        say(f"{done.replaced:,} of them take the place of transactions that had failed.")


@command(app, "upload", _show_upload, _LAYOUT)
def upload(
    book: Book,
    file: File,
    source: Annotated[str, typer.Option(help="Who sent it. Ids are unique within a source.")],
    control_count: Annotated[int | None, typer.Option(help="How many it should have.")] = None,
    control_amount: Annotated[str | None, typer.Option(help="The sum of their amounts.")] = None,
    control_volume: Annotated[str | None, typer.Option(help="The sum of their volumes.")] = None,
    header_date: Annotated[date | None, date_option("--header-date", "The file's date.")] = None,
    external_id: Annotated[str | None, typer.Option(help="The sender's id for the file.")] = None,
    chunk_size: Annotated[int | None, typer.Option(help="Transactions stored together.")] = None,
    columns: Columns = None,
    defaults: Defaults = None,
    **layout: Any,
) -> "Upload":
    """Record a file of transactions."""
    return book.feeds.upload(
        file,
        source,
        control_count=control_count,
        control_amount=control_amount,
        control_volume=control_volume,
        header_date=header_date,
        external_id=external_id,
        chunk_size=chunk_size,
        **_layout(columns, defaults),
        **layout,
    )


def _show_sequence(done: "SequenceOutcome") -> None:
    say(f"Transactions: {_counts(done.transactions) or 'none changed'}.")
    if done.charges:
        say(f"Charges: {_counts(done.charges)}.")
    if bills := sum(run.outcomes.get("bill deleted", 0) for run in done.runs):
        say(f"Pending bills deleted: {bills:,}.")


@command(app, "aggregate", _show_sequence)
def aggregate(
    book: Book,
    feed: OnlyFeed = None,
    source: OnlySource = None,
    division: OnlyDivision = None,
    checksum: Annotated[bool, typer.Option(help="Check the control totals.")] = True,
    duplicate_check: Annotated[bool, typer.Option(help="Check for a repeated header.")] = True,
    business_date: BusinessDate = None,
    chunk_size: ChunkSize = None,
    workers: Workers = None,
) -> "SequenceOutcome":
    """Turn all that is waiting into billable charges."""
    return book.feeds.aggregate(
        feed=feed,
        source=source,
        division=division,
        checksum=checksum,
        duplicate_check=duplicate_check,
        business_date=business_date,
        chunk_size=chunk_size,
        workers=workers,
    )


@command(app, "rollback", _show_sequence)
def rollback(
    book: Book,
    status: Annotated[str, typer.Option(help="EROR or IGNR.")] = "EROR",
    feed: OnlyFeed = None,
    source: OnlySource = None,
    division: OnlyDivision = None,
    start: Start = None,
    end: End = None,
    chunk_size: ChunkSize = None,
    workers: Workers = None,
) -> "SequenceOutcome":
    """Send transactions in error, or ignored ones, back to be aggregated again."""
    return book.feeds.rollback(
        status=status,
        feed=feed,
        source=source,
        division=division,
        start=start,
        end=end,
        chunk_size=chunk_size,
        workers=workers,
    )


@command(app, "disaggregate", _show_sequence)
def disaggregate(
    book: Book,
    start: Annotated[date, date_option("--from", "The first day.")],
    account: OnlyAccount = None,
    customer: Annotated[str | None, typer.Option(help="Its accounts, and its children's.")] = None,
    division: OnlyDivision = None,
    bill_cycle: Annotated[str | None, typer.Option(help="Only this cycle's accounts.")] = None,
    chunk_size: ChunkSize = None,
    workers: Workers = None,
) -> "SequenceOutcome":
    """Undo legs, charges and pending bills, so that `aggregate` prices them anew."""
    return book.feeds.disaggregate(
        start,
        account=account,
        customer=customer,
        division=division,
        bill_cycle=bill_cycle,
        chunk_size=chunk_size,
        workers=workers,
    )


@command(app, "cancel", _show_sequence)
def cancel(
    book: Book, feed: FeedId, chunk_size: ChunkSize = None, workers: Workers = None
) -> "SequenceOutcome":
    """Take a feed out of its charges and pending bills."""
    return book.feeds.cancel(feed, chunk_size=chunk_size, workers=workers)


def _show_list(found: "FeedList") -> None:
    table(
        ("Feed", "Source", "File", "Uploaded (UTC)", "Status", "Amount", "Transactions"),
        (
            (f.id, f.source, f.file, f.uploaded, f.status, f.amount, _counts(f.transactions))
            for f in found.feeds
        ),
        "There are no feeds.",
    )


@command(app, "list", _show_list)
def list_(
    book: Book,
    source: OnlySource = None,
    status: Annotated[str | None, typer.Option(help="UPLD, VALI, INVL or CNCL.")] = None,
) -> "FeedList":
    """List the feeds."""
    return book.feeds.list(source=source, status=status)


def _show_requests(found: "RequestList") -> None:
    table(
        ("Request", "Status", "Account", "Customer", "Made (UTC)", "Cycle", "Charges left"),
        (
            (e.id, e.status, e.account, e.customer, e.created, e.cycle, len(e.skipped) or None)
            for e in found.requests
        ),
        "There are no disaggregation requests.",
    )


@command(app, "requests", _show_requests)
def requests(
    book: Book,
    status: Annotated[str | None, typer.Option(help="PENDING or COMPLETE.")] = None,
    account: Annotated[str | None, typer.Option(help="Only those for this account.")] = None,
    customer: Annotated[str | None, typer.Option(help="Only those for this customer.")] = None,
) -> "RequestList":
    """List the disaggregation requests."""
    return book.feeds.requests(status=status, account=account, customer=customer)


def _show_feed(feed: "FeedView") -> None:
    say(f"Feed {feed.id}, {feed.status}{f': {feed.reason}' if feed.reason else ''}")
    say(f"{feed.file} ({feed.format}) from {feed.source}, uploaded {cell(feed.uploaded)} UTC\n")
    rows = [(status, count, feed.amounts[status]) for status, count in feed.transactions.items()]
    table(("Status", "Transactions", "Amount"), [*rows, ("Came in", feed.count, feed.amount)])
    say("The statuses add up to what came in." if feed.ok else "The statuses do NOT add up.")
    if feed.causes:
        say()
    table(
        ("Status", "Cause", "Transactions", "First line", "Its reason"),
        ((e.status, e.cause, e.count, e.line, e.reason) for e in feed.causes),
    )


@command(app, "show", _show_feed)
def show(book: Book, feed: FeedId) -> "FeedView":
    """Reconcile a feed, and give the causes of its errors."""
    return book.feeds.show(feed)
