"""Prices over time, such as a market's, under a name that rate forms ask for.

A price is a level: it holds for every part of its interval. So a later file replaces only the
time that it covers, and the rest of an interval that it cuts keeps the earlier price.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.errors import InputError
from meterbook.domain.metering.series import Series, joined
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value

_NAME = re.compile(r"\w[\w.-]{0,63}")


def series_name(given: str) -> str:
    """Case is ignored, as everywhere in rate forms."""
    if not _NAME.fullmatch(name := given.strip().upper()):
        raise InputError(
            f"{given[:70]!r} cannot name a series. Use up to 64 letters, digits, _, - and ."
        )
    return name


def split(levels: Series, at: Series) -> Series:
    """The same levels, cut at each edge of other intervals."""
    edges = np.unique(np.concatenate([levels.starts, levels.ends, at.starts, at.ends]))
    holder = levels.ends.searchsorted(edges[:-1], "right")
    inside = holder < levels.starts.searchsorted(edges[1:])
    return replace(levels[holder[inside]], starts=edges[:-1][inside], ends=edges[1:][inside])


def standing(layers: Sequence[Series]) -> list[Series]:
    """What is left of each layer under those that come after it."""
    found, above = [], Series.empty()
    for layer in reversed(layers):
        if layer.overlapped_by(above).any():
            pieces = split(layer, above)
            layer = pieces[~pieces.overlapped_by(above)]
        found.append(layer)
        above = joined([above, layer])
    return found[::-1]


def clipped(levels: Series, period: Period) -> Series:
    part, (start, end) = levels.touching(period), period.seconds
    return replace(part, starts=part.starts.clip(start, end), ends=part.ends.clip(start, end))


@dataclass(frozen=True)
class PriceFile:
    """The prices that one file holds. There is at least one."""

    name: str
    sha256: str
    series: Series
    unit: str | None
    column: str
    """Which of the file's series it is."""
    warnings: tuple[str, ...] = ()


class PriceUpload(Value):
    """The prices of one file that were new or differed."""

    blob: str
    period: Period
    file: str
    sha256: str
    column: str


class PricesRecorded(Event):
    NAME = "recorded"
    name: str
    unit: str | None
    upload: PriceUpload

    def changes(self, state: Any) -> dict[str, Any]:
        uploads = (*(state.uploads if state else ()), self.upload)
        return {"name": self.name, "unit": self.unit, "uploads": uploads}


class PriceSeriesState(Value):
    name: str
    unit: str | None
    """As the files state it. Values are never converted."""
    uploads: tuple[PriceUpload, ...]


class PriceSeries(Aggregate[PriceSeriesState]):
    KIND = "price_series"
    STATE = PriceSeriesState
    LIFECYCLE: ClassVar = {PricesRecorded: Step()}

    @classmethod
    def stream(cls, name: str) -> str:
        return f"{cls.KIND}:{name}"

    @classmethod
    def begin(cls, name: str, unit: str | None, upload: PriceUpload, by: Cause) -> Self:
        return cls._start(cls.stream(name), PricesRecorded, by, name=name, unit=unit, upload=upload)

    def record(self, unit: str | None, upload: PriceUpload, by: Cause) -> None:
        unit = self.state.unit or unit
        self._record(PricesRecorded, by, name=self.state.name, unit=unit, upload=upload)

    @property
    def span(self) -> Period:
        return Period.spanning(each.period for each in self.state.uploads)

    def parts(
        self, period: Period, load: Callable[[str], Series]
    ) -> list[tuple[PriceUpload, Series]]:
        """The prices in force in a period, by the upload that brought them."""
        uploads = [each for each in self.state.uploads if each.period.overlaps(period)]
        left = standing([clipped(load(each.blob), period) for each in uploads])
        return [(each, part) for each, part in zip(uploads, left, strict=True) if len(part)]

    def in_force(self, period: Period, load: Callable[[str], Series]) -> Series:
        return joined([Series.empty(), *(part for _, part in self.parts(period, load))])
