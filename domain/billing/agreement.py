"""Master data: who pays, for what, and on which terms."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from meterbook.domain.billing.customer import Customer, Division, Membership, PriceList, PriceLists
from meterbook.domain.billing.cycle import BillCycle
from meterbook.domain.billing.taxes import Exemption, Tax, TaxIds
from meterbook.domain.billing.thresholds import Thresholds
from meterbook.domain.definition import Definition, Reference
from meterbook.domain.rating.rate import Rate
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.values.contacts import Bic, Country, Email, Iban, Language
from meterbook.domain.values.effective import (
    Date,
    DatedTexts,
    Effective,
    Succession,
    closed,
    overwritten,
)
from meterbook.domain.values.identity import Code, Key
from meterbook.domain.values.money import Currency
from meterbook.domain.values.number import Setting
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Several, listed
from meterbook.domain.values.zone import ZoneName

AgreementKind = Literal["service", "monitored_budget", "unmonitored_budget", "overpayment"]
"""Each is also the id of a type that is always there."""
DEFAULT_ISSUER = "default"


class Issuer(Definition):
    """Who an invoice is from."""

    KIND = "issuer"

    name: str | None = None
    address: str | None = None
    contact: str | None = None
    payment_instructions: str | None = None
    country: Country | None = None
    tax_id: Key | None = None
    email: Email | None = None
    language: Language | None = None
    """Of the invoices of accounts that name none. By default, English."""
    iban: Iban | None = None
    bic: Bic | None = None
    logo: str | None = None
    """A picture, as a data URL."""
    message: str | None = None
    """Every invoice carries it."""


class AccountLink(Effective):
    """That an override, a factor or a rider holds for an account for a time."""

    code: Key
    name: Key | None = None
    """For an override of one channel, its recorder and channel."""
    value: Setting | None = None
    text: str | None = None


_Links = Annotated[tuple[AccountLink, ...], listed("code")]


class Account(Definition):
    KIND = "account"

    name: str | None = None
    address: str | None = None
    currency: Currency = "USD"
    timezone: ZoneName | None = None
    """For the dates of its charges. By default that of its usage, else UTC."""
    bill_cycle: Key | None = None
    """With none, every billing run takes it."""
    bill_after: Date | None = None
    """Billing runs leave it alone until this day has passed."""
    due_days: Annotated[int, Field(ge=0, le=365)] | None = None
    """In place of its cycle's."""
    issuer: Key = DEFAULT_ISSUER
    attributes: dict[Key, DatedTexts] = Field(default_factory=dict)
    contract: Key | None = None
    """The rate that INCLUDE CONTRACT takes."""
    overrides: _Links = ()
    factors: _Links = ()
    riders: _Links = ()
    customer: Key | None = None
    customers: Annotated[Succession[Membership], listed("customer")] = ()
    """In place of `customer`, for an account that joins or leaves one."""
    division: Key | None = None
    price_lists: PriceLists = ()
    numbers: Several[Key] = ()
    """Other names that feeds give it, such as an IBAN."""
    thresholds: Thresholds | None = None
    country: Country | None = None
    tax_id: Key | None = None
    email: Email | None = None
    language: Language | None = None
    buyer_reference: Key | None = None
    """What the customer wants quoted on its invoices, such as an order's number."""
    exemptions: Annotated[tuple[Exemption, ...], listed("tax")] = ()

    def references(self) -> Iterator[Reference]:
        yield Issuer, self.issuer
        if self.contract:
            yield Rate, self.contract
        if self.bill_cycle:
            yield BillCycle, self.bill_cycle
        yield from ((Customer, each.customer) for each in self.memberships)
        if self.division:
            yield Division, self.division
        yield from ((PriceList, each.price_list) for each in self.price_lists)

    @model_validator(mode="after")
    def _has_one_customer(self) -> Self:
        if self.customer and self.customers:
            raise ValueError("give either customer, or customers with their dates")
        return self

    @property
    def memberships(self) -> list[Membership]:
        return [Membership(customer=self.customer)] if self.customer else [*closed(self.customers)]

    def aliases(self) -> Iterator[str]:
        return (f"numbers:{each}" for each in self.numbers)


class AgreementType(Definition):
    KIND = "service_agreement_type"

    kind: AgreementKind = "service"
    description: str | None = None
    payment_priority: Annotated[int, Field(ge=1, le=99)] = 50
    """Debt of a lower number is paid first."""
    eligible_for_budget: bool = True
    receivable: Key = "RECEIVABLE"
    """The distribution code of what is owed."""
    revenue: Key = "REVENUE"
    distribution: dict[Key, Key] = Field(default_factory=dict)
    """Other distribution codes than `revenue`, by a line's revenue identifier or product."""
    taxes: TaxIds = None

    def references(self) -> Iterator[Reference]:
        return ((Tax, each) for each in self.taxes or ())

    @field_validator("distribution")
    @classmethod
    def _one_spelling(cls, codes: dict[str, str]) -> dict[str, str]:
        return {name.upper().lstrip("$"): code for name, code in codes.items()}

    def revenue_code(self, *names: str | None) -> str:
        """By the first name that has a code."""
        codes = (self.distribution.get((name or "").upper().lstrip("$")) for name in names)
        return next(filter(None, codes), self.revenue)


class RateAssignment(Effective):
    rate: Key


class OpeningPeriod(Effective):
    """What another system billed or saved. Without dates, it is the period before the first."""

    values: dict[Code, Setting]

    @model_validator(mode="after")
    def _has_both_dates(self) -> Self:
        if bool(self.start) != bool(self.end):
            raise ValueError("give both start and end, or neither")
        return self


class ServiceAgreement(Definition, Effective):
    """One service on an account, with balances of its own."""

    KIND = "service_agreement"

    account: Key
    type: Key = "service"
    subscription: Key | None = None
    rates: Annotated[Succession[RateAssignment], listed("rate")] = ()
    rate_code: Key | None = None
    """What its rate forms see as RATE_CODE."""
    recurring_charge: Annotated[Setting, Field(ge=0)] | None = None
    """What each period's bill asks for, whatever its usage cost."""
    status: Literal["active", "pending_stop", "stopped", "inactive", "canceled"] = "active"
    """An inactive one takes no transactions from feeds. In any other, its dates decide. One that is
    pending_stop gets its final usage and bill as it ends, ahead of its cycle. A canceled one was
    a mistake, and is in force at no time."""
    in_advance: bool = False
    """For a service without a meter: each period is billed as it begins."""
    billed_from: Date | None = None
    """For such a service, the first day to bill, where that is not its start."""
    history: Succession[OpeningPeriod] = ()
    taxes: TaxIds = None

    def within(self, period: Period, zone: str) -> Period | None:
        return None if self.status == "canceled" else super().within(period, zone)

    def references(self) -> Iterator[Reference]:
        yield Account, self.account
        yield AgreementType, self.type
        if self.subscription:
            yield UsageSubscription, self.subscription
        yield from ((Rate, assignment.rate) for assignment in self.rates)
        yield from ((Tax, each) for each in self.taxes or ())

    def with_rate(self, rate: str, start: datetime, end: datetime | None) -> Self:
        """Put a rate in force for a time. Before and after it, the rates stay as they were."""
        rates = overwritten(self.rates, RateAssignment(rate=rate, start=start, end=end))
        return self.model_copy(update={"rates": rates})


def built_in_types() -> list[AgreementType]:
    return [
        AgreementType(id="service"),
        AgreementType(
            id="monitored_budget",
            kind="monitored_budget",
            payment_priority=10,
            receivable="BUDGET_CREDIT",
        ),
        AgreementType(
            id="unmonitored_budget", kind="unmonitored_budget", receivable="BUDGET_CREDIT"
        ),
        AgreementType(id="overpayment", kind="overpayment", receivable="CUSTOMER_CREDIT"),
    ]
