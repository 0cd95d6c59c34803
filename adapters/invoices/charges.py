"""Words what a segment cost, line by line, and what a rebill changed in that."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from meterbook.adapters.invoices import engine_texts
from meterbook.adapters.invoices.document import PrintedRow, PrintedTable
from meterbook.adapters.invoices.taxes import borne_by
from meterbook.adapters.invoices.wording import Wording
from meterbook.application.billing.invoice import Charged, Invoice, InvoiceLine
from meterbook.application.billing.views import Change, LineView, TaxView
from meterbook.domain.billing.bill import BillStatus
from meterbook.domain.billing.segment import SegmentStatus
from meterbook.domain.values.number import ZERO


def charges_table(
    words: Wording, invoice: Invoice, charged: Charged, taxes: Sequence[TaxView]
) -> PrintedTable:
    """Given the document's `taxes`, each line says which of them it bears."""
    segment, whole = charged.segment, words.period(charged)
    if any(each.is_stated_tax for each in charged.lines):
        taxes = ()
    headings = (
        words.say(
            "taken_back_for" if invoice.credit_note else "charges_for", period=words.period(segment)
        ),
        *map(words.say, ("quantity", "rate", "tax") if taxes else ("quantity", "rate")),
        words.say("amount_in", currency=words.currency),
    )
    rows = []
    for _, found in groupby(charged.lines, lambda each: (each.start, each.end)):
        lines = list(found)
        if (period := words.period(lines[0])) != whole:
            days = {"days": words.days(lines[0]), "whole": words.days(charged)}
            text = period if charged.is_itemized else words.say("prorated", period=period, **days)
            rows.append(PrintedRow(cells=(text,), style="subheading"))
        rows += _in_sections(words, charged, lines, taxes)
    label = words.marked(words.say(_kind_of_total(charged)), segment.estimated)
    blanks = [""] * (len(headings) - 2)
    rows.append(PrintedRow(cells=(label, *blanks, words.amount(segment.total)), style="total"))
    remarks = [engine_texts.note(words, each) for each in segment.notes]
    if not invoice.credit_note:
        remarks += _remarks(words, invoice.bill.status, charged)
    rows += [PrintedRow(cells=(text,), style="remark") for text in remarks]
    return PrintedTable(headings=headings, rows=tuple(rows))


def _kind_of_total(charged: Charged) -> str:
    included = {tax.included for each in charged.lines for tax in each.taxes if tax.percent}
    if False not in included:
        return "total"
    return "before_added_tax" if True in included else "net"


def _in_sections(
    words: Wording, charged: Charged, lines: Sequence[InvoiceLine], taxes: Sequence[TaxView]
) -> Iterator[PrintedRow]:
    """Lines that are in no section come last."""

    def row(line: InvoiceLine) -> PrintedRow:
        name = words.marked(engine_texts.line_name(words, line, charged), line.estimated)
        basis = words.measure(line.quantity, line.unit), words.rate(line.rate)
        borne = [borne_by(words, line, taxes)] if taxes else []
        return PrintedRow(cells=(name, *basis, *borne, words.amount(line.amount)))

    for section in dict.fromkeys(each.section for each in lines if each.section):
        own = [each for each in lines if each.section == section]
        yield PrintedRow(cells=(section,), style="group")
        yield from map(row, own)
        label, blanks = words.say("subtotal", section=section), [""] * (3 if taxes else 2)
        amount = words.amount(sum((each.amount for each in own), ZERO))
        yield PrintedRow(cells=(label, *blanks, amount), style="subtotal")
    yield from (row(each) for each in lines if not each.section)


def _remarks(words: Wording, status: str, charged: Charged) -> Iterator[str]:
    segment = charged.segment
    if segment.is_final:
        yield words.say("final_bill")
    if charged.replaced_by:
        yield words.say("billed_again", number=charged.replaced_by)
    elif segment.status == SegmentStatus.CANCELED and status != BillStatus.CANCELED:
        yield words.say("were_canceled")
    if charged.rule == "zero":
        yield words.say("budget_covers")
    elif charged.rule == "recurring_charge" and segment.current_amount is not None:
        yield words.say("fixed_instead", amount=words.amount(segment.current_amount))


def changes_table(
    words: Wording, changes: Sequence[Change], names: Mapping[str, str]
) -> PrintedTable:
    """They are of one period. `names` has the lines' names as they are printed."""

    def side(line: LineView | None) -> str:
        if line is None:
            return ""
        basis = words.measure(line.quantity, line.unit)
        if line.rate is not None:
            basis = words.say("at_rate", quantity=basis, rate=words.rate(line.rate))
        return f"{words.amount(line.amount)}\n{basis}"

    rows = [
        PrintedRow(
            cells=(names.get(e.name, e.name), side(e.old), side(e.new), words.amount(e.difference))
        )
        for e in changes
    ]
    sums = (
        words.amount(sum(amounts, ZERO))
        for amounts in (
            (each.old.amount for each in changes if each.old),
            (each.new.amount for each in changes if each.new),
            (each.difference for each in changes),
        )
    )
    heading = words.say("changes_for", period=words.period(changes[0]))
    return PrintedTable(
        headings=(heading, *map(words.say, ("before", "now", "difference"))),
        rows=(*rows, PrintedRow(cells=(words.say("total"), *sums), style="total")),
    )
