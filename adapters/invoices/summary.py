"""Words a document's sums: net, tax and gross, the account's balances, and its budgets."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

from meterbook.adapters.invoices import engine_texts
from meterbook.adapters.invoices.document import PrintedRow, PrintedTable, Section
from meterbook.adapters.invoices.services import service_title
from meterbook.adapters.invoices.taxes import legal_wording, tax_rows
from meterbook.adapters.invoices.wording import Wording
from meterbook.application.billing.invoice import Invoice
from meterbook.application.billing.views import BillView
from meterbook.domain.billing.bill import BillStatus, BudgetStanding
from meterbook.domain.values.number import ZERO


def summary(words: Wording, invoice: Invoice) -> Iterator[Section]:
    bill, tables = invoice.bill, list(_costs(words, invoice))
    if not invoice.credit_note:
        tables += [] if bill.amount_due is None else [_balances(words, bill, bill.amount_due)]
        tables += [_activity(words, bill)] if bill.activity else []
    if tables:
        yield Section(heading=words.say("summary"), blocks=tuple(tables))


def budget_section(words: Wording, budget: BudgetStanding) -> Section:
    rows = [
        _row(words, words.say("monthly_payment", day=words.day(budget.next_due)), budget.amount),
        _row(words, words.say("paid_not_used"), budget.credit),
    ]
    if budget.deferred < 0:
        rows.append(_row(words, words.say("credit_on_services"), -budget.deferred))
    elif budget.deferred or budget.monitored:
        rows.append(_row(words, words.say("used_not_paid"), budget.deferred))
    table = _amounts(words, "where_it_stands", *rows)
    return Section(heading=words.say("your_budget", agreement=budget.agreement), blocks=(table,))


def _row(
    words: Wording,
    label: str,
    amount: Decimal,
    style: Literal["line", "subtotal", "total"] = "line",
) -> PrintedRow:
    return PrintedRow(cells=(label, words.amount(amount)), style=style)


def _amounts(words: Wording, heading: str, *rows: PrintedRow) -> PrintedTable:
    headings = words.say(heading), words.say("amount_in", currency=words.currency)
    return PrintedTable(headings=headings, rows=rows)


def _costs(words: Wording, invoice: Invoice) -> Iterator[PrintedTable]:
    note, document = invoice.credit_note, invoice.credit_note or invoice.bill
    heading = "taken_back" if note else "costs"
    sums = [sum((e.segment.total for e in each.charged), ZERO) for each in invoice.services]
    services = [
        _row(words, service_title(words, each), amount)
        for each, amount in zip(invoice.services, sums, strict=True)
    ]
    is_several = sum(len(each.charged) for each in invoice.services) > 1
    if not document.taxes:
        if is_several or note:
            total = _row(words, words.say("total"), document.total, "total")
            yield _amounts(words, heading, *services, total)
        return
    if any(each.included for each in document.taxes):
        # The services do not add up to the net, so they cannot stand above it.
        if is_several:
            label = "total" if sum(sums) == document.total else "before_added_tax"
            total = _row(words, words.say(label), sum(sums, ZERO), "total")
            yield _amounts(words, heading, *services, total)
            heading = "tax"
        services = []
    rows = [
        *(services if is_several else ()),
        _row(words, words.say("net"), document.net, "subtotal"),
        *tax_rows(words, document.taxes),
        *(
            [_row(words, words.say("line_rounding"), note.rounding)]
            if note and note.rounding
            else ()
        ),
        _row(words, words.say("gross"), document.total, "total"),
    ]
    first, last = _amounts(words, heading).headings
    yield PrintedTable(
        headings=(first, words.say("taxable"), last),
        rows=(*map(_in_three_columns, rows), *legal_wording(words, document.taxes)),
    )


def _in_three_columns(row: PrintedRow) -> PrintedRow:
    label, *figures = row.cells
    return row if figures[1:] else PrintedRow(cells=(label, "", *figures), style=row.style)


def _balances(words: Wording, bill: BillView, due: Decimal) -> PrintedTable:
    is_level = bill.new_charges != bill.total
    moves = (
        ("previous_balance", bill.previous_balance, True),
        ("payments", bill.payments, True),
        ("adjustments", bill.adjustments, False),
        ("corrections", bill.corrections, False),
        ("budget_due", bill.budget_due, False),
        ("new_charges_asked" if is_level else "new_charges", bill.new_charges, True),
    )
    rows = [
        _row(words, words.say(key), amount or ZERO)
        for key, amount, always in moves
        if amount or always
    ]
    label = "balance_in_credit" if due < 0 else "amount_due"
    if bill.status == BillStatus.CANCELED:
        label = "balance_when_issued"
    rows.append(_row(words, words.say(label), due, "total"))
    if (payoff := bill.payoff_balance) is not None and payoff != due:
        key = "payoff_credit" if payoff < 0 else "payoff_owed"
        text = words.say(key, money=words.money(abs(payoff)))
        rows.append(PrintedRow(cells=(text,), style="remark"))
    return _amounts(words, "your_balance", *rows)


def _activity(words: Wording, bill: BillView) -> PrintedTable:
    rows = (
        _row(
            words,
            words.say("dated", day=words.day(each.date), text=engine_texts.entry(words, each)),
            each.amount,
        )
        for each in bill.activity
    )
    return _amounts(words, "since_last", *rows)
