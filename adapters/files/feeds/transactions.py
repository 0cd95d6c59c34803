"""Makes a batch of text into transactions, each with the first fault that it has."""

import re

import polars as pl

from meterbook.adapters.files.feeds.amounts import NumberCells
from meterbook.adapters.files.feeds.cells import quoting
from meterbook.adapters.files.feeds.dates import read_dates
from meterbook.adapters.files.feeds.directions import directions_of
from meterbook.adapters.files.feeds.headings import REQUIRED
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.numbers import DecimalMark
from meterbook.adapters.files.tables.spelling import DateOrder
from meterbook.domain.feeds.sets.rows import ATTRIBUTE, NUMBER, ROWS
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX, key_fault
from meterbook.domain.values.zone import YEARS

DAY = "day"
"""The column of dates without their times."""

_ROUNDED = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+")
_NO_VALUE = r"#(?:N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)|NULL|\\N"
_DOUBTFUL = r"[^ -~]|[#+\\]"
_SYMBOLS = {"€": "EUR", "£": "GBP"}

_Read = tuple[pl.Series, list[pl.Expr]]
"""A field's values, and the faults of the rows, which are null where there is none."""


def transactions(
    cells: pl.DataFrame,
    order: DateOrder | None,
    mark: DecimalMark = ".",
    implied_decimals: int = 0,
    amounts: NumberCells | None = None,
) -> pl.DataFrame:
    """`cells` has text under each field's name, `DAY`, and the flags of typed numbers.

    Amounts keep their signs. A caller that has looked at them already can pass `amounts`.
    """
    amounts = amounts or NumberCells(cells, "amount")
    faults = [pl.col(FAULT)]
    faults += [
        pl.when(pl.col(field).is_null()).then(pl.lit(f"the {field} is blank"))
        for field in REQUIRED
        if cells[field].has_nulls()
    ]
    read = {
        "id": _keys(cells["id"]),
        "date": _dates(cells, order),
        "account": _keys(cells["account"]),
        "type": _keys(cells["type"]),
        "amount": _numbers("amount", *amounts.read(mark, implied_decimals)),
        "direction": _directions(cells["direction"], amounts.sides),
        "currency": _currencies(cells["currency"], amounts.units),
        "volume": _volumes(cells, mark),
        "division": _keys(cells["division"]),
    }
    faults += [fault for _, found in read.values() for fault in found]
    frame = cells.with_columns(
        pl.coalesce(faults), *(values.alias(field) for field, (values, _) in read.items())
    )
    return frame.select(*ROWS, *(name for name in cells.columns if name.startswith(ATTRIBUTE)))


def _unread(cells: pl.Series, values: pl.Series, cause: str) -> list[pl.Expr]:
    if values.null_count() == cells.null_count():
        return []
    fault = quoting(f"the {cells.name}", pl.col(cells.name), cause)
    return [pl.when(pl.lit(values).is_null()).then(fault)]


def _keys(cells: pl.Series) -> _Read:
    if not cells.count():
        return cells, []
    is_long = cells.str.len_bytes() > KEY_CHARACTERS_MAX
    # Most columns are cleared at once: printable ASCII, without the signs of a spreadsheet's harm.
    joined = cells.str.join("")
    if (
        not is_long.any()
        and not joined.str.contains(_DOUBTFUL).item()
        and "NULL" not in joined.item()
    ):
        return cells, []
    doubtful = cells.filter(is_long | cells.str.contains(f"{_DOUBTFUL}|NULL")).unique()
    causes = {text: cause for text in doubtful if (cause := _key_fault(text))}
    if not causes:
        return cells, []
    found = cells.replace_strict(causes, default=None, return_dtype=pl.String)
    fault = quoting(f"the {cells.name}", pl.col(cells.name), "will not do: ") + pl.lit(found)
    # What cannot be an id is not kept as one, lest it be looked up or shown.
    return cells.set(found.is_not_null(), None), [fault]


def _key_fault(text: str) -> str | None:
    if _ROUNDED.fullmatch(text):
        return "it was taken for a number, and may have lost digits"
    if re.fullmatch(_NO_VALUE, text):
        return "it is what a program writes for a value that it lacks"
    return key_fault(text)


def _dates(cells: pl.DataFrame, order: DateOrder | None) -> _Read:
    dates = read_dates(cells[DAY], order)
    cause = f"is not a date from {YEARS[0]} to {YEARS[-1]}"
    return dates, _unread(
        cells["date"], dates, cause if order else f"{cause}, or needs --date-order"
    )


def _numbers(field: str, numbers: pl.Series, causes: pl.Series | None) -> _Read:
    if causes is None:
        return numbers, []
    return numbers, [quoting(f"the {field}", pl.col(field), "") + pl.lit(causes)]


def _volumes(cells: pl.DataFrame, mark: DecimalMark) -> _Read:
    if cells["volume"].null_count() == len(cells):
        return pl.repeat("1", 1, eager=True).cast(NUMBER).new_from_index(0, len(cells)), []
    filled = cells.with_columns(pl.col("volume").fill_null("1"))
    volumes, faults = _numbers("volume", *NumberCells(filled, "volume").read(mark))
    if (negative := volumes < 0).any():
        faults.append(
            pl.when(negative).then(quoting("the volume", pl.col("volume"), "is negative"))
        )
        volumes = pl.select(pl.when(~negative).then(volumes)).to_series()
    return volumes, faults


def _directions(cells: pl.Series, sides: pl.Series | None) -> _Read:
    directions, faults = cells, []
    if cells.count():
        directions = directions_of(cells)
        faults = _unread(cells, directions, "is neither credit nor debit")
    if sides is not None:
        shown = directions_of(sides)
        fault = quoting("the amount", pl.col("amount"), "is not a ") + pl.lit(directions)
        faults.append(pl.when(shown != directions).then(fault))
        directions = directions.fill_null(shown)
    return directions, faults


def _currencies(cells: pl.Series, units: pl.Series | None) -> _Read:
    codes, faults = cells, []
    if not codes.unique().str.contains("^[A-Z]{3}$").all():
        codes = codes.replace(_SYMBOLS).str.extract("^([A-Za-z]{3})$").str.to_uppercase()
        faults = _unread(cells, codes, "is not a code of three letters, such as USD")
    if units is not None:
        # Many currencies are written with a dollar sign, so it only rules some out.
        is_dollar = units.eq_missing("$")
        shown = units.replace(_SYMBOLS).set(is_dollar, None)
        differs = (shown != codes) | (is_dollar & codes.is_in(list(_SYMBOLS.values())))
        fault = quoting("the amount", pl.col("amount"), "is not in ") + pl.lit(codes)
        codes, faults = codes.fill_null(shown), [*faults, pl.when(differs).then(fault)]
    return codes, faults
