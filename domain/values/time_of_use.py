"""Time-of-use maps: which named period each local instant belongs to."""

from datetime import date
from functools import cached_property
from typing import Annotated, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from meterbook.domain.values.value import Value
from meterbook.domain.values.zone import DAY_SECONDS, local_seconds

DayType = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday"]
DAY_TYPES: tuple[DayType, ...] = get_args(DayType)
DAY_MINUTES = 1440
UNMAPPED = -1

MonthDay = Annotated[int, Field(ge=101, le=1231)]
"""A day of the year as month * 100 + day: 1 June is 601."""
Minute = Annotated[int, Field(ge=0, le=DAY_MINUTES)]


def _within(values: NDArray[np.int64], first: int, end: int) -> NDArray[np.bool_]:
    """Half-open, wrapping round midnight or New Year when `end` is not after `first`."""
    if first < end:
        return (values >= first) & (values < end)
    return (values >= first) | (values < end)


class Band(Value):
    """The times that belong to one named period."""

    name: str
    dates: tuple[tuple[MonthDay, MonthDay], ...] = ((101, 1231),)
    """First and last day, both included."""
    days: tuple[DayType, ...] = DAY_TYPES
    """A holiday is of the type `holiday` only, whatever its day of the week."""
    minutes: tuple[tuple[Minute, Minute], ...] = ((0, DAY_MINUTES),)
    """Local minutes of the day; the end is excluded."""


class TimeOfUseMap(Value):
    """An instant belongs to the first band that holds it."""

    bands: Annotated[tuple[Band, ...], Field(min_length=1, max_length=2000)]
    holidays: tuple[date, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self._lookup.names

    def classify(self, seconds: NDArray[np.int64], zone: str) -> NDArray[np.int16]:
        """For each instant, the index of its period in `names`, or UNMAPPED."""
        return self._lookup.classify(local_seconds(seconds, zone))

    @cached_property
    def _lookup(self) -> "_Lookup":
        return _Lookup(self)


class _Lookup:
    """A table of [kind of date, day type, minute], built once for a map."""

    def __init__(self, tou_map: TimeOfUseMap) -> None:
        bands = tou_map.bands
        self.names = tuple(dict.fromkeys(band.name for band in bands))
        self._holidays = np.array(tou_map.holidays, "datetime64[D]").astype(np.int64)
        month_days, minutes = np.arange(1232), np.arange(DAY_MINUTES)
        on_date = np.array(
            [
                np.any([_within(month_days, first, last + 1) for first, last in band.dates], axis=0)
                for band in bands
            ]
        )
        kinds, self._kind_of_date = np.unique(on_date, axis=1, return_inverse=True)
        self._table = np.full((kinds.shape[1], len(DAY_TYPES), DAY_MINUTES), UNMAPPED, np.int16)
        for band, of_kind in reversed(list(zip(bands, kinds, strict=True))):
            on_day = np.isin(DAY_TYPES, band.days)
            in_time = np.any([_within(minutes, *span) for span in band.minutes], axis=0)
            self._table[np.ix_(of_kind, on_day, in_time)] = self.names.index(band.name)

    def classify(self, clock: NDArray[np.int64]) -> NDArray[np.int16]:
        if not len(clock):
            return np.empty(0, np.int16)
        day = clock // DAY_SECONDS
        days = np.arange(day.min(), day.max() + 1)
        dates = days.astype("datetime64[D]")
        months = dates.astype("datetime64[M]")
        month_day = (months.astype(np.int64) % 12 + 1) * 100 + (dates - months).astype(np.int64) + 1
        day_type = (days + 3) % 7  # 1 January 1970 was a Thursday.
        if len(self._holidays):
            day_type[np.isin(days, self._holidays)] = DAY_TYPES.index("holiday")
        row = (self._kind_of_date.ravel()[month_day] * len(DAY_TYPES) + day_type) * DAY_MINUTES
        found: NDArray[np.int16] = self._table.ravel()[
            row[day - days[0]] + (clock - day * DAY_SECONDS) // 60
        ]
        return found
