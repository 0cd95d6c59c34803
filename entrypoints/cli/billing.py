"""`billing ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, command, group
from meterbook.entrypoints.cli.output import say, span, table

if TYPE_CHECKING:
    from collections.abc import Sequence
    from decimal import Decimal

    from meterbook.application.billing.service import BillList
    from meterbook.application.billing.views import BillSummary, BillView, LineView

app = group("Bills.")

BillId = Annotated[str, typer.Argument(metavar="BILL")]


def show_heading(bill: "BillSummary") -> None:
    say(f"Bill {bill.id}, {bill.status}\nAccount {bill.account}, {span(bill)}")


def show_lines(lines: "Sequence[LineView]", total: "Decimal", currency: str) -> None:
    rows = [(each.name, each.quantity, each.unit, each.rate, each.amount) for each in lines]
    table(
        ("Line", "Quantity", "Unit", "Rate", currency), [*rows, ("Total", None, None, None, total)]
    )


def show_bill(bill: "BillView") -> None:
    show_heading(bill)
    say("Some of its readings are estimates.\n" if bill.estimated else "")
    show_lines(bill.lines, bill.total, bill.currency)


def _show_list(found: "BillList") -> None:
    table(
        ("Bill", "Account", "Period", "Total", "Currency", "Status"),
        ((b.id, b.account, span(b), b.total, b.currency, b.status) for b in found.bills),
        "There are no bills. Make some with `meterbook bill FILE --tariff TARIFF`.",
    )


@command(app, "list", _show_list)
def list_(
    book: Book,
    account: Annotated[str | None, typer.Option(help="Only this account's.")] = None,
    status: Annotated[str | None, typer.Option(help="pending, complete or canceled.")] = None,
) -> "BillList":
    """List bills, oldest first."""
    return book.billing.list(account=account, status=status)


@command(app, "show", show_bill)
def show(book: Book, bill_id: BillId) -> "BillView":
    """Show a bill with its lines."""
    return book.billing.show(bill_id)
