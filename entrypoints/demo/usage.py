"""Made-up half-hourly usage, the same on every run."""

from collections.abc import Iterator
from datetime import date

import numpy as np
from numpy.typing import NDArray

from meterbook.domain.metering.channel import Channel, ChannelReadings, Direction
from meterbook.domain.metering.series import Series
from meterbook.domain.values.period import Period
from meterbook.domain.values.zone import DAY_SECONDS, HOUR_SECONDS, local_seconds

ZONE = "America/Chicago"
_STEP_SECONDS = 1800


def _bump(hour: NDArray[np.int64], middle: int, width: int, watts: int) -> NDArray[np.int64]:
    nearness: NDArray[np.int64] = np.maximum(width - np.abs(hour - middle), 0)
    return nearness * watts // width


def made_up_usage(
    first: date = date(2025, 1, 1), end: date = date(2025, 4, 1)
) -> Iterator[ChannelReadings]:
    """A bakery, a house, and a house with solar panels, by default over a clock change."""
    period = Period.of_days(first, end, ZONE)
    starts = np.arange(*period.seconds, _STEP_SECONDS)
    clock = local_seconds(starts, ZONE)
    hour, day = clock % DAY_SECONDS // HOUR_SECONDS, clock // DAY_SECONDS
    noise = (np.arange(len(starts)) ** 2 * 7919 + day * 104_729) % 101
    house = 250 + _bump(hour, 7, 2, 900) + _bump(hour, 19, 4, 1900) + 4 * noise
    is_open = (day + 3) % 7 != 6
    watts = {
        "BAKERY": 2200
        + is_open * (_bump(hour, 5, 5, 17_000) + _bump(hour, 15, 3, 5000))
        + 30 * noise,
        "HOUSE": house,
        "SOLAR-HOUSE": house - _bump(hour, 12, 5, 3600) * (40 + day * 37 % 60) // 100,
    }
    channel = Channel(name="kWh", unit="kWh", direction=Direction.NET)
    for meter, load in watts.items():
        watt_hours = load * _STEP_SECONDS // HOUR_SECONDS
        yield ChannelReadings(
            meter, channel, Series.of(starts, starts + _STEP_SECONDS, watt_hours, 3)
        )
