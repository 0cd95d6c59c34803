"""The port through which tariffs are read."""

from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from typing import Any, Literal, Protocol

from pydantic import field_validator

from meterbook.domain.values.value import Value

Exports = Literal["net-metering", "net-billing"]
NOT_BILLED = "Not billed: "
"""It begins the name of a line of no amount, which says what a bill leaves out."""
_PLAN_PARTS = ("demand", "discounts", "membership", "metering")


class TariffOptions(Value):
    """What a published tariff leaves open."""

    exports: Exports | None = None
    controlled_load: str | None = None
    feed_in: str | None = None
    block_period: Literal["day", "month", "quarter", "year"] | None = None
    demand_peak: Literal["month", "day"] | None = None
    demand_price: Literal["month", "day"] | None = None
    demand_window: str | None = None
    membership: Literal["year", "month", "week", "day"] | None = None
    leave_out: str | None = None

    @field_validator("controlled_load", "feed_in", mode="before")
    @classmethod
    def _number_as_text(cls, given: Any) -> Any:
        return str(given) if isinstance(given, int) else given

    @field_validator("leave_out")
    @classmethod
    def _known_parts(cls, given: str | None) -> str | None:
        parts = [each.strip().lower() for each in given.split(",")] if given else []
        if set(parts) - set(_PLAN_PARTS):
            raise ValueError(f"give any of {', '.join(_PLAN_PARTS)}, with commas between")
        return ",".join(parts) or None

    @property
    def parts_left_out(self) -> list[str]:
        return self.leave_out.split(",") if self.leave_out else []


@dataclass(frozen=True)
class TariffFile:
    """A tariff as the text of a rate form, whatever format it came in."""

    name: str
    source: str
    currency: str | None = None
    """Set where the format implies one."""
    warnings: tuple[str, ...] = ()
    riders: dict[str, str] = field(default_factory=dict)
    """The forms beside it that it names, by upper-case name."""
    left_out: tuple[str, ...] = ()
    """Priced parts of the tariff that its form never bills, each in a few words."""
    start: date | None = None
    end: date | None = None
    """The first day on which it was in force and the day after its last, if it says."""
    line_warnings: dict[str, str] = field(default_factory=dict)
    """Each is given only if a bill has a line whose name begins with its key."""
    zones: tuple[str, ...] | None = None
    """Of an Australian plan: the time zones where it is offered, the likeliest first."""


class TariffFileReader(Protocol):
    def __call__(self, path: str | PathLike[str], options: TariffOptions = ...) -> TariffFile:
        """Read a rate form, or translate a URDB record into one. Raise InputError otherwise."""
