"""Master data: taxes with their dated rates, and the exemptions that accounts have from them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from meterbook.domain.definition import Definition
from meterbook.domain.values.effective import Effective, Succession, on_day
from meterbook.domain.values.identity import Key
from meterbook.domain.values.number import ZERO, Setting, trimmed
from meterbook.domain.values.tax import TaxCategory, TaxRate
from meterbook.domain.values.value import Several, changed, listed

_WORDING: Mapping[TaxCategory, str] = {
    "exempt": "Exempt from {}",
    "reverse_charge": "Reverse charge: the customer accounts for {}",
    "intra_community": "Intra-Community supply, exempt from {}",
    "export": "Export, free of {}",
    "outside_scope": "Not subject to {}",
}
Untaxed = Literal["exempt", "reverse_charge", "intra_community", "export", "outside_scope"]
Percent = Annotated[Setting, Field(ge=0, le=1000)]


def usual_wording(category: TaxCategory, name: str) -> str | None:
    return _WORDING[category].format(name) if category in _WORDING else None


class DatedRate(Effective):
    percent: Percent


class Tax(Definition):
    KIND = "tax"

    name: str | None = None
    """As invoices print it. By default, its id."""
    percent: Percent | None = None
    rates: Annotated[Succession[DatedRate], listed("percent")] = ()
    included: bool = False
    """Prices have it in them already."""
    category: Untaxed | None = None
    """For supplies that bear none, such as exempt ones, in place of a rate."""
    wording: str | None = None
    code: Key | None = None
    """Its distribution code. By default it is TAX_ and its name."""

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if [self.percent is not None, bool(self.rates), bool(self.category)].count(True) != 1:
            raise ValueError("give one of percent, rates and category")
        return self

    @property
    def changes(self) -> list[date]:
        return sorted({at.date() for each in self.rates for at in (each.start, each.end) if at})

    def rate_on(self, day: date) -> TaxRate | None:
        """None outside the dates of its rates."""
        dated = on_day(self.rates, day)
        if self.rates and not dated:
            return None
        percent = trimmed(dated.percent if dated else self.percent or ZERO)
        return TaxRate(
            name=self.name or self.id,
            percent=percent,
            included=self.included and bool(percent),
            category=self.category or ("standard" if percent else "zero"),
            wording=self.wording if self.category else None,
            code=self.code,
        )


class Exemption(Effective):
    tax: Key | None = None
    """A tax's id, or the name that a rate form gives one. With none, it holds for all."""
    category: Untaxed = "exempt"
    wording: str | None = None

    def applied_to(self, rate: TaxRate) -> TaxRate:
        own = {"category": self.category, "wording": self.wording}
        return changed(rate, {"percent": ZERO, "included": False, **own})


TaxIds = Several[Key] | None
"""None leaves it to the next in line: a product, then the agreement, then its type."""


def changes_between(changes: Sequence[date], start: date, day: date) -> int:
    """How many changes of tax rates a period has seen by a day."""
    return sum(start < each <= day for each in changes)


def changes_of(taxes: Iterable[Tax]) -> list[date]:
    return sorted({day for each in taxes for day in each.changes})
