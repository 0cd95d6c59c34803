"""Master data: divisions, customers, and the price lists that they and their accounts are on."""

from collections.abc import Iterator
from typing import Annotated, Literal

from meterbook.domain.definition import Definition, Reference
from meterbook.domain.values.effective import Effective, Succession
from meterbook.domain.values.identity import Key
from meterbook.domain.values.value import listed

DEFAULT_DIVISION = "default"


class PriceList(Definition):
    KIND = "price_list"

    description: str | None = None
    parent: Key | None = None
    """The list whose prices it inherits."""

    def references(self) -> Iterator[Reference]:
        if self.parent:
            yield PriceList, self.parent


class ListAssignment(Effective):
    price_list: Key


PriceLists = Annotated[tuple[ListAssignment, ...], listed("price_list")]
"""They are searched in their order."""

Place = Literal["account", "account_lists", "customer", "customer_lists", "parents", "division"]
PLACES: tuple[Place, ...] = (
    "account",
    "account_lists",
    "customer",
    "customer_lists",
    "parents",
    "division",
)


class PriceSearch(Effective):
    order: tuple[Place, ...] = PLACES


class ProcessingDate(Effective):
    value: Literal["transaction", "business"]


class Division(Definition):
    KIND = "division"

    description: str | None = None
    processing_date: Annotated[Succession[ProcessingDate], listed("value")] = ()
    """The date on which rules and prices must be in force. By default it is the transaction's."""
    price_search: Annotated[Succession[PriceSearch], listed("order")] = (PriceSearch(),)
    price_lists: PriceLists = ()
    recalculate_quantities: bool = True
    """Whether a leg leaves its aggregated charge when another leg of its transaction fails."""

    def references(self) -> Iterator[Reference]:
        yield from ((PriceList, each.price_list) for each in self.price_lists)


class Customer(Definition):
    KIND = "customer"

    name: str | None = None
    parent: Key | None = None
    price_lists: PriceLists = ()

    def references(self) -> Iterator[Reference]:
        if self.parent:
            yield Customer, self.parent
        yield from ((PriceList, each.price_list) for each in self.price_lists)


class Membership(Effective):
    """That an account is a customer's for a time."""

    customer: Key
