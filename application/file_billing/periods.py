"""The periods for which `bill` and `compare` cut a meter's usage."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.errors import InputError
from meterbook.domain.metering.readings import MeterReadings
from meterbook.domain.metering.series import Ints, Series
from meterbook.domain.values.period import Period, add_months
from meterbook.domain.values.value import Value

_SECOND = timedelta(seconds=1)
_PERIOD_MIN = timedelta(hours=47)
_STATEMENT_MIN = timedelta(days=20)


def _read_periods(given: Any) -> Any:
    if given in ("months", "readings", None):
        return given
    parts = given.split(",") if isinstance(given, str) else given
    try:
        days = [date.fromisoformat(str(each).strip()) for each in parts]
    except (TypeError, ValueError):
        raise ValueError("give months, readings, or days such as 2025-01-14,2025-02-13") from None
    if len(days) < 2 or any(later <= day for day, later in pairwise(days)):
        raise ValueError("give each period's first day in order, and then the day after the last")
    if not (days[0].year > 1970 and days[-1].year < 2100):
        raise ValueError("its days must lie in the years 1971 to 2099")
    return tuple(days)


class PeriodOptions(Value):
    periods: Annotated[
        Literal["months", "readings"] | tuple[date, ...] | None,
        BeforeValidator(_read_periods, json_schema_input_type=str | None),
    ] = None
    cycle_day: Annotated[int, Field(ge=1, le=31)] | None = None

    @model_validator(mode="after")
    def _is_one_calendar(self) -> Self:
        if self.cycle_day and self.periods not in (None, "months"):
            raise ValueError("--cycle-day moves the months, so it goes with no other --periods")
        return self

    @property
    def is_given(self) -> bool:
        return bool(self.periods or self.cycle_day)


class Cutting:
    """For the meters of one subscription, of which the files cover some time."""

    def __init__(
        self, work: UnitOfWork, meters: Sequence[str], in_files: Period, zone: str
    ) -> None:
        self._work, self._in_files, self._zone, self._name = work, in_files, zone, meters[0]
        self._held = work.get_all(MeterReadings, map(MeterReadings.stream, meters))
        spans = [span for each in self._held if (span := each.usage_span())]
        self._measured = Period.spanning(spans) if spans else None

    def periods(self, options: PeriodOptions) -> list[tuple[Period, Period]]:
        """Each as it is billed, and whole. The first and last months are cut to the data."""
        if not (measured := self._measured):
            return []
        if options.periods == "readings":
            return [(each, each) for each in self._of_readings()]
        if isinstance(options.periods, tuple):
            return [(each, each) for each in self._between(options.periods, measured)]
        months = self._months(options.cycle_day or 1)
        return [(own, each) for each in months if (own := each.clip(measured.start, measured.end))]

    def notes(self, options: PeriodOptions) -> Iterator[str]:
        if isinstance(days := options.periods, tuple) and self._measured:
            own = self._measured.clip(self._in_files.start, self._in_files.end)
            if own and not Period.of_days(days[0], days[-1], self._zone).covers(own):
                yield f"meter {self._name} has usage outside --periods, which is not billed"
        if not options.is_given and self._are_statements():
            yield (
                f"the readings of meter {self._name} look like statements, and are shared among "
                "calendar months. `--periods readings` bills each as its own period."
            )

    def _months(self, day: int) -> list[Period]:
        first, last = self._in_files.dates(self._zone)
        january = date(first.year - 1, 1, day)
        edges = (add_months(january, n) for n in range(12 * (last.year - first.year + 2) + 2))
        every = (Period.of_days(*days, self._zone) for days in pairwise(edges))
        return [each for each in every if each.overlaps(self._in_files)]

    def _between(self, days: Sequence[date], measured: Period) -> list[Period]:
        every = (Period.of_days(*each, self._zone) for each in pairwise(days))
        if found := [e for e in every if e.overlaps(self._reach) and e.overlaps(measured)]:
            return found
        raise InputError(
            f"meter {self._name} has no usage within --periods. "
            f"Its files cover {self._in_files.describe(self._zone)}."
        )

    def _of_readings(self) -> list[Period]:
        if not (found := self._readings(_PERIOD_MIN)):
            raise InputError(
                f"meter {self._name} has no readings of two days or more, so they are not periods. "
                "Give --periods the days on which they begin, or --cycle-day."
            )
        for one, other in pairwise(found):
            if one.overlaps(other):
                raise InputError(
                    f"meter {self._name} has readings for {one.describe(self._zone)} and for "
                    f"{other.describe(self._zone)}. Give --periods the days to cut at."
                )
        return found

    def _are_statements(self) -> bool:
        found = self._readings(_STATEMENT_MIN)
        return any(each.whole_months(self._zone) != each for each in found)

    @property
    def _reach(self) -> Period:
        """A register's first read in the files ends a period that began before them."""
        has_register = any(e.cumulative for meter in self._held for e in meter.channels)
        return Period(start=self._in_files.start - has_register * _SECOND, end=self._in_files.end)

    def _readings(self, length: timedelta) -> list[Period]:
        """Those of the channels whose readings are mostly that long."""
        found: set[tuple[int, int]] = set()
        first, last = self._reach.seconds
        for meter in self._held:
            for each in (each for each in meter.channels if not each.is_peak):
                span = meter.span(each.name) if each.cumulative else self._in_files
                own = meter.in_force(each.name, span, self._work.blobs.series, estimates=False)
                starts, ends = _edges(own.series, each.cumulative)
                if len(starts) and np.median(ends - starts) >= length.total_seconds():
                    inside = (starts < last - each.cumulative) & (ends > first)
                    found.update(zip(starts[inside].tolist(), ends[inside].tolist(), strict=True))
        return [Period.of_seconds(*each) for each in sorted(found)]


def _edges(series: Series, is_register: bool) -> tuple[Ints, Ints]:
    return (series.starts[:-1], series.starts[1:]) if is_register else (series.starts, series.ends)
