"""Taxable amounts and tax by rate, from what was posted."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.store import Query, ReadModel, where
from meterbook.domain.aggregate import Event
from meterbook.domain.billing.ledger import Ledger, Posted
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import Number, plain, trimmed
from meterbook.domain.values.value import Value


class TaxRow(NamedTuple):
    id: str
    day: date
    rate: str
    """Its currency, name, percent and category, as JSON."""
    taxable: Decimal
    amount: Decimal


def _rows(ledger: Ledger, events: Sequence[Event]) -> Iterator[TaxRow]:
    for event in (each for each in events if isinstance(each, Posted)):
        taxes = ((each.date, tax) for each in event.transactions for tax in each.taxes)
        for turn, (day, tax) in enumerate(taxes):
            key = [
                ledger.state.currency,
                tax.rate.name,
                plain(trimmed(tax.rate.percent)),
                tax.rate.category,
            ]
            name = f"{day} {ledger.state.account} {event.originator_version} {turn}"
            yield TaxRow(name, day, json.dumps(key), tax.taxable, tax.amount)


TAXES = ReadModel("taxes", TaxRow, Ledger, _rows, indexes=[("day",)])


class TaxTotal(Value):
    currency: str
    name: str
    percent: Number
    category: str
    taxable: Number
    amount: Number


class TaxReport(Value):
    taxes: tuple[TaxTotal, ...]
    """Invoices count on their dates, less credit notes on theirs."""


def tax_report(work: UnitOfWork, start: date | None, end: date | None) -> TaxReport:
    work.damage.require_whole(Ledger)
    query = Query(TAXES, where(("day", ">=", start or date.min), ("day", "<", end or date.max)))
    taxable = {each.key: each.amount for each in work.store.totals(query, "rate", "taxable")}
    found = []
    for each in work.store.totals(query, "rate", "amount"):
        currency, name, percent, category = json.loads(each.key)
        base, amount = (round_money(e, currency) for e in (taxable[each.key], each.amount))
        known = {"currency": currency, "name": name, "percent": percent, "category": category}
        found.append(TaxTotal(**known, taxable=base, amount=amount))
    return TaxReport(
        taxes=sorted(found, key=lambda e: (e.currency, e.name, -e.percent, e.category))
    )
