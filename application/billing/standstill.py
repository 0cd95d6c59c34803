"""Has meters measure nothing for a time, in a unit of work that is then dropped."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.metering.channel import Channel
from meterbook.domain.metering.readings import MeterReadings
from meterbook.domain.metering.series import Series
from meterbook.domain.metering.site import ServicePoint
from meterbook.domain.values.effective import in_turn
from meterbook.domain.values.period import Period

_DAY_SECONDS = 86_400


def stand_still(work: UnitOfWork, points: Sequence[ServicePoint], rest: Period) -> bool:
    """Say whether they could. A register that has been read later cannot."""
    meters = [
        readings
        for point in points
        for install, _ in in_turn(point.installs, rest, point.timezone)
        if (readings := work.find(MeterReadings, MeterReadings.stream(install.device)))
    ]
    found = [
        (meter, each.name, _nothing_more(work, meter, each, rest))
        for meter in meters
        for each in meter.channels
        if not each.is_peak
    ]
    if not found or any(series is None for *_, series in found):
        return False
    for meter, name, series in found:
        if series is not None:
            origin = meter.uploads(name)[-1].origin
            meter.record(name, series, origin, work.blobs, work.by)
    return True


def _nothing_more(
    work: UnitOfWork, meter: MeterReadings, channel: Channel, rest: Period
) -> Series | None:
    (start, end), span = rest.seconds, meter.span(channel.name)
    tail = Period(start=span.end - timedelta(seconds=1), end=span.end)
    last = meter.in_force(channel.name, tail, work.blobs.series, estimates=False).series
    if not len(last):
        return None
    if channel.cumulative:
        is_past = last.starts[-1] <= start
        return Series.of([end], [end + 1], last.values[-1:], last.scale) if is_past else None
    step = int(last.ends[-1] - last.starts[-1])
    starts = np.arange(start, end, step if step < _DAY_SECONDS / 2 else end - start)
    return Series.of(starts, np.append(starts[1:], end), np.zeros(len(starts)))
