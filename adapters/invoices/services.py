"""Puts together each service's part of a document: what was supplied where, and its tables."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from meterbook.adapters.invoices import engine_texts
from meterbook.adapters.invoices.charges import changes_table, charges_table
from meterbook.adapters.invoices.document import BarChart, PrintedTable, Section
from meterbook.adapters.invoices.taxes import do_lines_differ
from meterbook.adapters.invoices.usage import carried_table, history, usage_tables
from meterbook.adapters.invoices.wording import Wording
from meterbook.application.billing.invoice import Invoice, Service
from meterbook.application.billing.views import TaxView

_ROWS_WITH_CHART_MAX = 30
"""With their headings, about as many as fit on a page above a chart."""
_Block = PrintedTable | BarChart


def service_title(words: Wording, service: Service) -> str:
    if service.description:
        return f"{service.description} ({service.agreement})"
    return words.say("service", agreement=service.agreement)


def service_sections(words: Wording, invoice: Invoice) -> Iterator[Section]:
    taxes = (invoice.credit_note or invoice.bill).taxes if do_lines_differ(invoice) else ()
    for service in invoice.services:
        blocks: list[_Block] = (
            [charges_table(words, invoice, each, taxes) for each in service.charged]
            if invoice.credit_note
            else [*_billed(words, invoice, service, taxes), *_changes(words, invoice, service)]
        )
        yield Section(
            heading=service_title(words, service),
            facts=tuple(_supplied(words, service)),
            blocks=tuple(blocks),
        )


def _supplied(words: Wording, service: Service) -> Iterator[tuple[str, str]]:
    supplies = [each for charged in service.charged for each in charged.supplies]
    facts = {
        "supply_address": [", ".join(e.address.splitlines()) for e in supplies if e.address],
        "supply_point": [each.service_point for each in supplies],
        "meter": [meter for each in supplies for meter in each.meters],
        "tariff": [tariff for each in service.charged for tariff in each.tariffs],
    }
    for key, values in facts.items():
        if values:
            yield words.say(key), "\n".join(dict.fromkeys(values))


def _billed(
    words: Wording, invoice: Invoice, service: Service, taxes: Sequence[TaxView]
) -> Iterator[_Block]:
    metered = (each for each in service.charged if each.is_usage)
    latest = max(metered, key=lambda each: each.segment.end, default=None)
    for charged in service.charged:
        blocks: list[_Block] = [charges_table(words, invoice, charged, taxes)]
        blocks += usage_tables(words, charged)
        # What an earlier period of this bill carried forward, the next one has taken up.
        if charged.carried and (charged is latest or not charged.is_usage):
            blocks.append(carried_table(words, charged))
        if charged is latest and service.chart:
            blocks = _kept_with_chart([*blocks, *history(words, service.chart)])
        yield from blocks


def _kept_with_chart(blocks: Sequence[_Block]) -> list[_Block]:
    """A chart that goes to a new page takes along the tables before it, as many as fit."""
    found, rows = list(blocks), 0
    for turn, block in reversed(list(enumerate(blocks))):
        if isinstance(block, PrintedTable):
            rows += len(block.rows) + 2
            if rows <= _ROWS_WITH_CHART_MAX or turn == len(blocks) - 2:
                found[turn] = block.model_copy(update={"stays_with_next": True})
    return found


def _changes(words: Wording, invoice: Invoice, service: Service) -> Iterator[PrintedTable]:
    own = [each for each in invoice.bill.changes if each.agreement == service.agreement]
    names = {
        line.name: engine_texts.line_name(words, line, charged)
        for charged in (service.charged if own else ())
        for line in charged.lines
    }
    for _, changes in groupby(own, lambda each: (each.start, each.end)):
        yield changes_table(words, list(changes), names)
