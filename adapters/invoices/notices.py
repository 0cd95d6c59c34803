"""Words what the reader must know first: that a document is a draft, canceled or a correction."""

from collections.abc import Iterator

from meterbook.adapters.invoices import engine_texts
from meterbook.adapters.invoices.document import Callout
from meterbook.adapters.invoices.wording import Wording
from meterbook.application.billing.invoice import Invoice
from meterbook.domain.billing.bill import BillStatus
from meterbook.domain.billing.segment import SegmentStatus


def callouts(words: Wording, invoice: Invoice) -> Iterator[Callout]:
    bill = invoice.bill
    if note := invoice.credit_note:
        is_whole = sum(len(each.charged) for each in invoice.services) == len(bill.segments)
        heading = words.say("takes_back_all" if is_whole else "takes_back_part", number=bill.number)
        why = _instead(words, invoice) or _reason(words, note.reason)
        yield Callout(heading=heading, text=f"{why}\n{words.say('as_billed')}")
        return
    yield from _warnings(words, invoice)
    if invoice.replaced_numbers and bill.status != BillStatus.CANCELED:
        replaced = words.invoices(invoice.replaced_numbers)
        text = words.say("replaces" if bill.number else "will_replace", invoices=replaced)
        yield Callout(heading=words.say("corrected"), text=f"{text} {words.say('before_and_now')}")
    if bill.estimated:
        yield Callout(heading=words.say("estimated_usage"), text=words.say("some_estimated"))


def _warnings(words: Wording, invoice: Invoice) -> Iterator[Callout]:
    bill, instead = invoice.bill, _instead(words, invoice)
    if bill.status == BillStatus.PENDING:
        held = dict.fromkeys(text for each in bill.segments for text in each.warnings)
        lines = [words.say("not_issued"), *(words.say("held", text=text) for text in held)]
        yield Callout(heading=words.say("is_draft"), text="\n".join(lines), is_warning=True)
    elif bill.status == BillStatus.CANCELED:
        text = instead or _reason(words, bill.reason)
        yield Callout(heading=words.say("is_canceled"), text=text, is_warning=True)
    elif any(each.status == SegmentStatus.CANCELED for each in bill.segments):
        text = f"{words.say('as_issued')} {instead}"
        yield Callout(heading=words.say("is_partly_canceled"), text=text, is_warning=True)


def _instead(words: Wording, invoice: Invoice) -> str:
    later = [e.replaced_by for each in invoice.services for e in each.charged if e.replaced_by]
    return words.say("see_instead", invoices=words.invoices(later)) if later else ""


def _reason(words: Wording, text: str | None) -> str:
    return words.say("reason", text=engine_texts.reason(words, text)) if text else ""
