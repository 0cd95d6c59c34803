"""`charges ...`"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.accounts import Agreement
from meterbook.entrypoints.cli.command import Book, End, Key, Reason, Start, command, group, pairs
from meterbook.entrypoints.cli.output import span, table

if TYPE_CHECKING:
    from meterbook.application.billing.charge_views import ChargeView
    from meterbook.application.billing.charges import ChargeList

app = group("Billable charges: what is billed beside metered usage.")

ChargeId = Annotated[str, typer.Argument(metavar="ID")]


def _show(charges: "Sequence[ChargeView]") -> None:
    table(
        (
            "Charge",
            "Agreement",
            "Product",
            "For",
            "Period",
            "Count",
            "Quantities",
            "Amount",
            "Status",
            "Bill",
        ),
        (
            (
                c.id,
                c.agreement,
                c.product,
                [
                    *(f"{name}={value}" for name, value in (c.parameters | c.group).items()),
                    *filter(None, [c.transaction]),
                ],
                span(c),
                c.count,
                [f"{q.name}={q.value}" for q in c.quantities],
                c.amount,
                c.status,
                c.bill,
            )
            for c in charges
        ),
        "There are no charges.",
    )


@command(app, "add", lambda charge: _show([charge]))
def add(
    book: Book,
    account: Annotated[str, typer.Argument(metavar="ACCOUNT")],
    product: Annotated[str, typer.Argument(metavar="PRODUCT")],
    price: Annotated[str | None, typer.Option("--amount", help="What it costs.")] = None,
    quantities: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A quantity to rate.")
    ] = None,
    rate: Annotated[str | None, typer.Option(help="Default: the agreement's.")] = None,
    agreement: Agreement = None,
    description: Annotated[str | None, typer.Option(help="Its line on the bill.")] = None,
    start: Start = None,
    end: End = None,
    key: Key = None,
) -> "ChargeView":
    """Add a charge for the next bill, with its amount or with quantities to rate."""
    return book.charges.add(
        account,
        product,
        amount=price,
        quantities=pairs(quantities),
        rate=rate,
        agreement=agreement,
        description=description,
        start=start,
        end=end,
        key=key,
    )


@command(app, "list", lambda found: _show(found.charges))
def list_(
    book: Book, account: Annotated[str | None, typer.Option(help="Only this account's.")] = None
) -> "ChargeList":
    """List the charges in force."""
    return book.charges.list(account=account)


@command(app, "show", lambda charge: _show([charge]))
def show(book: Book, charge: ChargeId) -> "ChargeView":
    """Show a charge."""
    return book.charges.show(charge)


@command(app, "cancel", lambda charge: _show([charge]))
def cancel(book: Book, charge: ChargeId, reason: Reason = "canceled by hand") -> "ChargeView":
    """Cancel a charge that no complete bill holds."""
    return book.charges.cancel(charge, reason=reason)
