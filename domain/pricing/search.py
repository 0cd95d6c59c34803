"""The price assignment search: which price holds for an account's product on a day."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction
from itertools import groupby
from typing import Generic, NamedTuple, Protocol, TypeVar

from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.customer import (
    DEFAULT_DIVISION,
    Customer,
    Division,
    ListAssignment,
    PriceList,
)
from meterbook.domain.definition import D, Reference
from meterbook.domain.errors import RefusedError
from meterbook.domain.pricing.exchange import ExchangeRate
from meterbook.domain.pricing.price import Assignment
from meterbook.domain.pricing.product import Product
from meterbook.domain.pricing.schedule import CALENDAR, AggregationSchedule
from meterbook.domain.values.effective import E, closed, on_day

P = TypeVar("P", bound=Assignment)


class Finder(Protocol):
    def find(self, kind: type[D], key: str) -> D | None: ...


class PriceIndex(Finder, Protocol):
    def held_by(self, kind: type[P], holder: Reference) -> Sequence[P]: ...


class Holder(NamedTuple):
    currency: str
    zone: str
    division: str


class PriceCatalog(PriceIndex, Protocol):
    def holder(self, account: str) -> Holder: ...

    def version(self, price: str) -> int | None: ...


def item(catalog: Finder, kind: type[D], key: str) -> D:
    if found := catalog.find(kind, key):
        return found
    raise RefusedError(f"there is no {kind.label()} {key!r}")


def division_named(catalog: Finder, key: str | None) -> Division:
    if key and key != DEFAULT_DIVISION:
        return item(catalog, Division, key)
    return catalog.find(Division, DEFAULT_DIVISION) or Division(id=DEFAULT_DIVISION)


def schedule_named(catalog: Finder, key: str) -> AggregationSchedule:
    found = catalog.find(AggregationSchedule, key)
    return found or AggregationSchedule(id=key, every=CALENDAR[key])


class PriceFinder:
    """Its answers hold from `day` up to `until`, which comes nearer with each entry it reads."""

    def __init__(self, catalog: PriceIndex, account: Account, day: date) -> None:
        self._catalog, self._account, self._day = catalog, account, day
        self.until = date.max

    def price(self, kind: type[P], product: str, parameters: Mapping[str, str]) -> P | None:
        """Of the first holder that has any: the closest fit, then the one that began last."""
        given = {name: value.casefold() for name, value in parameters.items()}
        names = [each.name for each in item(self._catalog, Product, product).parameters]

        def closeness(price: P) -> tuple[object, ...]:
            fit = len(price.conditions), [name in price.conditions for name in names]
            return *fit, bool(price.currency), price.start.date() if price.start else date.min

        for holder in self.holders():
            fitting = self._in_force(
                each
                for each in self._catalog.held_by(kind, holder)
                if each.product == product and each.currency in (None, self._account.currency)
                if all(given.get(name) == v.casefold() for name, v in each.conditions.items())
            )
            if fitting:
                return max(fitting, key=closeness)
        return None

    def holders(self) -> Iterator[Reference]:
        """Raise RefusedError if the account's division has no search in force."""
        account, division = self._account, division_named(self._catalog, self._account.division)
        searches = self._in_force(closed(division.price_search))
        if not (searches and searches[0].order):
            raise RefusedError(f"the division {division.id} has no price search in force")
        family = list(self._customers())
        for place in searches[0].order:
            match place:
                case "account":
                    yield Account, account.id
                case "account_lists":
                    yield from self._lists(account.price_lists)
                case "customer" if family:
                    yield Customer, family[0].id
                case "customer_lists" if family:
                    yield from self._lists(family[0].price_lists)
                case "parents":
                    for each in family[1:]:
                        yield Customer, each.id
                        yield from self._lists(each.price_lists)
                case "division":
                    yield from self._lists(division.price_lists)

    def _customers(self) -> Iterator[Customer]:
        key = next((each.customer for each in self._in_force(self._account.memberships)), None)
        while key:
            yield (customer := item(self._catalog, Customer, key))
            key = customer.parent

    def _lists(self, assignments: Sequence[ListAssignment]) -> Iterator[Reference]:
        for each in self._in_force(assignments):
            key: str | None = each.price_list
            while key:
                yield PriceList, key
                key = item(self._catalog, PriceList, key).parent

    def _in_force(self, entries: Iterable[E]) -> list[E]:
        entries = list(entries)
        edges = (edge.date() for each in entries for edge in (each.start, each.end) if edge)
        self.until = min([self.until, *(edge for edge in edges if edge > self._day)])
        return [each for each in entries if each.holds_on(self._day)]


def exchange_rate(catalog: Finder, source: str, target: str, day: date) -> Fraction:
    for key, exponent in ((f"{source}/{target}", 1), (f"{target}/{source}", -1)):
        rate = catalog.find(ExchangeRate, key)
        if rate and (quote := on_day(rate.values, day)):
            return Fraction(quote.value) ** exponent
    raise RefusedError(f"there is no exchange rate {source}/{target} on {day}")


class Found(NamedTuple, Generic[P]):
    """What the search gives from one day up to another."""

    since: date
    until: date
    price: P | None
    refusal: str | None = None


def timeline(
    catalog: PriceIndex,
    account: Account,
    kind: type[P],
    product: str,
    parameters: Mapping[str, str],
    day: date,
    end: date,
) -> Iterator[Found[P]]:
    """One search for each stretch of days in which nothing that it reads changes."""
    while day < end:
        search = PriceFinder(catalog, account, day)
        try:
            price = search.price(kind, product, parameters)
            yield Found(day, search.until, price)
        except RefusedError as error:
            yield Found(day, search.until, None, str(error))
        day = search.until


def returns(prices: Iterable[str | None]) -> Iterator[int]:
    """For each of a period's prices in turn, how often it has come back after another."""
    seen: Counter[str | None] = Counter()
    for key, run in groupby(prices):
        yield from (seen[key] for _ in run)
        seen[key] += 1


def goes_by_batch(division: Division, day: date) -> bool:
    """Whether its processing date is the business date, and not the transaction's."""
    entry = on_day(division.processing_date, day)
    return entry is not None and entry.value == "business"
