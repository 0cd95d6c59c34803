"""Master data: the rules that map a transaction to its legs."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.customer import Division
from meterbook.domain.definition import Definition, Reference
from meterbook.domain.pricing.product import Product
from meterbook.domain.values.effective import Effective
from meterbook.domain.values.identity import Code, Key, attribute_name
from meterbook.domain.values.number import Setting
from meterbook.domain.values.value import Several, Value, listed

Conditions = dict[Annotated[str, AfterValidator(attribute_name)], Several[str]]
"""For each field or attribute, the values that fit. Case is ignored, and `*` is any text."""


def field_in(text: str) -> str | None:
    """The field or attribute that `$name` stands for. `$$` begins a text that begins with `$`."""
    return attribute_name(text) if text.startswith("$") and not text.startswith("$$") else None


class LegRule(Value):
    product: Key
    account: Key = "$account"
    parameters: dict[Code, str] = Field(default_factory=dict)
    group: dict[Code, str] = Field(default_factory=dict)
    """Aggregation parameters: legs that differ in these go into separate charges."""
    processing_date: str | None = None
    """In place of its division's, for parameters, prices and exchange rates."""


class TransactionRule(Definition, Effective):
    KIND = "transaction_rule"

    priority: int = 100
    """Rules are tried from the lowest, then by id."""
    source: Several[Key] = ()
    division: Several[Key] = ()
    when: Conditions = Field(default_factory=dict)
    unless: Conditions = Field(default_factory=dict)
    amount_from: Setting | None = None
    amount_below: Setting | None = None
    legs: Annotated[tuple[LegRule, ...], listed("product"), Field(max_length=100)] = ()
    ignore: bool = False
    final: bool = True
    """Otherwise later rules may add their legs."""

    @model_validator(mode="after")
    def _has_an_outcome(self) -> Self:
        if self.ignore == bool(self.legs):
            raise ValueError("give either its legs, or ignore: true")
        if "amount" in self.when or "amount" in self.unless:
            raise ValueError("test the amount with amount_from and amount_below")
        return self

    def references(self) -> Iterator[Reference]:
        yield from ((Division, each) for each in self.division)
        for leg in self.legs:
            yield Product, leg.product
            if not leg.account.startswith("$"):
                yield Account, leg.account
