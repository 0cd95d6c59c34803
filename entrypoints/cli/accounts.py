"""`accounts ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, command, group
from meterbook.entrypoints.cli.output import say, table

if TYPE_CHECKING:
    from meterbook.application.billing.accounts import AccountList, AccountView

app = group("Accounts and their balances.")

AccountId = Annotated[str, typer.Argument(metavar="ID")]


def _show_list(found: "AccountList") -> None:
    table(
        ("Account", "Current", "Payoff", "Currency"),
        ((each.id, each.current, each.payoff, each.currency) for each in found.accounts),
        "There are no accounts.",
    )


@command(app, "list", _show_list)
def list_(book: Book) -> "AccountList":
    """List accounts."""
    return book.accounts.list()


def show_account(account: "AccountView") -> None:
    say(f"Account {account.id}, in {account.currency}\n")
    rows = [(each.id, each.current, each.payoff) for each in account.agreements]
    table(("Agreement", "Current", "Payoff"), [*rows, ("Total", account.current, account.payoff)])


@command(app, "show", show_account)
def show(book: Book, account: AccountId) -> "AccountView":
    """Show an account's current and payoff balances."""
    return book.accounts.show(account)
