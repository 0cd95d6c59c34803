"""The configuration that a cycle reads, as one frame, so that legs can be joined to it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import polars as pl
from pydantic_core import to_json

from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.customer import DEFAULT_DIVISION, Customer, Division, PriceList
from meterbook.domain.billing.taxes import Tax
from meterbook.domain.definition import D, Definition, Reference
from meterbook.domain.feeds.rule import TransactionRule
from meterbook.domain.feeds.sets.frames import Lookup
from meterbook.domain.feeds.source import TransactionSource
from meterbook.domain.pricing.exchange import ExchangeRate
from meterbook.domain.pricing.price import Price
from meterbook.domain.pricing.product import Product
from meterbook.domain.pricing.schedule import AggregationSchedule
from meterbook.domain.pricing.search import Holder, P

KINDS: tuple[type[Definition], ...] = (
    *(Account, ServiceAgreement, Customer, Division, PriceList, Price, Product),
    *(TransactionRule, TransactionSource, AggregationSchedule, ExchangeRate, Tax),
)
ENTRIES = pl.Schema(
    {"kind": pl.String(), "key": pl.String(), "version": pl.Int32(), "body": pl.String()}
)
_NEEDED = {
    Account.KIND: (
        *("currency", "timezone", "bill_cycle", "customer", "division"),
        *("customers", "price_lists", "numbers"),
    ),
    ServiceAgreement.KIND: ("account", "type", "status", "start", "end"),
    Customer.KIND: ("parent", "price_lists"),
}
"""Of the kinds that there are millions of, without what is personal."""


def entry(kind: str, key: str, version: int, body: Mapping[str, Any]) -> tuple[str, str, int, str]:
    needed = {name: body[name] for name in ("id", *_NEEDED.get(kind, body)) if name in body}
    return kind, key, version, to_json(needed).decode()


class Directory:
    """It never changes, so it keeps whatever it has worked out."""

    def __init__(self, entries: pl.DataFrame) -> None:
        self.entries = entries
        self._bodies: dict[str, dict[str, str]] = {}
        self._parsed: dict[Reference, Any] = {}
        self.timelines: dict[tuple[Any, ...], Any] = {}
        """What price searches have found."""

    def find(self, kind: type[D], key: str) -> D | None:
        if (kind, key) not in self._parsed:
            body = self._bodies_of(kind).get(key)
            self._parsed[kind, key] = body and kind.model_validate_json(body)
        found: D | None = self._parsed[kind, key]
        return found

    def all_of(self, kind: type[D]) -> list[D]:
        return [found for key in self._bodies_of(kind) if (found := self.find(kind, key))]

    def held_by(self, kind: type[P], holder: Reference) -> Sequence[P]:
        keys = self._price_holders.get(holder, ())
        return [found for key in keys if (found := self.find(kind, key))]

    def holder(self, account: str) -> Holder:
        return self.holders[account]

    def version(self, price: str) -> int | None:
        return self.price_versions.get(price)

    @cached_property
    def price_versions(self) -> Mapping[str, int]:
        return dict(self._of(Price).select("key", "version").iter_rows())

    @cached_property
    def rules(self) -> list[TransactionRule]:
        return sorted(self.all_of(TransactionRule), key=lambda rule: (rule.priority, rule.id))

    @cached_property
    def accounts(self) -> pl.DataFrame:
        """`profile` names one account that stands for all those with the very same prices."""
        texts = ("currency", "timezone", "bill_cycle", "customer", "division")
        lists = pl.List(pl.Struct(dict.fromkeys(("price_list", "start", "end"), pl.String)))
        owners = pl.List(pl.Struct(dict.fromkeys(("customer", "start", "end"), pl.String)))
        found = self._decoded(
            Account, texts, customers=owners, price_lists=lists, numbers=pl.List(pl.String)
        )
        agreed = [key for kind, key in self._price_holders if kind is Account]
        own = pl.when(pl.col("key").is_in(pl.Series(agreed, dtype=pl.String).implode())).then("key")
        terms = pl.struct("currency", "customer", "customers", "division", "price_lists", own)
        return found.select(
            "currency",
            "bill_cycle",
            "numbers",
            "timezone",
            account="key",
            zone=pl.col("timezone").fill_null("UTC"),
            division=pl.col("division").fill_null(DEFAULT_DIVISION),
            profile=pl.col("key").first().over(terms.struct.json_encode()),
        )

    @cached_property
    def by_account(self) -> Lookup:
        return Lookup(self.accounts, "account")

    @cached_property
    def holders(self) -> Mapping[str, Holder]:
        rows = self.accounts.select("account", *Holder._fields).iter_rows()
        return {row[0]: Holder(*row[1:]) for row in rows}

    @cached_property
    def by_name(self) -> Lookup:
        """Each text that names an account. An id stands over another account's number."""
        numbered = self.accounts.filter(pl.col("numbers").list.len() > 0).explode("numbers")
        found = (
            each.select("account", "division", "currency", name=name)
            for each, name in ((self.accounts, "account"), (numbered, "numbers"))
        )
        return Lookup(pl.concat(found).unique("name", keep="first", maintain_order=True), "name")

    @cached_property
    def contracts(self) -> pl.DataFrame:
        found = self._decoded(ServiceAgreement, _NEEDED[ServiceAgreement.KIND])
        days = pl.col("start", "end").str.head(10).str.to_date("%Y-%m-%d").name.prefix("contract_")
        return found.select(
            "account",
            days,
            agreement="key",
            contract_type="type",
            is_active=~pl.col("status").is_in(["inactive", "canceled"]).fill_null(False),
        )

    @cached_property
    def _price_holders(self) -> Mapping[Reference, list[str]]:
        kinds: dict[str, type[Definition]] = {e.KIND: e for e in (Account, Customer, PriceList)}
        found: dict[Reference, list[str]] = defaultdict(list)
        for key, *holders in self._decoded(Price, kinds).iter_rows():
            for kind, holder in zip(kinds.values(), holders, strict=True):
                if holder:
                    found[kind, holder].append(key)
        return dict(found)

    def _of(self, kind: type[Definition]) -> pl.DataFrame:
        return self.entries.filter(pl.col("kind") == kind.KIND)

    def _bodies_of(self, kind: type[Definition]) -> dict[str, str]:
        if kind.KIND not in self._bodies:
            self._bodies[kind.KIND] = dict(self._of(kind).select("key", "body").iter_rows())
        return self._bodies[kind.KIND]

    def _decoded(self, kind: type[Definition], texts: Iterable[str], **others: Any) -> pl.DataFrame:
        fields = pl.Struct(dict.fromkeys(texts, pl.String) | others)
        return self._of(kind).select("key", pl.col("body").str.json_decode(fields)).unnest("body")
