"""Demand and time-of-use from a series. Usage rules and rate forms both go through here."""

import numpy as np

from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.series import Series
from meterbook.domain.values.period import Period
from meterbook.domain.values.time_of_use import UNMAPPED, TimeOfUseMap
from meterbook.domain.values.zone import HOUR_SECONDS, instant, local, local_seconds

INTERVAL_SECONDS_MAX = HOUR_SECONDS
"""A longer reading says nothing about demand, nor about the time of day."""
_PROBE_SECONDS = 900


def is_interval_data(series: Series) -> bool:
    return (
        series.step or int((series.ends - series.starts).max(initial=0))
    ) <= INTERVAL_SECONDS_MAX


def in_windows(series: Series, window_seconds: int, zone: str) -> Series:
    """Add up readings into windows that follow the local clock. Longer ones stay as they are."""
    if not len(series):
        return series
    # Taking the clock's remainder off the UTC time keeps a repeated hour apart from its twin.
    window = series.starts - local_seconds(series.starts, zone) % window_seconds
    return series.grouped(np.flatnonzero(np.append(True, window[1:] != window[:-1])))


def by_time_of_use(series: Series, tou_map: TimeOfUseMap, zone: str) -> dict[str, Series]:
    """Sort readings into every period of a map, by the time at which each starts."""
    periods = tou_map.classify(series.starts, zone)
    if (periods == UNMAPPED).any():
        at = local(instant(series.starts[(periods == UNMAPPED).argmax()]), zone)
        raise RefusedError(f"the time-of-use map has no period for {at:%A %Y-%m-%d %H:%M}")
    for index in np.flatnonzero(series.ends - series.starts > INTERVAL_SECONDS_MAX):
        start, end = series.starts[index], series.ends[index]
        if (tou_map.classify(np.arange(start, end, _PROBE_SECONDS), zone) != periods[index]).any():
            raise RefusedError(
                f"the reading for {Period.of_seconds(start, end).describe(zone)} spans several "
                "time-of-use periods. They need readings of an hour or less."
            )
    return {name: series[np.flatnonzero(periods == n)] for n, name in enumerate(tou_map.names)}
