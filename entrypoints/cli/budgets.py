"""`budgets ...`"""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.accounts import show_account
from meterbook.entrypoints.cli.command import Book, BusinessDate, command, date_option, group
from meterbook.entrypoints.cli.output import cell, say, table

if TYPE_CHECKING:
    from meterbook.application.billing.budgets import BudgetList, BudgetOutcome, Recommendation

app = group("Non-billed budgets: level payments on a schedule.")

AccountId = Annotated[str, typer.Argument(metavar="ACCOUNT")]
Covers = Annotated[
    list[str] | None, typer.Option("--cover", help="An agreement. Default: all that are eligible.")
]


@command(
    app, "recommend", lambda it: say(f"{it.amount} {it.currency} a month, for {cell(it.covers)}")
)
def recommend(book: Book, account: AccountId, covers: Covers = None) -> "Recommendation":
    """Recommend a monthly amount from the last year's bills."""
    return book.budgets.recommend(account, covers=covers or ())


def _show_budget(budget: "BudgetOutcome") -> None:
    kind = "monitored" if budget.monitored else "unmonitored"
    say(f"Budget {budget.agreement}, {kind}, {budget.status}")
    say(f"{budget.amount} a month from {budget.first_due}, for {cell(budget.covers)}\n")
    show_account(budget.balances)


@command(app, "enroll", _show_budget)
def enroll(
    book: Book,
    account: AccountId,
    level: Annotated[str | None, typer.Option("--amount", help="Default: as recommended.")] = None,
    covers: Covers = None,
    monitored: Annotated[
        bool, typer.Option("--monitored/--unmonitored", help="Whether a payment due is a debt.")
    ] = True,
    first_due: Annotated[date | None, date_option("--first-due", "Default: today.")] = None,
    agreement: Annotated[str | None, typer.Option(help="Its id. Default: ACCOUNT-BUDGET.")] = None,
) -> "BudgetOutcome":
    """Put an account's agreements on a budget."""
    return book.budgets.enroll(
        account,
        amount=level,
        covers=covers or (),
        monitored=monitored,
        first_due=first_due,
        agreement=agreement,
    )


@command(app, "stop", _show_budget)
def stop(
    book: Book,
    budget: Annotated[str, typer.Argument(metavar="BUDGET", help="Its agreement, or its account.")],
    business_date: BusinessDate = None,
) -> "BudgetOutcome":
    """Stop a budget, and true up."""
    return book.budgets.stop(budget, business_date=business_date)


def _show_list(found: "BudgetList") -> None:
    table(
        ("Budget", "Account", "Monitored", "Amount", "Next due", "Covers", "Status"),
        (
            (
                b.agreement,
                b.account,
                b.monitored,
                b.amount,
                None if b.stopped else b.next_due,
                b.covers,
                b.status,
            )
            for b in found.budgets
        ),
        "There are no budgets.",
    )


@command(app, "list", _show_list)
def list_(
    book: Book, account: Annotated[str | None, typer.Option(help="Only this account's.")] = None
) -> "BudgetList":
    """List budgets."""
    return book.budgets.list(account=account)
