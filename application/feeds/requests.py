"""Disaggregation requests, and the accounts that they are for."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import polars as pl

from meterbook.application.batches.batch import BatchCall, Done
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.prices import accounts_of
from meterbook.application.feeds.chunks import opened
from meterbook.application.feeds.parameters import OF_ACCOUNTS, filters, first_day
from meterbook.application.feeds.rows import CHUNKS, REQUESTS
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.customer import DEFAULT_DIVISION
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.chunk import TransactionChunk
from meterbook.domain.feeds.request import DisaggregationRequest, RequestStatus

_CUSTOMER = "customer:"
_ACCOUNT = "account:"


def in_scope(work: UnitOfWork, accounts: Collection[str], given: Mapping[str, str]) -> list[str]:
    """Those that fit the filters by account, customer, division and bill cycle."""
    if customer := given.get("customer"):
        accounts = set(accounts).intersection(accounts_of(work, customer))
    keys = sorted(key for key in accounts if given.get("account") in (None, key))
    division, cycle = given.get("division"), given.get("bill_cycle")
    if not (division or cycle):
        return keys
    return [
        each.id
        for each in work.config.get_all(Account, keys)
        if division in (None, each.division or DEFAULT_DIVISION)
        and cycle in (None, each.bill_cycle)
    ]


def pending(work: UnitOfWork) -> dict[str, list[str]]:
    """Each pending request's accounts."""
    return {
        row.id: [row.account] if row.account else accounts_of(work, row.customer or "")
        for row in work.select(REQUESTS, status=RequestStatus.PENDING)
    }


def requested(work: UnitOfWork, call: BatchCall) -> list[str]:
    accounts = {key for own in pending(work).values() for key in own}
    return in_scope(work, accounts, filters(work, call.parameters, OF_ACCOUNTS))


def subjects(work: UnitOfWork, call: BatchCall) -> list[str]:
    """The customer or the account that was named, or else the accounts with legs from the date."""
    since, given = first_day(call), filters(work, call.parameters, OF_ACCOUNTS)
    if "customer" in given:
        if len(given) > 1:
            raise InputError("a request for a customer takes no other filter")
        return [_CUSTOMER + given["customer"]]
    accounts = {given["account"]} if "account" in given else set()
    rows = [] if accounts else work.select(CHUNKS, ("last_date", ">=", since))
    for chunk in work.get_all(
        TransactionChunk, (r.id for r in rows if r.canceled < r.transactions)
    ):
        accounts.update(
            opened(work, chunk).legs.filter(pl.col("date") >= since)["account"].unique()
        )
    return [_ACCOUNT + key for key in in_scope(work, accounts, given)]


def accounts_behind(work: UnitOfWork, keys: Sequence[str]) -> list[str]:
    customers = (key.removeprefix(_CUSTOMER) for key in keys if key.startswith(_CUSTOMER))
    own = [key.removeprefix(_ACCOUNT) for key in keys if key.startswith(_ACCOUNT)]
    return [*own, *(key for each in customers for key in accounts_of(work, each))]


def create(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Done:
    done = Done()
    for field, prefix in (("account", _ACCOUNT), ("customer", _CUSTOMER)):
        names = [key.removeprefix(prefix) for key in keys if key.startswith(prefix)]
        rows = work.select(REQUESTS, (field, "in", frozenset(names))) if names else []
        counts = Counter(getattr(row, field) for row in rows)
        waiting = {getattr(row, field) for row in rows if row.status == RequestStatus.PENDING}
        for name in (each for each in names if each not in waiting):
            account, customer = (name, None) if field == "account" else (None, name)
            work.add(DisaggregationRequest.create(account, customer, counts[name], work.by))
            done.outcomes["disaggregation_request PENDING"] += 1
    return done
