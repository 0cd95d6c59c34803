"""Price series, for users."""

from typing import Any

from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.price_files import PriceFileReader, PriceOptions
from meterbook.application.prices.intake import every_series, read_prices
from meterbook.application.prices.views import SeriesSummary, summary
from meterbook.domain.errors import NotFoundError
from meterbook.domain.metering.prices import PriceSeries, series_name
from meterbook.domain.values.value import Value, checked


class SeriesImported(Value):
    series: SeriesSummary
    """As it now stands."""
    new: int
    corrected: int
    warnings: tuple[str, ...]


class SeriesList(Value):
    series: tuple[SeriesSummary, ...]


class SeriesService:
    def __init__(self, commands: CommandRunner, read: PriceFileReader) -> None:
        self._commands, self._read = commands, read

    def import_(self, name: str, files: Any, **options: Any) -> SeriesImported:
        """Record prices under a name. Those that differ from the ones in force correct them."""
        given = checked(PriceOptions, **options)
        intake = read_prices(self._read, name, files, given)

        def record(work: UnitOfWork) -> SeriesImported:
            done = intake.record(work)
            return SeriesImported(
                series=summary(work, _named(work, name), given.timezone or "UTC"),
                new=done.new,
                corrected=done.corrected,
                warnings=(*intake.warnings, *done.warnings),
            )

        return self._commands.run("series import", record)

    def show(self, name: str) -> SeriesSummary:
        """A series, and the files that its prices came from."""
        return self._commands.read(lambda work: summary(work, _named(work, name), "UTC"))

    def list(self) -> SeriesList:
        """Every price series."""
        return self._commands.read(
            lambda work: SeriesList(
                series=tuple(summary(work, each, "UTC") for each in every_series(work))
            )
        )


def _named(work: UnitOfWork, name: str) -> PriceSeries:
    if found := work.find(PriceSeries, PriceSeries.stream(series_name(name))):
        return found
    raise NotFoundError(f"there is no series {series_name(name)}")
