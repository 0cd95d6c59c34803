"""Makes a batch of text into transactions, each with the first fault that it has."""

import re

import polars as pl

from meterbook.adapters.files.feeds.amounts import read_decimals
from meterbook.adapters.files.feeds.cells import TYPED, quoting
from meterbook.adapters.files.feeds.columns import REQUIRED
from meterbook.adapters.files.feeds.dates import FIRST_YEAR, LAST_YEAR, read_dates
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.numbers import DecimalMark
from meterbook.adapters.files.tables.spelling import DateOrder
from meterbook.domain.feeds.sets.rows import ATTRIBUTE, NUMBER, ROWS
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX, key_fault

DAY = "day"
"""The column of dates without their times."""

_DIRECTIONS = {
    **dict.fromkeys(("credit", "c", "cr", "crdt", "cred", "+"), "credit"),
    **dict.fromkeys(("debit", "d", "dr", "db", "dbit", "dbt", "deb", "-"), "debit"),
}
_ROUNDED = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+")
_SYMBOLS = {"€": "EUR", "£": "GBP"}

_Read = tuple[pl.Series, list[pl.Expr]]
"""A field's values, and the faults of the rows, which are null where there is none."""


def transactions(
    cells: pl.DataFrame, order: DateOrder | None, mark: DecimalMark, implied_decimals: int
) -> pl.DataFrame:
    """`cells` has text under each field's name, `DAY`, and the flags of typed numbers."""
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
        "amount": _numbers(cells, "amount", mark, implied_decimals),
        "direction": _directions(cells["direction"]),
        "currency": _currencies(cells),
        "volume": _volumes(cells, mark),
        "division": _keys(cells["division"]),
    }
    faults += [fault for _, found in read.values() for fault in found]
    frame = cells.with_columns(
        pl.coalesce(faults), *(values.alias(field) for field, (values, _) in read.items())
    )
    if (frame["amount"] < 0).any():
        stated = pl.col("direction")
        flipped = pl.when(stated == "debit").then(pl.lit("credit")).otherwise(pl.lit("debit"))
        direction = pl.when(pl.col("amount") < 0).then(flipped).otherwise(stated)
        frame = frame.with_columns(pl.col("amount").abs(), direction=direction)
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
    # Most columns are cleared by one search, for ASCII that is printable and has no plus sign.
    if not is_long.any() and cells.str.join("").str.contains("^[ -*,-~]*$").item():
        return cells, []
    doubtful = cells.filter(is_long | cells.str.contains("[^ -*,-~]")).unique()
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
    return key_fault(text)


def _dates(cells: pl.DataFrame, order: DateOrder | None) -> _Read:
    dates = read_dates(cells[DAY], order)
    cause = f"is not a date from {FIRST_YEAR} to {LAST_YEAR}"
    return dates, _unread(
        cells["date"], dates, cause if order else f"{cause}, or needs --date-order"
    )


def _numbers(cells: pl.DataFrame, field: str, mark: DecimalMark, implied_decimals: int) -> _Read:
    numbers, causes = read_decimals(cells[field], cells[TYPED + field], mark, implied_decimals)
    if causes is None:
        return numbers, []
    return numbers, [quoting(f"the {field}", pl.col(field), "") + pl.lit(causes)]


def _volumes(cells: pl.DataFrame, mark: DecimalMark) -> _Read:
    if cells["volume"].null_count() == len(cells):
        return pl.repeat("1", 1, eager=True).cast(NUMBER).new_from_index(0, len(cells)), []
    filled = cells.with_columns(pl.col("volume").fill_null("1"))
    volumes, faults = _numbers(filled, "volume", mark, 0)
    if (negative := volumes < 0).any():
        faults.append(
            pl.when(negative).then(quoting("the volume", pl.col("volume"), "is negative"))
        )
        volumes = pl.select(pl.when(~negative).then(volumes)).to_series()
    return volumes, faults


def _directions(cells: pl.Series) -> _Read:
    if cells.null_count() == len(cells):
        return cells, []
    directions = cells.str.to_lowercase().replace_strict(_DIRECTIONS, default=None)
    return directions, _unread(cells, directions, "is neither credit nor debit")


def _currencies(cells: pl.DataFrame) -> _Read:
    codes, faults = cells["currency"], []
    if not codes.unique().str.contains("^[A-Z]{3}$").all():
        codes = codes.str.extract("^([A-Za-z]{3})$").str.to_uppercase()
        faults = _unread(cells["currency"], codes, "is not a code of three letters, such as USD")
    if cells["amount"].str.join("").str.contains("[$€£]").item():
        symbols = cells["amount"].str.extract("([$€£])")
        shown = symbols.replace_strict(_SYMBOLS, default=None)
        # Many currencies are written with a dollar sign, so it only rules these out.
        differs = (shown != codes) | ((symbols == "$") & codes.is_in(list(_SYMBOLS.values())))
        fault = quoting("the amount", pl.col("amount"), "is not in ") + pl.lit(codes)
        codes, faults = codes.fill_null(shown), [*faults, pl.when(differs).then(fault)]
    return codes, faults
