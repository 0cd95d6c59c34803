"""The port through which files of prices are read."""

from typing import Protocol

from meterbook.application.ports.meter_files import MeterSource
from meterbook.domain.metering.layout import TableOptions
from meterbook.domain.metering.prices import PriceFile


class PriceOptions(TableOptions):
    """Settles what a file of prices leaves open."""

    column: str | None = None
    """Which of several series to read, such as a bidding zone."""
    unit: str | None = None
    """The unit of a file that states none. It is only shown."""


class PriceFileReader(Protocol):
    def __call__(
        self, source: MeterSource, options: PriceOptions, likely_zone: str | None
    ) -> list[PriceFile]:
        """One for each file of an archive. `likely_zone` is for times whose zone nothing states."""
