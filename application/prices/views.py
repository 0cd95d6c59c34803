"""Price series as users see them."""

from collections.abc import Iterator

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.results import Moment, edges
from meterbook.domain.metering.prices import PriceSeries
from meterbook.domain.values.number import Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value


class PricesUsed(Value):
    """The prices in force that one file gave one series."""

    series: str
    unit: str | None
    prices: int
    start: Moment
    end: Moment
    file: str
    column: str
    sha256: str


class SeriesSummary(Value):
    name: str
    unit: str | None
    prices: int
    start: Moment
    end: Moment
    lowest: Number
    highest: Number
    gaps: int
    first_gap: Moment | None
    files: tuple[PricesUsed, ...]


def prices_used(
    work: UnitOfWork, series: PriceSeries, period: Period, zone: str
) -> Iterator[PricesUsed]:
    for upload, part in series.parts(period, work.blobs.series):
        yield PricesUsed(
            series=series.state.name,
            unit=series.state.unit,
            prices=len(part),
            **edges(part.span, zone),
            file=upload.file,
            column=upload.column,
            sha256=upload.sha256,
        )


def summary(work: UnitOfWork, series: PriceSeries, zone: str) -> SeriesSummary:
    work.blobs.preload(each.blob for each in series.state.uploads)
    prices = series.in_force(series.span, work.blobs.series)
    gaps = prices.gaps(series.span)
    return SeriesSummary(
        name=series.state.name,
        unit=series.state.unit,
        prices=len(prices),
        **edges(series.span, zone),
        lowest=prices.value(prices.values.argmin()),
        highest=prices.value(prices.values.argmax()),
        gaps=len(gaps),
        first_gap=edges(gaps[0], zone)["start"] if gaps else None,
        files=tuple(prices_used(work, series, series.span, zone)),
    )
