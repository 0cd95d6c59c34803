"""Words what is to be paid, by when, and how."""

from datetime import date
from decimal import Decimal

from meterbook.adapters.invoices.document import Headline, PaymentDetails
from meterbook.adapters.invoices.payment_codes import payment_code
from meterbook.adapters.invoices.wording import Wording
from meterbook.application.billing.invoice import Invoice
from meterbook.application.billing.views import BillView
from meterbook.domain.billing.bill import BillStatus
from meterbook.domain.billing.segment import SegmentStatus
from meterbook.domain.values.number import ZERO


def headline(words: Wording, invoice: Invoice) -> Headline:
    def plain(label: str, amount: Decimal, remark: str) -> Headline:
        return Headline(
            label=words.say(label), figure=words.money(amount), remark=words.say(remark)
        )

    bill = invoice.bill
    if note := invoice.credit_note:
        return plain("debited" if note.total < 0 else "credited", abs(note.total), "on_account")
    if bill.status == BillStatus.CANCELED:
        return plain("canceled_charges", bill.total, "do_not_pay")
    if bill.amount_due is None or bill.due_date is None:
        return plain("draft_charges", bill.total, "do_not_pay")
    if bill.amount_due <= 0:
        label = "in_credit" if bill.amount_due else "amount_due"
        return plain(label, abs(bill.amount_due), "nothing_to_pay")
    return _payable(words, bill, bill.amount_due, bill.due_date)


def _payable(words: Wording, bill: BillView, due: Decimal, due_date: date) -> Headline:
    """Only what is new gets this invoice's due date."""
    past_due, day = bill.past_due or ZERO, words.day(due_date)
    credits = min(bill.adjustments or ZERO, ZERO)
    left = sum(filter(None, (bill.previous_balance, bill.payments, bill.corrections)), credits)
    earlier = max(min(left, due), past_due)
    remarks = []
    if earlier > past_due:
        remarks.append(words.say("due_as_before", money=words.money(earlier - past_due)))
    if not earlier:
        remarks.append(words.say("pay_by", day=day))
    elif due > earlier:
        remarks.append(words.say("newly_due", money=words.money(due - earlier), day=day))
    return Headline(
        label=words.say("amount_due"),
        figure=words.money(due),
        alert=words.say("past_due", money=words.money(past_due)) if past_due else "",
        remark="\n".join(remarks),
    )


def payment_details(words: Wording, invoice: Invoice) -> PaymentDetails | None:
    bill, issuer, due = invoice.bill, invoice.issuer, invoice.bill.amount_due or ZERO
    if invoice.credit_note or bill.status != BillStatus.COMPLETE or not (due > 0 or bill.budgets):
        return None
    facts = (
        (words.say("payee"), issuer.iban and issuer.name),
        ("IBAN", issuer.iban and _in_fours(issuer.iban)),
        ("BIC", issuer.iban and issuer.bic),
        (words.say("payment_reference"), bill.payment_reference),
    )
    # Once a part is canceled, the amount that was issued is no longer the one to pay.
    stands = all(each.status != SegmentStatus.CANCELED for each in bill.segments)
    return PaymentDetails(
        heading=words.say("how_to_pay"),
        instructions=issuer.payment_instructions or "",
        facts=tuple((label, value) for label, value in facts if value),
        code=payment_code(invoice, due) if due > 0 and stands else None,
        caption=words.say("scan"),
    )


def _in_fours(text: str) -> str:
    return " ".join(text[at : at + 4] for at in range(0, len(text), 4))
