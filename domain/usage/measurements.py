"""Gathers what a subscription's meters measured in a period, and finds what is missing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.channel import Channel, Direction
from meterbook.domain.metering.inputs import Inputs, definition, required
from meterbook.domain.metering.readings import MeterReadings
from meterbook.domain.metering.registers import usage_between
from meterbook.domain.metering.series import Series, summed
from meterbook.domain.metering.site import ServicePoint
from meterbook.domain.usage.result import Source, UsagePeriod
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.values.effective import in_turn, uncovered
from meterbook.domain.values.period import Period
from meterbook.domain.values.unit import NOT_USAGE

_CHANGEOVER = timedelta(days=1)
"""A channel that takes over from another may share its last day."""
_GAPS_NAMED_MAX = 3


@dataclass(frozen=True)
class Measured:
    """The usage that one source gave."""

    source: Source
    channel: Channel
    series: Series
    fault: str | None
    """Why the series does not stand for the whole of the source's period."""

    @property
    def flow(self) -> tuple[str, Direction]:
        return self.channel.unit, self.source.direction


@dataclass(frozen=True)
class Metered:
    """One device's time at one service point."""

    meter: str
    period: Period
    measured: Sequence[Measured]


def gather(
    inputs: Inputs, subscription: UsageSubscription, period: Period, zone: str
) -> list[Metered]:
    found = []
    for link in subscription.service_points:
        if linked := link.within(period, zone):
            point = definition(inputs, ServicePoint, link.service_point)
            for install, installed in in_turn(point.installs, linked, point.timezone):
                measured = _measured(inputs, install.device, installed, zone)
                found.append(Metered(install.device, installed, list(measured)))
    return found


def _measured(inputs: Inputs, meter: str, period: Period, zone: str) -> Iterator[Measured]:
    readings = inputs.aggregate(MeterReadings, MeterReadings.stream(meter))
    if readings is None:
        return
    for channel in readings.state.channels:
        if channel.checks or channel.unit in NOT_USAGE:
            continue
        if not (expected := _expected(readings, channel, period)):
            continue
        try:
            series, uploads = _usage(inputs, readings, channel, expected, zone)
            fault = describe_gaps(series.gaps(expected), zone)
        except RefusedError as error:
            series, uploads, fault = Series.empty(), (), str(error)
        for direction in _sides(channel):
            yield Measured(
                Source(
                    meter=meter,
                    channel=channel.name,
                    direction=direction,
                    period=expected,
                    uploads=uploads,
                ),
                channel,
                _side(channel, series, direction),
                fault and f"meter {meter}, channel {channel.name}: {fault}",
            )


def _expected(readings: MeterReadings, channel: Channel, period: Period) -> Period | None:
    """A channel owes readings from its first one on, until another channel takes its place."""
    span = readings.span(channel.name)
    takeovers = [
        start
        for other in readings.state.channels
        if other is not channel
        and (other.unit, _sides(other)[0]) == (channel.unit, _sides(channel)[0])
        if (start := readings.span(other.name).start) > span.start
        and start >= span.end - _CHANGEOVER
    ]
    return period.clip(span.start, max(span.end, min(takeovers)) if takeovers else None)


def _usage(
    inputs: Inputs, readings: MeterReadings, channel: Channel, period: Period, zone: str
) -> tuple[Series, tuple[int, ...]]:
    standing = readings.behind(channel.name, period, inputs.series)
    usage = usage_between(standing.series, zone) if channel.cumulative else standing.series
    return usage.cut(period), tuple(standing.parts)


def _sides(channel: Channel) -> list[Direction]:
    is_net = channel.direction is Direction.NET
    return [Direction.IMPORT, Direction.EXPORT] if is_net else [channel.direction]


def _side(channel: Channel, series: Series, direction: Direction) -> Series:
    if channel.direction is not Direction.NET:
        return series
    return series.imported() if direction is Direction.IMPORT else series.exported()


def describe_gaps(gaps: Sequence[Period], zone: str) -> str | None:
    if not gaps:
        return None
    named = ", ".join(gap.describe(zone) for gap in gaps[:_GAPS_NAMED_MAX])
    more = len(gaps) - _GAPS_NAMED_MAX
    return f"readings are missing for {named}" + (f" and {more} more gaps" if more > 0 else "")


def shortfall(metered: Metered, measured: Sequence[Measured], zone: str) -> str | None:
    """Why some of a device's channels fail to cover its time, if they do."""
    gaps = uncovered(metered.period, (each.source.period for each in measured))
    return f"meter {metered.meter}: {describe_gaps(gaps, zone)}" if gaps else None


def curve_of(inputs: Inputs, periods: Sequence[UsagePeriod], name: str, zone: str) -> Series | None:
    """The readings behind a determinant. `inputs` must give the versions that were recorded."""
    parts = []
    for period in periods:
        quantity = next((each for each in period.quantities if each.name == name), None)
        if quantity is None or not quantity.has_curve:
            return None
        for source in (period.sources[index] for index in quantity.sources):
            readings = required(inputs, MeterReadings, MeterReadings.stream(source.meter))
            if channel := readings.channel(source.channel):
                series, _ = _usage(inputs, readings, channel, source.period, zone)
                parts.append(_side(channel, series, source.direction))
    return summed(parts)
