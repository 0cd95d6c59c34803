"""The port through which meter files are read."""

from os import PathLike
from typing import Literal, Protocol

from meterbook.domain.metering.channel import MeterFile
from meterbook.domain.values.value import Value
from meterbook.domain.values.zone import ZoneName


class ReadOptions(Value):
    """Settles what a file leaves open. Each is also a flag: `date_order` is `--date-order`."""

    timezone: ZoneName | None = None
    """The zone of the file's local times, and of the bills."""
    meter: str | None = None
    """The meter of a file that names none."""
    unit: str | None = None
    """The unit of a file that states none."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    separator: str | None = None
    encoding: str | None = None
    time_label: Literal["start", "end"] | None = None
    """Which edge of its interval a lone time marks."""
    column: str | None = None
    """The heading of the column that holds the values."""
    interval_minutes: int | None = None
    """The length of a reading, where the times do not show it."""


class MeterFileReader(Protocol):
    def __call__(self, path: str | PathLike[str], options: ReadOptions) -> MeterFile:
        """Read a whole file, or raise InputError."""
