"""Writes readings as CSV, in a layout that the table reader takes back exactly."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from meterbook.adapters.files.csv_output import text_cell
from meterbook.domain.metering.channel import ChannelReadings
from meterbook.domain.metering.series import Ints, Quality, Series
from meterbook.domain.values.zone import local_seconds

_HEADINGS = {
    False: "meter,channel,start,end,value,unit,direction,quality\n",
    True: "meter,channel,time,reading,unit,direction,quality\n",
}
_QUALITIES = np.array([quality.name.lower() for quality in Quality])
_ROWS_AT_ONCE = 100_000


def write_readings(channels: Iterable[tuple[ChannelReadings, str]], to: TextIO) -> int:
    """The channels are all of usage, or all of register reads: the two have different columns."""
    count = 0
    for readings, zone in channels:
        channel = readings.channel
        if not count:
            to.write(_HEADINGS[channel.cumulative])
        head = f"{text_cell(readings.meter)},{text_cell(channel.name)},"
        tail = f",{text_cell(channel.unit)},{channel.direction},"
        for first in range(0, len(readings.series), _ROWS_AT_ONCE):
            series = readings.series[first : first + _ROWS_AT_ONCE]
            ends = [] if channel.cumulative else [_times(series.ends, zone), ","]
            starts, quality = _times(series.starts, zone), _QUALITIES[series.quality]
            to.writelines(
                _joined(head, starts, ",", *ends, _values(series), tail, quality, "\n").tolist()
            )
        count += len(readings.series)
    if not count:
        to.write(_HEADINGS[False])
    return count


def _joined(*parts: Any) -> NDArray[np.str_]:
    whole: NDArray[np.str_] = reduce(np.strings.add, parts)
    return whole


def _times(seconds: Ints, zone: str) -> NDArray[np.str_]:
    clock = local_seconds(seconds, zone)
    minutes, which = np.unique((clock - seconds) // 60, return_inverse=True)
    offsets = [
        f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.tolist()
    ]
    return _joined(np.datetime_as_string(clock.astype("datetime64[s]")), np.array(offsets)[which])


def _values(series: Series) -> NDArray[np.str_]:
    whole, fraction = np.divmod(np.abs(series.values), 10**series.scale)
    places = [".", np.strings.zfill(fraction.astype(str), series.scale)] if series.scale else []
    return _joined(np.where(series.values < 0, "-", ""), whole.astype(str), *places)
