"""The part of EN 16931's model that a bill fills. BT and BG are the standard's own numbers."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from meterbook.domain.values.number import ZERO

CENT = Decimal("0.01")
SPECIFICATION = "urn:cen.eu:en16931:2017"
GENERAL_NOTE = "AAI"
"""The subject of a note, in UNTDID 4451."""
ROUNDING_REASON = "Rounding of the taxable amount"

CategoryCode = Literal["S", "Z", "E", "AE", "K", "G", "O"]


class Category(NamedTuple):
    code: CategoryCode
    percent: Decimal | None
    """None for what is outside the scope of VAT."""


@dataclass(frozen=True)
class Address:
    lines: tuple[str | None, str | None, str | None]
    postcode: str | None
    city: str | None
    country: str


@dataclass(frozen=True)
class Party:
    name: str
    address: Address
    identifier: str | None
    """BT-29, BT-46."""
    vat_id: str | None
    """BT-31, BT-48."""
    tax_number: str | None = None
    """BT-32: a seller's registration that is not a VAT identifier."""
    legal_id: str | None = None
    """BT-47."""
    email: str | None = None
    contact: str | None = None


@dataclass(frozen=True)
class Line:
    name: str
    product: str | None
    note: str
    quantity: Decimal
    unit_code: str
    price: Decimal
    """Never negative: the quantity carries the sign."""
    net: Decimal
    category: Category
    first_day: date
    last_day: date


@dataclass(frozen=True)
class Subtotal:
    """BG-23: all that is of one category and rate."""

    category: Category
    taxable: Decimal
    tax: Decimal
    moved: Decimal
    """What `taxable` exceeds its lines by. It is written as a charge or an allowance."""
    reason: str | None
    reason_code: str | None


@dataclass(frozen=True)
class Payment:
    """BG-16."""

    means_code: str
    reference: str | None
    iban: str | None
    bic: str | None


class Preceding(NamedTuple):
    """BG-3."""

    number: str
    issued: date | None


@dataclass(frozen=True)
class EInvoice:
    number: str
    issued: date
    is_credit_note: bool
    currency: str
    notes: tuple[str, ...]
    buyer_reference: str | None
    preceding: tuple[Preceding, ...]
    seller: Party
    buyer: Party
    delivery_country: str | None
    payment: Payment | None
    terms: str | None
    due: date | None
    lines: tuple[Line, ...]
    subtotals: tuple[Subtotal, ...]
    total: Decimal
    """The bill's. It is `gross` and `rounding` together."""

    @property
    def type_code(self) -> str:
        return "381" if self.is_credit_note else "380"

    @property
    def first_day(self) -> date:
        return min(each.first_day for each in self.lines)

    @property
    def last_day(self) -> date:
        return max(each.last_day for each in self.lines)

    @property
    def line_total(self) -> Decimal:
        return sum((each.net for each in self.lines), ZERO)

    @property
    def charges(self) -> Decimal:
        return sum((each.moved for each in self.subtotals if each.moved > 0), ZERO)

    @property
    def allowances(self) -> Decimal:
        return sum((-each.moved for each in self.subtotals if each.moved < 0), ZERO)

    @property
    def net(self) -> Decimal:
        return self.line_total + self.charges - self.allowances

    @property
    def tax(self) -> Decimal:
        return sum((each.tax for each in self.subtotals), ZERO)

    @property
    def gross(self) -> Decimal:
        return self.net + self.tax

    @property
    def rounding(self) -> Decimal:
        """BT-114."""
        return self.total - self.gross


def two_decimals(amount: Decimal) -> Decimal:
    """As every amount is written. It drops only zeros, such as the last of 1.250 dinars."""
    return amount.quantize(CENT)
