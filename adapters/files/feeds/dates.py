"""A column of transaction dates. Each distinct spelling is read once."""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from functools import lru_cache

import polars as pl

from meterbook.adapters.files.feeds.choice import Evidence, Question, fit_of
from meterbook.adapters.files.tables.rows import LINE
from meterbook.adapters.files.tables.spelling import (
    DATE_ORDERS,
    DateOrder,
    clock_time,
    days_by_order,
    is_month,
)
from meterbook.adapters.files.tables.times import split_clocks
from meterbook.domain.values.zone import YEARS

DATE_ORDER = Question("order of day, month and year", "--date-order", DATE_ORDERS)

_ANY_ORDER = (0, 0, 0)
_EPOCH = date(1970, 1, 1)
_DAYS = range((date(YEARS.start, 1, 1) - _EPOCH).days, (date(YEARS.stop, 1, 1) - _EPOCH).days)
_CLOCK = r"(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9](?:[.,][0-9]+)?)?"
_OFFSET = r"(?:Z| ?[+-](?:0[0-9]|1[0-4]):?(?:[0-5][0-9])?)?"
_HALF_DAY = r"(?:0?[1-9]|1[0-2]):[0-5][0-9](?::[0-5][0-9])? ?[AaPp][Mm]"
_USUAL_TIME = rf"[T ](?:{_CLOCK}{_OFFSET}|{_HALF_DAY})$"
_DAY_NUMBER = r"^([3-6][0-9]{4})(?:[.,][0-9]+)?$"
_DAY_NUMBER_OF_EPOCH = 25_569
_SAMPLE_CELLS = 300
_NEARLY_A_YEAR_DAYS = 300
_UNPARTED = {
    **dict.fromkeys(("dmy", "mdy"), r"^([0-9]{2})([0-9]{2})([0-9]{2}|(?:19|20)[0-9]{2})$"),
    "ymd": r"^([0-9]{2})([0-9]{2})([0-9]{2})$",
}
_DOTTED = re.compile(r"\..*[0-9]{4}")
"""Such a date begins with its day, by custom. One with a short year may begin with that."""


def are_day_numbers(cells: pl.Series) -> bool:
    """Whether a column begins with dates that lost their format in a spreadsheet, like 45322."""
    sample = cells.drop_nulls().head(_SAMPLE_CELLS)
    return 2 * sample.str.contains(_DAY_NUMBER).sum() > len(sample)


def of_day_numbers(cells: pl.Series) -> pl.Series:
    days = cells.str.extract(_DAY_NUMBER).cast(pl.Int32) - _DAY_NUMBER_OF_EPOCH
    return days.cast(pl.Date).cast(pl.String).fill_null(cells)


def parted(cells: pl.Series, order: DateOrder) -> pl.Series:
    """Only an order that was given makes a date of 310124 or 31012024."""
    if not (cells.str.len_bytes() <= 8).any():
        return cells
    return cells.str.replace(_UNPARTED[order], "$1/$2/$3")


def without_times(cells: pl.Series) -> pl.Series:
    """The date as it is written, whatever the offset. A time that is none stays, to be refused."""
    if not (cells.str.len_bytes() > 10).any():
        return cells
    cells = cells.str.replace(_USUAL_TIME, "")
    others = cells.filter(cells.str.len_bytes().is_between(11, 80)).unique()
    if not len(others):
        return cells
    dates, clocks = split_clocks(others)
    timed = clocks.is_in([clock for clock in clocks.unique() if clock_time(clock)])
    return cells.replace(others.filter(timed), dates.filter(timed).str.strip_chars(" ,"))


@lru_cache(2**14)
def _readings(text: str) -> tuple[int | None, ...]:
    days = {} if len(text) > 40 or ":" in text or is_month(text) else days_by_order(text)
    return tuple(day if (day := days.get(each, -1)) in _DAYS else None for each in DATE_ORDERS)


def _rules_out_years_first(texts: Iterable[str]) -> bool:
    """Whether a statement's days, if they were years, would spread it over a far longer time."""
    readings = [each for text in texts if (each := _readings(text[:41])) != (None, None, None)]
    found = ([day for day in days if day is not None] for days in zip(*readings, strict=True))
    by_order = [max(days) - min(days) if len(days) == len(readings) else None for days in found]
    *others, years_first = by_order or [None]
    spans = [each for each in others if each is not None]
    return bool(spans and years_first and years_first > min(spans) + _NEARLY_A_YEAR_DAYS)


def date_evidence(dates: pl.Series, lines: pl.Series, is_statement: bool) -> Iterator[Evidence]:
    counts = dates.drop_nulls().alias("text").value_counts().rows()
    fits = {text: fit_of(_readings(text[:41])) for text, _ in counts}
    if is_statement and _rules_out_years_first(fits):
        fits = {text: fit if fit == _ANY_ORDER else (*fit[:2], None) for text, fit in fits.items()}
    yield Evidence(_ANY_ORDER, sum(n for text, n in counts if fits[text] == _ANY_ORDER), "", 0)
    if not (telling := [text for text, fit in fits.items() if len(set(fit)) > 1]):
        return
    cells = pl.DataFrame({"text": dates, LINE: lines}).filter(pl.col("text").is_in(telling))
    groups = cells.group_by("text").agg(pl.len(), pl.col(LINE).min()).sort(LINE)
    for text, count, line in groups.iter_rows():
        is_dotted = _DOTTED.search(text) or (is_statement and "." in text and fits[text][2] is None)
        yield Evidence(fits[text], count, text, line, "dmy" if is_dotted else None)


def _day(text: str, order: DateOrder | None) -> int | None:
    readings = _readings(text[:41])
    if order:
        return readings[DATE_ORDERS.index(order)]
    days = {day for day in readings if day is not None}
    return days.pop() if len(days) == 1 else None


def read_dates(dates: pl.Series, order: DateOrder | None) -> pl.Series:
    """Null where a cell is no date of a feed's years, or needs an order and has none."""
    texts = dates.drop_nulls().unique()
    days = pl.Series([_day(text, order) for text in texts], dtype=pl.Int32)
    return days.gather(dates.cast(pl.Enum(texts)).to_physical()).cast(pl.Date)


def read_other_dates(cells: pl.Series, order: DateOrder | None) -> pl.Series:
    """Those of an attribute, in a file that need not have shown its order."""
    days = without_times(cells)
    dates = read_dates(days, order)
    if order:
        return dates
    return dates.fill_null(read_dates(days, "dmy").set(~days.str.contains(_DOTTED.pattern), None))
