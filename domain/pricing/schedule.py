"""Master data: the periods over which legs are aggregated."""

from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal, Self

from pydantic import model_validator

from meterbook.domain.definition import Definition
from meterbook.domain.values.effective import Date, Effective
from meterbook.domain.values.period import add_months
from meterbook.domain.values.value import Value

_DAYS = {"day": 1, "week": 7}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_A_MONDAY_AND_NEW_YEAR = date(2001, 1, 1)


class AggregationPeriod(Value):
    start: Date
    end: Date
    """The day after the last."""


class AggregationSchedule(Definition, Effective):
    KIND = "aggregation_schedule"

    every: Literal["day", "week", "month", "quarter", "year"] | None = None
    """Periods count from `start`. Without one they are the calendar's, with weeks from Monday."""
    periods: tuple[AggregationPeriod, ...] = ()

    @model_validator(mode="after")
    def _has_periods(self) -> Self:
        if bool(self.every) == bool(self.periods):
            raise ValueError("give either every or periods")
        spans = sorted((each.start, each.end) for each in self.periods)
        if any(end <= start for start, end in spans):
            raise ValueError("a period must end after it starts")
        if clash := next((b[0] for a, b in pairwise(spans) if b[0] < a[1]), None):
            raise ValueError(f"two periods hold {clash}")
        return self

    def periods_in(self, spans: Iterable[tuple[date, date]]) -> list[tuple[date, date]]:
        """Those that hold a day of any of some spans."""
        found = set()
        for day, end in spans:
            while day < end:
                if period := self.period_of(day):
                    found.add(period)
                day = period[1] if period else day + timedelta(days=1)
        return sorted(found)

    def period_of(self, day: date) -> tuple[date, date] | None:
        if not self.holds_on(day):
            return None
        if not self.every:
            return next(((e.start, e.end) for e in self.periods if e.start <= day < e.end), None)
        anchor = self.start.date() if self.start else _A_MONDAY_AND_NEW_YEAR
        if days := _DAYS.get(self.every):
            start = day - timedelta(days=(day - anchor).days % days)
            return start, start + timedelta(days=days)
        step = _MONTHS[self.every]
        months = ((day.year - anchor.year) * 12 + day.month - anchor.month) // step * step
        months -= step if add_months(anchor, months) > day else 0
        return add_months(anchor, months), add_months(anchor, months + step)


CALENDAR = {
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "quarterly": "quarter",
    "yearly": "year",
}
"""The schedules that need no definition."""
