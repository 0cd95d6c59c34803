"""The series of prices in a table. Its shape, times and numbers are read as a meter file's are."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from meterbook.adapters.files.meters.input_file import InputFile
from meterbook.adapters.files.meters.readings import MISSING, Readings, series_of
from meterbook.adapters.files.meters.table.columns import Column, Columns, columns_of
from meterbook.adapters.files.meters.table.inference.marks import check_not_split, decimal_mark
from meterbook.adapters.files.meters.table.inference.roles import is_numeric, role_of
from meterbook.adapters.files.meters.table.inference.times import find_times
from meterbook.adapters.files.meters.table.meaning import gap_texts
from meterbook.adapters.files.meters.table.reading.intervals import Rows, intervals
from meterbook.adapters.files.meters.table.reading.other_rows import without_other_rows
from meterbook.adapters.files.meters.table.reading.timeline import Timeline, timeline_of
from meterbook.adapters.files.meters.table.titles import length_in
from meterbook.adapters.files.prices.offers import Offer
from meterbook.adapters.files.prices.units import price_unit
from meterbook.adapters.files.tables.numbers import read_numbers
from meterbook.adapters.files.tables.table import Table
from meterbook.domain.metering.layout import TIME_ROLES
from meterbook.domain.metering.series import Ints, Series

_GROUPS_MAX = 200
_MARKET_CLOCKS = {"CET": "Europe/Brussels", "EET": "Europe/Helsinki", "WET": "Europe/Lisbon"}
_CURRENCY_SIGN = r"^(-?)[$€£]\s?|\s?[$€£]$"


def offers_in(table: Table, file: InputFile, likely_zone: str | None) -> list[Offer]:
    if not len(table.lines):
        return []
    table = replace(table, cells=_without_currency_signs(table))
    columns = columns_of(table)
    find_times(columns, list(columns), table)
    if not columns.having(*TIME_ROLES):
        cause = "no column holds dates, so this is not a table of prices"
        raise file.refusal(cause, table.layout.header_line, "Give each row its date.")
    for column in columns.having("unknown"):
        if (found := role_of(column, table)) and found[0] in ("zone", "length"):
            column.assign(*found)
    for column in columns.having("zone"):
        if not column.said.has("time") and not column.mostly(re.compile(r"/|[+-][0-9]").search):
            column.assign("unknown", "it names a bidding zone")
    numeric = [each for each in columns.having("unknown") if is_numeric(each)]
    table = without_other_rows(table, columns, numeric, file)
    if not numeric or not len(table.lines):
        return []
    file.pass_on(*table.warnings)
    check_not_split(table, columns, file)
    timeline = _timeline(table, columns, file, likely_zone)
    texts = [each for each in columns.having("unknown") if each.sample and each not in numeric]
    return [
        Offer(
            file,
            (*names, column.heading or f"column {column.index + 1}"),
            _unit(table, column, texts, rows),
            partial(_series, table, columns, column, rows, timeline, file),
            number=str(column.index + 1),
            is_likely=_is_likely(column, numeric),
        )
        for names, rows in _groups(table, texts, timeline)
        for column in numeric
    ]


def _without_currency_signs(table: Table) -> pl.DataFrame:
    every = (pl.col(str(at)) for at in range(len(table.headings)))
    return table.cells.with_columns(each.str.replace(_CURRENCY_SIGN, "$1") for each in every)


def _timeline(table: Table, columns: Columns, file: InputFile, likely_zone: str | None) -> Timeline:
    def in_zone(zone: str) -> InputFile:
        return replace(file, options=file.options.model_copy(update={"timezone": zone}))

    headings = " ".join(each.heading for each in columns.having(*TIME_ROLES))
    market = re.search(rf"\b(?:{'|'.join(_MARKET_CLOCKS)})\b", headings)
    if market and not file.options.timezone:
        if "ST" not in headings:
            cause = f"times in {market[0]} are taken to follow daylight saving, as markets' do"
            file.warn(cause, remedy="If they do not, give --timezone, such as UTC+01:00.")
        return timeline_of(table, columns, in_zone(_MARKET_CLOCKS[market[0]]))
    # Its warnings are about the zone for bills, which prices do not set.
    quiet = InputFile(file.name, file.options, file.place)
    if not (timeline := timeline_of(table, columns, quiet)).at_face_value:
        file.pass_on(*(() if timeline.zone_guessed or not timeline.zone else quiet.warnings))
        return timeline
    if not likely_zone:
        raise file.refusal("its times have no UTC offset", table.lines[0], file.zone_remedy())
    file.warn(f"its times have no UTC offset, and are taken as those of {likely_zone}")
    return timeline_of(table, columns, in_zone(likely_zone))


def _is_price(column: Column) -> bool:
    return column.said.is_money or bool(price_unit(column.heading))


def _is_likely(column: Column, among: list[Column]) -> bool:
    """A heading that says nothing, such as a bidding zone's, may well be that of prices."""
    said = column.said
    if _is_price(column) or (said.usage_unit and "/" in column.heading):
        return True
    is_counter = bool(said.terms) and said.only("hour", "time", "period", "identifier")
    is_other = is_counter or said.is_other or not column.heading
    return not said.usage_unit and not (is_other and any(map(_is_price, among)))


def _groups(
    table: Table, texts: list[Column], timeline: Timeline
) -> Iterator[tuple[tuple[str, ...], Ints]]:
    """The rows of each series, where texts such as bidding zones tell rows of one time apart."""
    keyed = table.cells.with_columns(time=pl.Series(timeline.marks.first)).with_row_index("row")
    times, keys = keyed["time"].n_unique(), list[str]()
    for key in (str(each.index) for each in texts):
        is_few = keyed[key].n_unique() <= _GROUPS_MAX
        if is_few and (more := keyed.n_unique(["time", *keys, key])) > times:
            times, keys = more, [*keys, key]
    if not keys:
        yield (), np.arange(len(keyed))
        return
    for names, part in keyed.group_by(keys, maintain_order=True):
        yield tuple(map(str, names)), part["row"].to_numpy().astype(np.int64)


def _unit(table: Table, column: Column, texts: list[Column], rows: Ints) -> str | None:
    cells = (table.column(each.index)[int(rows[0])] for each in texts)
    return next(filter(None, map(price_unit, (column.heading, *cells, *table.layout.titles))), None)


def _lengths(table: Table, columns: Columns, rows: Ints, file: InputFile) -> Ints | None:
    if minutes := file.options.interval_minutes:
        return np.full(len(rows), 60 * minutes)
    for column in columns.having("length"):
        cells = table.column(column.index).gather(rows)
        seconds = {text: length_in(text, column.said) for text in cells.unique()}
        if all(seconds.values()):
            return np.array([seconds[text] for text in cells], np.int64)
    return None


def _series(
    table: Table, columns: Columns, column: Column, rows: Ints, timeline: Timeline, file: InputFile
) -> Series:
    column.assign("usage", "it holds the prices")
    mark, lines = decimal_mark(table, columns, file), table.lines.gather(rows)
    cells = table.column(column.index).gather(rows)
    numbers, filled = read_numbers(cells, lines, file.name, mark, gap_texts())
    ends = timeline.ends[rows] if timeline.ends else None
    lengths = _lengths(table, columns, rows, file)
    own = Rows(timeline.marks[rows], ends, lengths, np.zeros_like(rows), lines.to_numpy(), filled)
    starts, stops = intervals(own, timeline, file)
    quality = np.where(filled, 0, MISSING).astype(np.uint8)
    found = Readings(starts, stops, numbers.digits, numbers.places, quality, own.lines)
    return series_of(found, file)
