"""The batch that checks usage records, guides each to its account, rates it and charges it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from functools import cache, partial
from typing import NamedTuple

from meterbook.application.batches.batch import Batch, BatchCall, Done
from meterbook.application.billing.charge_sources import Charges, is_served
from meterbook.application.commands.inputs import Recording
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import aliased, referring
from meterbook.application.ledger.books import books_of, zone_of_account
from meterbook.application.rating.context import StoreContext
from meterbook.application.records.charging import settle
from meterbook.application.records.prices import Quotes, RecordPrices
from meterbook.application.records.rows import AS_RECEIVED, RECORDS
from meterbook.application.records.tracing import records_in
from meterbook.application.results import Issue
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.calculation import taxes_of_product
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.customer import Customer, Membership
from meterbook.domain.billing.particulars import Workings
from meterbook.domain.billing.taxing import Taxation
from meterbook.domain.engine import VERSION
from meterbook.domain.errors import RefusedError
from meterbook.domain.pricing.product import Product
from meterbook.domain.rating.contract import Line
from meterbook.domain.records.pricing import (
    RecordRater,
    paying_party,
    ratings_for,
    second_of,
    with_amount,
)
from meterbook.domain.records.record import Payer, Pricing, RecordState, RecordStatus, UsageRecord
from meterbook.domain.values.tax import TaxRate
from meterbook.domain.values.value import changed
from meterbook.domain.values.zone import local


class _Guide:
    """It remembers what it looks up, for the length of a chunk."""

    def __init__(self, work: UnitOfWork) -> None:
        self._work, self._books = work, cache(partial(books_of, work))
        self._accounts, self._taxation = cache(self._accounts_named), cache(self._taxation_of)
        self._zone = cache(lambda account: zone_of_account(self._books(account)))

    def payer(self, record: RecordState, rater: RecordRater, product: Product | None) -> Payer:
        kind, moment = rater.kind, record.moment
        parties = paying_party(rater.usage, kind, moment)
        names = [n for e in parties for n in (e.id, *(alias.value for alias in e.alias)) if n]
        role = (parties[0].role or "").lower()
        accounts = sorted(
            {
                account
                for name in names
                for account, member in self._accounts(name, role)
                if not member or member.within(second_of(moment), self._zone(account))
            }
        )
        if not accounts:
            raise RefusedError(
                f"no account or customer goes by {', '.join(map(repr, names))[:200] or 'no name'}"
            )
        found = [
            each
            for books in map(self._books, accounts)
            for each in books.agreements.values()
            if each.type == kind.agreement_type or not kind.agreement_type
            if each.status not in ("inactive", "canceled")
            and books.type_of(each.id).kind == "service"
            if each.within(second_of(moment), self._zone(each.account))
        ]
        if found[1:] and product:
            found = [each for each in found if each.type == product.contract_type] or found
        if not found:
            of_type = f" of the type {kind.agreement_type}" if kind.agreement_type else ""
            lack = f"has no agreement{of_type} in force at {moment.isoformat()}"
            raise RefusedError(f"account {', '.join(accounts[:5])} {lack}")
        if found[1:]:
            raise RefusedError(
                f"it fits the agreements {', '.join(each.id for each in found[:5])}. "
                "Name the account, or give its usage record type an agreement_type."
            )
        zone, account = self._zone(found[0].account), self._books(found[0].account).account
        day = local(moment, zone).date()
        return Payer(
            account=found[0].account,
            agreement=found[0].id,
            product=kind.product or kind.id,
            description=kind.description,
            currency=account.currency,
            zone=zone,
            day=day,
            is_exempt=any(not each.tax and each.holds_on(day) for each in account.exemptions),
        )

    def _accounts_named(self, name: str, role: str) -> list[tuple[str, Membership | None]]:
        """An account and a customer may have the same id. The role tells which is meant."""
        work = self._work
        found = work.config.find(Account, name) or aliased(work, Account, f"numbers:{name}")
        own: list[tuple[str, Membership | None]] = [(found.id, None)] if found else []
        if own and "account" in role:
            return own
        accounts = referring(work, Account, Customer, [name])[name]
        theirs = [(e.id, its) for e in accounts for its in e.memberships if its.customer == name]
        return [*theirs] if theirs and role == "customer" else [*own, *theirs]

    def taxes(self, payer: Payer, lines: Sequence[Line]) -> tuple[tuple[TaxRate, ...], ...]:
        """Those of each line, or of the one that a record gets from its period."""
        taxation = self._taxation(payer.agreement, payer.product, payer.zone)
        declared = [each.taxes for each in lines] or [()]
        found = tuple(taxation.rates_on(payer.day, each) for each in declared)
        return found if any(found) else ()

    def _taxation_of(self, agreement: str, product: str, zone: str) -> Taxation:
        inputs, its = Recording(self._work), self._work.config.get(ServiceAgreement, agreement)
        return Taxation(inputs, its, zone, taxes_of_product(inputs, product))


def _waiting(work: UnitOfWork, call: BatchCall) -> list[str]:
    rows = work.select(
        RECORDS, order=AS_RECEIVED, is_waiting=True, type=call.parameters.get("type")
    )
    return [row.id for row in rows]


def _rate(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Done:
    found = work.get_all(UsageRecord, map(UsageRecord.stream, keys))
    records = [each for each in found if each.state.is_waiting]
    guide, prices, guided = _Guide(work), RecordPrices(work, call.business_date), []
    for record in records:
        with _rejecting(work, record):
            guided.append(_guided(work, call, guide, prices, record))
    bases = {each.pricing.use.basis for each in guided if each.pricing.use}
    quotes, charged = Quotes(work, list(filter(None, bases))), {}
    for each in guided:
        with _rejecting(work, each.record):
            if pricing := _rated(work, quotes, each):
                charged[each.record.id] = pricing
    settle(work, records, charged)
    done = Done.of(records)
    done.issues = [
        Issue(**dict(each.concern), subject=each.state.key) for each in records if each.concern
    ]
    return done


@contextmanager
def _rejecting(work: UnitOfWork, record: UsageRecord) -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        record.reject(str(error), work.by)


class _Guided(NamedTuple):
    record: UsageRecord
    pricing: Pricing
    """Without lines yet, if it is priced with its period."""
    keeps_amounts: bool
    is_billed: bool


def _guided(
    work: UnitOfWork, call: BatchCall, guide: _Guide, prices: RecordPrices, record: UsageRecord
) -> _Guided:
    state, inputs = record.state, Recording(work)
    rater = RecordRater(inputs, partial(StoreContext, lambda: inputs, call.business_date), state)
    marks = {bool(each.is_billed) for each in rater.usage.rated_product_usage}
    is_billed = rater.keeps_amounts and True in marks and not state.was_billed
    if is_billed and False in marks:
        raise RefusedError("only some of its ratedProductUsage isBilled. Send the rest by itself.")
    payer = guide.payer(state, rater, product := prices.product(rater))
    with inputs.rules():
        use = prices.use(rater, payer, product) if product else None
        if use and product:
            payer = changed(payer, {"description": payer.description or product.description})
        lines = () if use and use.basis else rater.lines(payer, use)
    workings = Workings(inputs=inputs.versions, answers=inputs.answers, engine=VERSION)
    percent = rater.tax_percent(payer)
    if since := [e for e in prices.tax_changes if payer.day.replace(day=1) < e <= payer.day]:
        payer = changed(payer, {"since": since[-1]})
    taxes = () if percent or rater.keeps_amounts else guide.taxes(payer, lines)
    pricing = Pricing(
        payer=payer, lines=lines, workings=workings, use=use, tax_percent=percent, taxes=taxes
    )
    return _Guided(record, pricing, rater.keeps_amounts, is_billed)


def _rated(work: UnitOfWork, quotes: Quotes, guided: _Guided) -> Pricing | None:
    record, pricing, use = guided.record, guided.pricing, guided.pricing.use
    if use and use.basis and use.share:
        pricing = with_amount(pricing, quotes.add(use.basis, use.share))
    ours = None if guided.keeps_amounts else ratings_for(pricing, work.by.at)
    record.rate(pricing.payer.account, ours, work.by)
    if guided.is_billed:
        record.revise({}, RecordStatus.BILLED, work.by)
        return None
    return pricing


def rate_outdated(work: UnitOfWork, charges: Charges, day: date) -> Sequence[Issue] | None:
    """Rate again the unbilled records whose agreement or period's price is no longer theirs."""
    guide, prices = _Guide(work), RecordPrices(work, day)
    stale = [
        e.id for e in charges if not (is_served(work, e.state) and prices.still_holds(e.state))
    ]
    call, keys = BatchCall(BATCH.code, 0, day, {}), []
    for record in records_in(work, stale) if stale else ():
        old = record.state.pricing
        if not old or any(
            work.get(BillableCharge, e.charge).state.bill for e in record.state.portions
        ):
            continue
        with suppress(RefusedError):
            new = _guided(work, call, guide, prices, record).pricing
            if (new.payer.agreement, new.use) == (old.payer.agreement, old.use):
                continue
        record.revise({}, RecordStatus.RERATED, work.by)
        keys.append(record.state.key)
    return _rate(work, call, keys).issues if keys else None


BATCH = Batch(
    "RECORDS",
    "rate-records",
    "Check, guide and rate usage records, and add them to charges.",
    _waiting,
    _rate,
    parameters=("type",),
    chunk_size=2000,
)
