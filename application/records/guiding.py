"""The batch that checks usage records, guides each to its account, rates it and charges it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import NamedTuple

from meterbook.application.batches.batch import Batch, BatchCall, Done
from meterbook.application.commands.inputs import Recording
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import aliased, referring
from meterbook.application.ledger.books import books_of, zone_of_account
from meterbook.application.rating.context import StoreContext
from meterbook.application.records.charging import settle
from meterbook.application.records.prices import Quotes, RecordPrices
from meterbook.application.records.rows import AS_RECEIVED, RECORDS
from meterbook.application.results import Issue
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.customer import Customer
from meterbook.domain.billing.particulars import Workings
from meterbook.domain.engine import VERSION
from meterbook.domain.errors import RefusedError
from meterbook.domain.pricing.product import Product
from meterbook.domain.records.pricing import (
    RecordRater,
    paying_party,
    ratings_for,
    second_of,
    with_amount,
)
from meterbook.domain.records.record import Payer, Pricing, RecordState, RecordStatus, UsageRecord
from meterbook.domain.values.value import changed
from meterbook.domain.values.zone import local


class _Guide:
    """It remembers what it looks up, for the length of a chunk."""

    def __init__(self, work: UnitOfWork) -> None:
        self._work, self._books = work, cache(partial(books_of, work))
        self._accounts = cache(self._accounts_named)
        self._zone = cache(lambda account: zone_of_account(self._books(account)))

    def payer(self, record: RecordState, rater: RecordRater, product: Product | None) -> Payer:
        kind, moment = rater.kind, record.moment
        parties = paying_party(rater.usage, kind, moment)
        names = [n for e in parties for n in (e.id, *(alias.value for alias in e.alias)) if n]
        role = (parties[0].role or "").lower()
        accounts = sorted({account for name in names for account in self._accounts(name, role)})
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
        zone = self._zone(found[0].account)
        return Payer(
            account=found[0].account,
            agreement=found[0].id,
            product=kind.product or kind.id,
            description=kind.description,
            currency=self._books(found[0].account).account.currency,
            zone=zone,
            day=local(moment, zone).date(),
        )

    def _accounts_named(self, name: str, role: str) -> list[str]:
        """An account and a customer may have the same id. The role tells which is meant."""
        work = self._work
        found = work.config.find(Account, name) or aliased(work, Account, f"numbers:{name}")
        own = [found.id] if found else []
        if own and "account" in role:
            return own
        theirs = [each.id for each in referring(work, Account, Customer, [name])[name]]
        return theirs if theirs and role == "customer" else [*own, *theirs]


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
    percent = rater.kind.tax_percent
    pricing = Pricing(payer=payer, lines=lines, workings=workings, use=use, tax_percent=percent)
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


BATCH = Batch(
    "RECORDS",
    "rate-records",
    "Check, guide and rate usage records, and add them to charges.",
    _waiting,
    _rate,
    parameters=("type",),
    chunk_size=2000,
)
