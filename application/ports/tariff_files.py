"""The port through which tariffs are read."""

from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from typing import Literal, Protocol

from meterbook.domain.values.value import Value

Exports = Literal["net-metering", "net-billing"]
NOT_BILLED = "Not billed: "
"""It begins the name of a line of no amount, which says what a bill leaves out."""


class TariffOptions(Value):
    """What a published tariff leaves open."""

    exports: Exports | None = None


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


class TariffFileReader(Protocol):
    def __call__(self, path: str | PathLike[str], options: TariffOptions = ...) -> TariffFile:
        """Read a rate form, or translate a URDB record into one. Raise InputError otherwise."""
