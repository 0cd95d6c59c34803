"""Which readings and prices a segment's rate forms loaded, so that later ones lead to a rebill."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from meterbook.application.commands.inputs import Recording
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.metering.prices import PriceSeries
from meterbook.domain.metering.readings import MeterReadings
from meterbook.domain.values.period import Period

_LOADED, _PRICED = "loaded ", "priced "


def note_load(
    inputs: Recording, meter: str, readings: MeterReadings | None, period: Period
) -> None:
    start, end = period.seconds
    inputs.look(
        f"{_LOADED}{start} {end} {meter}", lambda: len(readings.state.uploads) if readings else 0
    )


def note_prices(inputs: Recording, name: str, series: PriceSeries | None, period: Period) -> None:
    start, end = period.seconds
    inputs.look(
        f"{_PRICED}{start} {end} {name}", lambda: len(series.state.uploads) if series else 0
    )


def loads_in(answers: Mapping[str, Any]) -> str:
    """A line for each: how many uploads there were, the start, the end and the meter or series.

    That of a series begins with a word.
    """
    return "\n".join(
        f"{mark}{answers[key]['answer']} {key.removeprefix(prefix)}"
        for prefix, mark in ((_LOADED, ""), (_PRICED, _PRICED))
        for key in sorted(answers)
        if key.startswith(prefix)
    )


def _parsed(loads: str) -> Iterator[tuple[str, int, Period]]:
    for line in loads.split("\n") if loads else ():
        count, start, end, name = line.removeprefix(_PRICED).split(" ", 3)
        stream = PriceSeries.stream if line.startswith(_PRICED) else MeterReadings.stream
        yield stream(name), int(count), Period.of_seconds(int(start), int(end))


def prices_in(answers: Mapping[str, Any]) -> Iterator[tuple[str, Period]]:
    """The stream of each price series that was loaded, and for which time."""
    own = {key: each for key, each in answers.items() if key.startswith(_PRICED)}
    return ((stream, period) for stream, _, period in _parsed(loads_in(own)))


def overtaken(work: UnitOfWork, every: Collection[str]) -> set[str]:
    """Those for whose times readings or prices have come since."""
    parsed = {loads: list(_parsed(loads)) for loads in every if loads}
    work.preload(stream for each in parsed.values() for stream, _, _ in each)
    return {loads for loads, each in parsed.items() if any(_has_news(work, *one) for one in each)}


def _has_news(work: UnitOfWork, stream: str, count: int, period: Period) -> bool:
    if stream.startswith(PriceSeries.stream("")):
        series = work.find(PriceSeries, stream)
        return series is not None and any(
            each.period.overlaps(period) and len(work.blobs.series(each.blob).touching(period))
            for each in series.state.uploads[count:]
        )
    readings = work.find(MeterReadings, stream)
    return readings is not None and any(
        readings.reach(each).overlaps(period) for each in readings.state.uploads[count:]
    )
