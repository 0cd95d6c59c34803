"""What prices a bill in a record of the US Utility Rate Database (URDB)."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

MONTHS = range(12)
SYSTEM_LOAD = "SYSTEM_LOAD"
"""The series whose peak gives the time of coincident demand."""


class ExportRule(StrEnum):
    """The values of `dgrules`."""

    NET_METERING = "Net Metering"
    INSTANTANEOUS = "Net Billing Instantaneous"
    HOURLY = "Net Billing Hourly"
    BUY_ALL_SELL_ALL = "Buy All Sell All"


@dataclass(frozen=True)
class Tier:
    rate: Decimal
    adjustment: Decimal
    sell: Decimal
    limit: Decimal | None
    unit: str
    heading: "Tier | None" = None
    """The tier of hours' use that it is a block of. Its limit counts from where that begins."""

    @property
    def measure(self) -> str:
        """What a limit of hours' use is multiplied by: kW, kVA or hp. Else it is empty."""
        return self.unit.removesuffix(" daily").partition("/")[2]

    @property
    def is_open(self) -> bool:
        return self.limit is None and (self.heading is None or self.heading.limit is None)


Hours = tuple[tuple[int, ...], ...]
"""A period for each month and hour."""


@dataclass(frozen=True)
class Structure:
    periods: tuple[tuple[Tier, ...], ...]
    weekdays: Hours
    weekends: Hours
    is_daily: bool = False
    """Whether a demand price is for each day."""
    measure: str = "kW"
    """What a demand price is for: kW, kVA or hp."""

    def periods_in(self, month: int) -> set[int]:
        return {*self.weekdays[month], *self.weekends[month]}

    def months_of(self, period: int) -> list[int]:
        return [month for month in MONTHS if period in self.periods_in(month)]

    @property
    def used(self) -> list[int]:
        return sorted(set().union(*map(self.periods_in, MONTHS)))

    @property
    def hours_use(self) -> set[str]:
        """The measures of demand on which its limits rest."""
        tiers = (tier for period in self.used for tier in self.periods[period][:-1])
        return {(tier.heading or tier).measure for tier in tiers} - {""}

    @property
    def timed_months(self) -> list[int]:
        """Those in which the price depends on the time of day or the day of the week."""
        return [month for month in MONTHS if len(self.periods_in(month)) > 1]


@dataclass(frozen=True)
class TimedCharge:
    amount: Decimal
    unit: str


@dataclass(frozen=True)
class Ratchet:
    shares: tuple[Decimal, ...]
    """By the month that is billed."""
    periods_back: int
    months: list[int]


@dataclass(frozen=True)
class UrdbRecord:
    about: dict[str, str]
    notes: tuple[str, ...]
    currency: str | None
    energy: Structure | None
    flat_demand: Structure | None
    timed_demand: Structure | None
    coincident_demand: Structure | None
    fixed: TimedCharge | None
    minimums: tuple[TimedCharge, ...]
    fuel: tuple[Decimal, ...]
    ratchet: Ratchet | None
    window_seconds: int | None
    reactive: Decimal | None
    exports: ExportRule | None
    start: date | None
    end: date | None
    warnings: tuple[str, ...]
    left_out: tuple[str, ...]
