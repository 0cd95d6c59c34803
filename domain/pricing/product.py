"""Master data: products, with their parameters and the rules for their service quantities."""

import json
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from meterbook.domain.billing.agreement import AgreementType
from meterbook.domain.billing.customer import Division
from meterbook.domain.billing.taxes import Tax, TaxIds
from meterbook.domain.definition import Definition, Reference
from meterbook.domain.errors import RefusedError
from meterbook.domain.values.effective import Effective
from meterbook.domain.values.identity import Code, Key, attribute_name
from meterbook.domain.values.value import Several, listed

MONEY = ("amount", "signed_amount")


class Parameter(Effective):
    name: Code
    required: bool = False
    values: Several[str] = ()
    """With none, any value will do, and is kept in upper case."""


class QuantityRule(Effective):
    name: Code
    function: Literal["count", "sum", "max", "min", "distinct"] = "sum"
    of: Annotated[str, AfterValidator(attribute_name)] | None = None
    """`amount`, `signed_amount`, `volume` or an attribute."""
    division: Key | None = None

    @model_validator(mode="before")
    @classmethod
    def _by_its_name(cls, given: object) -> object:
        if not isinstance(given, Mapping) or given.get("of") or given.get("function"):
            return given
        name = str(given.get("name", "")).lower()
        return {**given, **({"function": "count"} if name == "count" else {"of": name})}

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (self.function == "count") != (self.of is None):
            raise ValueError("a sum, max, min or distinct needs `of`, and a count takes none")
        if self.function == "distinct" and self.of in MONEY:
            raise ValueError("amounts have no distinct count")
        return self

    @property
    def key(self) -> str:
        """The name under which legs and shares hold it."""
        return self.name if self.function in ("count", "sum") else f"{self.function}:{self.name}"


class Product(Definition, Effective):
    KIND = "product"

    description: str | None = None
    contract_type: Key = "service"
    """The type of the service agreement that is charged."""
    parameters: Annotated[tuple[Parameter, ...], listed("name")] = ()
    """Where two prices fit a leg, the one that names the earlier parameter counts."""
    quantities: Annotated[tuple[QuantityRule, ...], listed("name")] = tuple(
        QuantityRule(name=name) for name in ("COUNT", "AMOUNT", "VOLUME")
    )

    taxes: TaxIds = None

    def references(self) -> Iterator[Reference]:
        yield from ((Tax, each) for each in self.taxes or ())
        yield AgreementType, self.contract_type
        yield from ((Division, each.division) for each in self.quantities if each.division)

    @property
    def title(self) -> str:
        return self.description or self.id

    def parameters_on(self, day: date, given: Mapping[str, str | None]) -> dict[str, str]:
        """A leg's parameters, without those that are not in force, and spelt as here."""
        if not self.holds_on(day):
            raise RefusedError(f"the product {self.id} is not in force on {day}")
        found = {}
        for each in (each for each in self.parameters if each.holds_on(day)):
            if value := given.get(each.name):
                spellings = {known.casefold(): known for known in each.values}
                if each.values and value.casefold() not in spellings:
                    raise RefusedError(f"{value[:40]!r} is no value of {self.id}'s {each.name}")
                found[each.name] = spellings.get(value.casefold(), value.upper())
            elif each.required:
                raise RefusedError(f"the product {self.id} needs the parameter {each.name}")
        return found

    def rules_on(self, day: date, division: str) -> list[QuantityRule]:
        """A division's own rule takes the place of a general one of that name."""
        rules = [e for e in self.quantities if e.holds_on(day) and e.division in (None, division)]
        ordered = sorted(rules, key=lambda each: each.division is not None)
        return list({each.name: each for each in ordered}.values())


def canonical(values: Mapping[str, str]) -> str:
    """Parameters as the text by which charges are kept apart."""
    return json.dumps(values, sort_keys=True, ensure_ascii=False, separators=(",", ":"))
