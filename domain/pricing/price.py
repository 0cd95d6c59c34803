"""Master data: what a product costs, and for whom."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.customer import Customer, PriceList
from meterbook.domain.billing.particulars import RatingCriteria
from meterbook.domain.definition import Definition, Reference
from meterbook.domain.pricing.product import Product
from meterbook.domain.pricing.schedule import CALENDAR, AggregationSchedule
from meterbook.domain.pricing.shorthand import Shorthand
from meterbook.domain.rating.rate import Rate
from meterbook.domain.values.effective import Effective
from meterbook.domain.values.identity import Code, Key
from meterbook.domain.values.money import Currency
from meterbook.domain.values.number import Setting
from meterbook.domain.values.value import Several

_CRITERIA: Mapping[tuple[bool, bool], tuple[RatingCriteria, ...]] = {
    # (ignore, aggregate): the first is the default.
    (True, False): ("none", "RITX"),
    (False, True): ("AGTR", "RITA", "none"),
    (False, False): ("RITX", "none"),
}


class Assignment(Definition, Effective):
    """A price that is agreed with an account or a customer, or is on a price list."""

    product: Key
    account: Key | None = None
    customer: Key | None = None
    price_list: Key | None = None
    currency: Currency | None = None
    """It serves only accounts in this currency. With none, it is in each account's."""
    schedule: Key = "monthly"
    rate: Key | None = None
    pooled: bool = False
    """The customer's accounts are priced as one, and share the amount."""

    @model_validator(mode="after")
    def _has_one_holder(self) -> Self:
        if [self.account, self.customer, self.price_list].count(None) != 2:
            raise ValueError("give one of account, customer and price_list")
        if self.pooled and not self.customer:
            raise ValueError("only a customer's price can be pooled")
        return self

    @property
    def holder(self) -> Reference:
        if self.account:
            return Account, self.account
        return (Customer, self.customer) if self.customer else (PriceList, self.price_list or "")

    @property
    def conditions(self) -> Mapping[str, str]:
        """The parameters that a leg must have."""
        return {}

    def references(self) -> Iterator[Reference]:
        yield Product, self.product
        yield self.holder
        if self.rate:
            yield Rate, self.rate
        if self.schedule not in CALENDAR:
            yield AggregationSchedule, self.schedule


class Price(Assignment, Shorthand):
    KIND = "price"

    parameters: dict[Code, str] = Field(default_factory=dict)
    ignore: bool = False
    aggregate: bool | None = None
    rating: RatingCriteria | None = None

    @model_validator(mode="after")
    def _can_be_rated(self) -> Self:
        allowed = _CRITERIA.get((self.ignore, self.is_aggregated))
        if not allowed:
            raise ValueError("a price that ignores its transactions cannot aggregate them")
        if self.criteria not in allowed:
            how = "ignores" if self.ignore else "aggregates" if self.aggregate else "itemizes"
            raise ValueError(f"a price that {how} is rated {' or '.join(allowed)}")
        if self.pooled and self.criteria != "AGTR":
            raise ValueError("a pooled price must aggregate and then rate, which is AGTR")
        is_weighed = self.quantity and not self.pooled
        if self.rate and (self.has_shorthand or self.is_bounded or is_weighed):
            raise ValueError("give either a rate or the shorthand, and not both")
        if not (self.rate or self.has_shorthand or (self.ignore and self.criteria == "none")):
            raise ValueError("give its each, percent, tiers, package, fixed or rate")
        return self

    @property
    def conditions(self) -> Mapping[str, str]:
        return self.parameters

    @property
    def is_aggregated(self) -> bool:
        if self.aggregate is None:
            return not self.ignore and self.rating != "RITX"
        return self.aggregate

    @property
    def criteria(self) -> RatingCriteria:
        return self.rating or _CRITERIA[self.ignore, self.is_aggregated][0]


class PostProcessingPrice(Assignment):
    """It prices CHARGES: what an account is charged for a period."""

    KIND = "post_processing_price"

    applies_to: Several[Key] = ()
    """The products that count. With none, all do."""
    discount: Annotated[Setting, Field(gt=0, le=100)] | None = None
    """A percentage. It comes off before the minimum and the maximum are applied."""
    minimum: Setting | None = None
    maximum: Setting | None = None
    prorate: bool = False
    """Its bounds and discount go by the days on which it and the agreement are in force."""
    priority: int = 100
    """Prices apply from the lowest, and each counts what those before it charged."""

    @model_validator(mode="after")
    def _can_be_rated(self) -> Self:
        if bool(self.rate) == any(
            e is not None for e in (self.discount, self.minimum, self.maximum)
        ):
            raise ValueError("give either a rate, or any of discount, minimum and maximum")
        return self

    def references(self) -> Iterator[Reference]:
        yield from super().references()
        yield from ((Product, each) for each in self.applies_to)

    @property
    def rank(self) -> int:
        """At one priority, a plain discount comes first, so that a minimum still holds."""
        is_discount = self.discount and self.minimum is None and self.maximum is None
        return 2 * self.priority + (not is_discount)
