"""`transactions ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, End, Start, command, group
from meterbook.entrypoints.cli.feeds import OnlyAccount, OnlyFeed, OnlySource
from meterbook.entrypoints.cli.output import cell, say, table

if TYPE_CHECKING:
    from meterbook.application.feeds.transactions import TransactionHistory, TransactionList

app = group("The transactions of feeds.")


def _show_list(found: "TransactionList") -> None:
    table(
        ("Id", "Line", "Date", "Account", "Type", "Amount", "", "Status", "Products", "Reason"),
        (
            (
                *(t.id, t.line, t.date, t.account, t.type, t.amount, t.currency, t.status),
                *([leg.product for leg in t.legs], t.reason),
            )
            for t in found.transactions
        ),
        "There are no such transactions.",
    )
    if found.more:
        say("There are more. Raise --limit to see them.")


@command(app, "list", _show_list)
def list_(
    book: Book,
    feed: OnlyFeed = None,
    source: OnlySource = None,
    account: OnlyAccount = None,
    status: Annotated[str | None, typer.Option(help="Such as COMP, EROR or INVL.")] = None,
    charge: Annotated[str | None, typer.Option(help="Only those behind this charge.")] = None,
    start: Start = None,
    end: End = None,
    limit: Annotated[int, typer.Option(help="At most this many.")] = 1000,
) -> "TransactionList":
    """List transactions, in the order in which they came."""
    return book.transactions.list(
        feed=feed,
        source=source,
        account=account,
        status=status,
        charge=charge,
        start=start,
        end=end,
        limit=limit,
    )


def _show(found: "TransactionHistory") -> None:
    say(f"Transaction {found.id}, {found.status}{f': {found.reason}' if found.reason else ''}")
    say(f"Line {found.line} of feed {found.feed}, from {found.source}")
    facts = found.date, found.account, found.type, found.direction, found.amount, found.currency
    say(" ".join(filter(None, map(cell, facts))))
    for name, text in found.attributes.items():
        say(f"  {name}: {text}")
    if found.also_in:
        say(f"The same id came in {cell(found.also_in)}.")
    say()
    table(
        (
            "Leg",
            "Account",
            "Product",
            "Parameters",
            "Status",
            "Price",
            "Amount",
            "Charge",
            "Reason",
        ),
        (
            (
                *(e.number, e.account, e.product, [f"{n}={v}" for n, v in e.parameters.items()]),
                *(e.status, e.price, e.amount, "canceled" if e.waived else e.charge, e.reason),
            )
            for e in found.legs
        ),
        "It has no legs.",
    )
    say()
    table(
        ("Time (UTC)", "Event", "By", "Command", "Reason"),
        ((e.at, e.event, e.actor, e.command, e.data.get("reason")) for e in found.events),
    )


@command(app, "show", _show)
def show(
    book: Book,
    transaction: Annotated[str, typer.Argument(metavar="ID")],
    source: OnlySource = None,
    feed: OnlyFeed = None,
) -> "TransactionHistory":
    """Replay one transaction's history."""
    return book.transactions.show(transaction, source=source, feed=feed)
