"""Words a document's taxes: each rate's sums, why none is charged, and what a line bears."""

from collections.abc import Iterator, Sequence
from typing import cast

from meterbook.adapters.invoices.document import PrintedRow
from meterbook.adapters.invoices.wording import Wording
from meterbook.application.billing.invoice import Invoice, InvoiceLine
from meterbook.application.billing.views import TaxView
from meterbook.domain.billing.taxes import usual_wording
from meterbook.domain.values.tax import TaxCategory

_CHARGED = ("standard", "zero")
_STATED_NAME = "Tax"


def tax_rows(words: Wording, taxes: Sequence[TaxView]) -> Iterator[PrintedRow]:
    for each in taxes:
        label = f"{_name(words, each)}{' ' if each.category in _CHARGED else ', '}"
        label += _rate(words, each)
        label = words.say("included", tax=label) if each.included else label
        yield PrintedRow(cells=(label, words.amount(each.taxable), words.amount(each.amount)))


def legal_wording(words: Wording, taxes: Sequence[TaxView]) -> Iterator[PrintedRow]:
    texts = dict.fromkeys(_why(words, each) for each in taxes if each.wording)
    return (PrintedRow(cells=(text,)) for text in texts)


def do_lines_differ(invoice: Invoice) -> bool:
    """Whether they bear different taxes, so that each must say which."""
    borne = {
        frozenset((each.name, each.percent, each.category, each.included) for each in line.taxes)
        for service in invoice.services
        for charged in service.charged
        for line in charged.lines
    }
    return len(borne) > 1


def borne_by(words: Wording, line: InvoiceLine, every: Sequence[TaxView]) -> str:
    """As briefly as tells them from the document's other taxes."""
    is_named = len({each.name for each in every}) > 1
    is_mixed = len({each.included for each in every if each.percent}) > 1

    def label(tax: TaxView) -> str:
        text = f"{tax.name} {_rate(words, tax)}" if is_named else _rate(words, tax)
        return words.say("included", tax=text) if is_mixed and tax.included else text

    return "\n".join(map(label, line.taxes)) or "\N{EN DASH}"


def _name(words: Wording, tax: TaxView) -> str:
    return words.say("tax") if tax.included and tax.name == _STATED_NAME else tax.name


def _rate(words: Wording, tax: TaxView) -> str:
    return words.percent(tax.percent) if tax.category in _CHARGED else words.say(tax.category)


def _why(words: Wording, tax: TaxView) -> str:
    if tax.wording == usual_wording(cast(TaxCategory, tax.category), tax.name):
        return words.say(f"why_{tax.category}", tax=tax.name)
    return tax.wording or ""
