"""`billing ...`"""

import sys
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from meterbook.entrypoints.cli.batch import Workers
from meterbook.entrypoints.cli.command import Book, BusinessDate, Reason, command, group
from meterbook.entrypoints.cli.destination import Output, write_bytes
from meterbook.entrypoints.cli.output import cell, say, span, table

if TYPE_CHECKING:
    from collections.abc import Collection, Sequence
    from decimal import Decimal

    from meterbook.application.billing.credit_note_views import CreditNoteList
    from meterbook.application.billing.preview import RunningBill
    from meterbook.application.billing.service import BillList, Bills
    from meterbook.application.billing.unbilled import Unbilled
    from meterbook.application.billing.views import BillSummary, BillView, LineView
    from meterbook.application.results import Document

app = group("Bills.")

BillId = Annotated[str, typer.Argument(metavar="BILL", help="Its id or its number.")]
Hold = Annotated[bool, typer.Option("--hold", help="Leave the bills pending.")]


def show_heading(bill: "BillSummary") -> None:
    number = f" (number {bill.number} of {bill.date})" if bill.number else ""
    say(f"Bill {bill.id}{number}, {bill.status}\nAccount {bill.account}, {span(bill)}")


def show_lines(lines: "Sequence[LineView]", total: "Decimal", currency: str) -> None:
    rows = [(each.name, each.quantity, each.unit, each.rate, each.amount) for each in lines]
    table(
        ("Line", "Quantity", "Unit", "Rate", currency), [*rows, ("Total", None, None, None, total)]
    )


_BALANCES = (
    "previous_balance",
    "payments",
    "adjustments",
    "corrections",
    "budget_due",
    "new_charges",
)


def _show_bill_lines(bill: "BillView | RunningBill", gone: "Collection[str]" = ()) -> None:
    is_mixed = len({(each.segment, each.start) for each in bill.lines}) > 1
    rows = [
        (
            e.agreement if is_mixed else None,
            span(e) if is_mixed else None,
            f"{e.name} (since canceled)" if e.segment in gone else e.name,
            e.quantity,
            e.unit,
            e.rate,
            e.amount,
        )
        for e in bill.lines
    ]
    headings = ("Agreement", "Period", "Line", "Quantity", "Unit", "Rate", bill.currency)
    table(headings, [*rows, (None, None, "Total", None, None, None, bill.total)])


def show_bill(bill: "BillView") -> None:
    show_heading(bill)
    if bill.reason:
        say(f"Reason: {bill.reason}")
    say("Some of its readings are estimates.\n" if bill.estimated else "")
    gone = {each.id for each in bill.segments if each.status == "canceled" and not bill.reason}
    _show_bill_lines(bill, gone)
    for tax in (each for each in bill.taxes if each.included or each.wording):
        say(tax.wording or f"It includes {cell(tax.amount)} of {tax.name} at {tax.percent}%.")
    if bill.credit_notes:
        say(f"Credit notes: {cell(bill.credit_notes)}")
    for sent in bill.sent:
        say(f"{sent.credit_note or 'The invoice'} went out on {sent.at:%Y-%m-%d}, by {sent.way}.")
    if bill.number:
        say()
        moves = [(name.replace("_", " ").capitalize(), getattr(bill, name)) for name in _BALANCES]
        is_credit = bill.amount_due is not None and bill.amount_due < 0
        due = ("In credit" if is_credit else f"Due by {bill.due_date}", bill.amount_due)
        table(("Balance", bill.currency), [*(each for each in moves if each[1]), due])
        if bill.payoff_balance != bill.amount_due:
            say(f"\nThe payoff balance is {cell(bill.payoff_balance)}.")
    if effects := [(each.description,) for segment in bill.segments for each in segment.effects]:
        say()
        table(("Its rate forms also" if bill.number else "On completion, its rate forms",), effects)
    for each in bill.budgets:
        say(
            f"Budget {each.agreement}: {cell(each.amount)} a month, next on {each.next_due}; "
            f"{cell(each.credit)} in hand, {cell(each.deferred)} used and not yet asked for."
        )
    show_changes(bill)


def show_changes(bill: "BillView") -> None:
    if not bill.changes:
        return
    say(f"\nAccount {bill.account}, {span(bill)}: {bill.id} replaces {cell(bill.replaces)}")
    is_mixed = len(bill.segments) > 1
    rows = [
        (
            c.agreement if is_mixed else None,
            span(c) if is_mixed else None,
            c.name,
            *(
                getattr(side, field, None)
                for field in ("quantity", "amount")
                for side in (c.old, c.new)
            ),
            c.difference,
        )
        for c in bill.changes
    ]
    sums = (
        sum(getattr(c.old, "amount", 0) for c in bill.changes),
        sum(getattr(c.new, "amount", 0) for c in bill.changes),
        sum(c.difference for c in bill.changes),
    )
    figures = ("Old quantity", "New quantity", "Old amount", "New amount", "Difference")
    table(
        ("Agreement", "Period", "Line", *figures),
        [*rows, (None, None, "Total", None, None, *sums)],
    )


def show_summaries(bills: "Sequence[BillSummary]", empty: str) -> None:
    table(
        ("Bill", "Number", "Account", "Period", "Total", "Currency", "Estimated", "Status"),
        (
            (
                b.id,
                b.number and str(b.number),
                b.account,
                span(b),
                b.total,
                b.currency,
                getattr(b, "estimated", None),
                b.status,
            )
            for b in bills
        ),
        empty,
    )


def _show_made(made: "Bills", empty: str = "No new bill was made.") -> None:
    show_summaries(made.bills, empty)
    for bill in made.bills:
        show_changes(bill)


@command(app, "run", _show_made)
def run(
    book: Book,
    business_date: BusinessDate = None,
    account: Annotated[str | None, typer.Option(help="Only this one, window or not.")] = None,
    cycle: Annotated[str | None, typer.Option(help="Only this bill cycle's accounts.")] = None,
    hold: Hold = False,
    adhoc: Annotated[
        bool, typer.Option("--adhoc", help="Bill the account's charges now, outside its cycle.")
    ] = False,
    workers: Workers = None,
) -> "Bills":
    """Bill sent usage and billable charges, and rebill corrected usage."""
    return book.billing.run(
        business_date=business_date,
        account=account,
        cycle=cycle,
        hold=hold,
        adhoc=adhoc,
        workers=workers,
    )


@command(app, "complete", lambda done: _show_made(done, "No pending bill was ready."))
def complete(
    book: Book,
    bill: Annotated[str | None, typer.Argument(metavar="[BILL]")] = None,
    account: Annotated[str | None, typer.Option(help="Only this account's.")] = None,
    business_date: BusinessDate = None,
) -> "Bills":
    """Complete a pending bill, or all that no WARN holds."""
    return book.billing.complete(bill, account=account, business_date=business_date)


@command(app, "cancel", show_heading)
def cancel(
    book: Book,
    bill: BillId,
    reason: Reason = "canceled by hand",
    business_date: BusinessDate = None,
) -> "BillView":
    """Drop a pending bill, or reverse a complete one."""
    return book.billing.cancel(bill, reason=reason, business_date=business_date)


@command(app, "rebill", _show_made)
def rebill(
    book: Book,
    bill: Annotated[str | None, typer.Argument(help="A bill's id or number.")] = None,
    outdated: Annotated[
        bool, typer.Option("--outdated", help="Every bill that a backdated change would alter.")
    ] = False,
    hold: Hold = False,
    business_date: BusinessDate = None,
) -> "Bills":
    """Cancel a bill, and make it anew from today's rates."""
    return book.billing.rebill(bill, outdated=outdated, hold=hold, business_date=business_date)


@command(app, "invoice", lambda done: say(f"Wrote {done.file}"), needs_store=True)
def invoice(
    book: Book,
    bill: BillId,
    as_json: bool,
    output: Output = None,
    format: Annotated[
        Literal["html", "pdf", "facturx", "cii", "ubl", "camt086"] | None,
        typer.Option(
            help="facturx, cii and ubl are e-invoices by EN 16931, and camt086 is a bank's "
            "statement of fees. Default: pdf for an output that ends in .pdf, else html."
        ),
    ] = None,
    credit_note: Annotated[
        bool, typer.Option("--credit-note", help="The credit note that reverses the bill.")
    ] = False,
) -> "Document | None":
    """Write the document for the customer."""
    from meterbook.application.results import Document

    suffix = output.suffix.lower() if output else ""
    if suffix == ".xml" and not format:
        raise typer.BadParameter("say which XML: cii, ubl or camt086", param_hint="--format")
    kind = format or ("pdf" if suffix == ".pdf" else "html")
    if kind in ("pdf", "facturx") and not output and (as_json or sys.stdout.isatty()):
        raise typer.BadParameter("a PDF needs a file to go to", param_hint="--output")
    document = book.billing.invoice(bill, format=kind, credit_note=credit_note)
    if as_json and not output:
        return Document(text=document.decode())
    write_bytes(output, document)
    return Document(file=str(output)) if output else None


def _show_credit_notes(found: "CreditNoteList") -> None:
    table(
        ("Credit note", "Date", "Account", "Invoice", "Total", "Currency", "Reason"),
        (
            (e.id, e.date, e.account, e.invoice, e.total, e.currency, e.reason)
            for e in found.credit_notes
        ),
        "There are no credit notes.",
    )


@command(app, "credit-notes", _show_credit_notes)
def credit_notes(
    book: Book, account: Annotated[str | None, typer.Option(help="Only this account's.")] = None
) -> "CreditNoteList":
    """List the credit notes."""
    return book.billing.credit_notes(account=account)


def _show_list(found: "BillList") -> None:
    empty = "There are no bills. Make some with `meterbook bill FILE --tariff TARIFF`."
    show_summaries(found.bills, empty)


def _show_gaps(found: "Unbilled") -> None:
    table(
        ("Service point", "Account", "Agreement", "Period", "Why"),
        ((e.service_point, e.account, e.agreement, span(e), e.why) for e in found.gaps),
        "All that is due has been billed.",
    )


@command(app, "unbilled", _show_gaps, needs_store=True)
def unbilled(book: Book, business_date: BusinessDate = None) -> "Unbilled":
    """List the times that are due and have no bill, each with its cause."""
    return book.billing.unbilled(business_date=business_date)


def _show_running(bill: "RunningBill") -> None:
    say(f"Running bill of {bill.account} on {bill.date}, to be billed on {bill.bill_date}")
    say("Some of its readings are estimates.\n" if bill.estimated else "")
    _show_bill_lines(bill)
    if bill.corrections:
        say(f"Credited for earlier bills: {cell(-bill.corrections)} {bill.currency}")
    if bill.credit_left is not None:
        say(f"Credit left: {cell(bill.credit_left)} {bill.currency}")


@command(app, "preview", _show_running, needs_store=True)
def preview(
    book: Book,
    account: Annotated[str, typer.Argument(metavar="ACCOUNT")],
    business_date: BusinessDate = None,
) -> "RunningBill":
    """Show an account's running bill, and the credit that it has left. Nothing is stored."""
    return book.billing.preview(account, business_date=business_date)


@command(app, "outdated", _show_list, needs_store=True)
def outdated(book: Book, business_date: BusinessDate = None) -> "BillList":
    """List the bills that a backdated change would alter."""
    return book.billing.outdated(business_date=business_date)


@command(app, "list", _show_list)
def list_(
    book: Book,
    account: Annotated[str | None, typer.Option(help="Only this account's.")] = None,
    status: Annotated[str | None, typer.Option(help="pending, complete or canceled.")] = None,
) -> "BillList":
    """List bills, oldest first."""
    return book.billing.list(account=account, status=status)


@command(app, "show", show_bill)
def show(book: Book, bill: BillId) -> "BillView":
    """Show a bill with its lines."""
    return book.billing.show(bill)
