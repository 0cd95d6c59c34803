"""Products and prices as they stand in the store, for the price search."""

from collections.abc import Collection, Sequence
from typing import Any

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import referring
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.customer import DEFAULT_DIVISION, Customer
from meterbook.domain.definition import Configured, D, Definition, Reference
from meterbook.domain.pricing.price import Price
from meterbook.domain.pricing.search import Holder, P


class StoredPrices:
    """It remembers what it looks up, for the length of one unit of work."""

    def __init__(self, work: UnitOfWork) -> None:
        self._work = work
        self._held: dict[tuple[type[Definition], Reference], Sequence[Any]] = {}

    def find(self, kind: type[D], key: str) -> D | None:
        return self._work.config.find(kind, key)

    def preload(self, kind: type[P], accounts: Collection[Account]) -> None:
        """The prices that are agreed with some accounts and their customers, in a few calls."""
        customers = {one.customer for each in accounts for one in each.memberships}
        self._work.preload(map(Customer.stream, customers))
        self._load(kind, Account, [each.id for each in accounts])
        self._load(kind, Customer, customers)

    def held_by(self, kind: type[P], holder: Reference) -> Sequence[P]:
        if (kind, holder) not in self._held:
            self._load(kind, holder[0], [holder[1]])
        return self._held[kind, holder]

    def _load(self, kind: type[P], of: type[Definition], keys: Collection[str]) -> None:
        wanted = [key for key in keys if (kind, (of, key)) not in self._held]
        for key, prices in referring(self._work, kind, of, wanted).items():
            self._held[kind, (of, key)] = prices

    def holder(self, account: str) -> Holder:
        its = self._work.config.get(Account, account)
        return Holder(its.currency, its.timezone or "UTC", its.division or DEFAULT_DIVISION)

    def version(self, price: str) -> int | None:
        found = self._work.find(Configured, Price.stream(price))
        return found.version if found else None


def accounts_of(work: UnitOfWork, customer: str) -> list[str]:
    """With those of its children, and of theirs."""
    family, generation = [customer], [customer]
    while generation:
        children = referring(work, Customer, Customer, generation).values()
        generation = [child.id for each in children for child in each]
        family += generation
    found = referring(work, Account, Customer, family).values()
    return list(dict.fromkeys(each.id for own in found for each in own))
