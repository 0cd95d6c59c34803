"""`records ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.batch import show_run
from meterbook.entrypoints.cli.command import Book, BusinessDate, command, group
from meterbook.entrypoints.cli.output import cell, say, table
from meterbook.entrypoints.cli.resources import add_commands, show_updated

if TYPE_CHECKING:
    from meterbook.application.batches.service import RunOutcome
    from meterbook.application.records.collection import Updated
    from meterbook.application.records.service import RecordList
    from meterbook.application.records.views import RecordView

app = group("Partners' usage records (TMF635 or CloudEvents).")
add_commands(app, "records")

Id = Annotated[str, typer.Argument(metavar="ID")]
Type = Annotated[str | None, typer.Option("--type", help="Only this type.")]


@command(app, "rate", show_run)
def rate(book: Book, kind: Type = None, business_date: BusinessDate = None) -> "RunOutcome":
    """Check, guide and rate the records that wait, and add them to charges."""
    return book.records.rate(type=kind, business_date=business_date)


def _show_list(found: "RecordList") -> None:
    table(
        ("Record", "Type", "Date", "Status", "Account", "Amount", "Bills", "Reason"),
        (
            (r.id, r.type, r.date, r.status, r.account, r.amount, r.bills, r.reason)
            for r in found.records
        ),
        "There are no usage records.",
    )
    if found.next:
        say(f"There are more. Go on with --cursor {found.next}")


@command(app, "list", _show_list)
def list_(
    book: Book,
    status: Annotated[str | None, typer.Option(help="Such as rejected or billed.")] = None,
    kind: Type = None,
    account: Annotated[str | None, typer.Option(help="Only those charged to it.")] = None,
    limit: Annotated[int, typer.Option(help="How many.")] = 1000,
    cursor: Annotated[str | None, typer.Option(help="Where the page before ended.")] = None,
) -> "RecordList":
    """List records, in the order in which they came."""
    return book.records.list(status=status, type=kind, account=account, limit=limit, cursor=cursor)


def _show(record: "RecordView") -> None:
    what = f"{record.type or 'of no type'}, {record.date.isoformat()}"
    say(f"Record {record.id}, {what}: {record.status}")
    if record.reason:
        say(f"  {record.reason}")
    for name, value in (("parties", cell(record.parties)), *record.characteristics.items()):
        say(f"  {cell(name)}: {cell(value)}")
    if record.account:
        say()
        table(
            ("Line", "Quantity", "Rate", "Amount"),
            ((e.name, e.quantity, e.rate, e.amount) for e in record.lines),
        )
        bills = f", on {cell(record.bills)}" if record.bills else ""
        price = f"{cell(record.amount)} {record.currency}"
        say(f"\n{price} for {record.account}, in {cell(record.charges)}{bills}")


@command(app, "show", _show)
def show(book: Book, record: Id) -> "RecordView":
    """Show a record with its price, its charges and its bills."""
    return book.records.show(record)


@command(app, "recycle", show_updated)
def recycle(
    book: Book, record: Annotated[str | None, typer.Argument(metavar="[ID]")] = None
) -> "Updated":
    """Have a rejected record tried again by the next rating; or all that the rating rejected."""
    return book.records.recycle(record)


@command(app, "rerate", show_updated)
def rerate(
    book: Book,
    record: Annotated[str | None, typer.Argument(metavar="[ID]")] = None,
    bill: Annotated[str | None, typer.Option(help="All that are on this bill.")] = None,
) -> "Updated":
    """Have the next rating price a record anew. If it was billed, the difference is charged."""
    return book.records.rerate(record, bill=bill)


@command(app, "delete", show_updated)
def delete(book: Book, record: Id) -> "Updated":
    """Withdraw a record that was never billed. Its history stays."""
    return book.records.delete(record)
