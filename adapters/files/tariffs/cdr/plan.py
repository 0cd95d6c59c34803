"""A plan with nothing left open. Prices are in dollars and exclude GST, unless they say so."""

from dataclasses import dataclass, field
from decimal import Decimal

from meterbook.adapters.files.tariffs.cdr.times import WHOLE_WEEK, Dates, Week


@dataclass(frozen=True)
class Block:
    price: Decimal
    width_kwh: Decimal | None = None


@dataclass(frozen=True)
class Rate:
    name: str = field(compare=False)
    blocks: tuple[Block, ...]
    period: str = "day"
    """What the widths are for: a key of `DAYS_IN`."""
    week: Week = WHOLE_WEEK


DAYS_IN = {"day": "1", "month": "(365 / 12)", "quarter": "(365 / 4)", "year": "365"}
"""As a form writes them."""


@dataclass(frozen=True)
class Prices:
    """Rates that cover the week once, and the daily charge that goes with them."""

    rates: tuple[Rate, ...]
    is_aest: bool
    daily: Decimal = Decimal(0)


@dataclass(frozen=True)
class Season:
    dates: Dates
    prices: Prices


@dataclass(frozen=True)
class Demand:
    dates: Dates
    week: Week
    is_aest: bool
    price: Decimal
    is_priced_daily: bool
    is_measured_daily: bool


@dataclass(frozen=True)
class ControlledLoad:
    channel: str
    prices: Prices


@dataclass(frozen=True)
class Discount:
    name: str
    share: Decimal
    covers_supply: bool


@dataclass(frozen=True)
class Membership:
    """Its amount includes GST."""

    amount: Decimal
    period: str


@dataclass
class Remarks:
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def leave_out(self, what: str, details: str = "") -> None:
        self.left_out.append(what)
        self.warnings.append(f"not billed: {what}" + (f" ({details})" if details else ""))


@dataclass(frozen=True)
class Plan:
    title: str
    id: str
    zones: tuple[str, ...]
    seasons: tuple[Season, ...]
    demands: tuple[Demand, ...]
    controlled: tuple[ControlledLoad, ...]
    are_channels_stated: bool
    """Whether the user said which channels are controlled, so that all others are general."""
    feed_in: Prices | None
    discounts: tuple[Discount, ...]
    memberships: tuple[Membership, ...]
    remarks: Remarks
