"""The `PLAIN` columns: attributes' numbers and dates, read by the file's mark and order."""

from collections.abc import Callable, Iterator

import polars as pl

from meterbook.adapters.files.feeds.cells import TYPED
from meterbook.adapters.files.feeds.dates import read_other_dates
from meterbook.adapters.files.tables.numbers import DecimalMark, signed, with_point
from meterbook.adapters.files.tables.spelling import DateOrder
from meterbook.domain.feeds.sets.rows import ATTRIBUTE, PLAIN

_FIGURES = r"^[-+(\u2212]?[0-9.,][0-9.,'\u2019\s]*[-)]?$"
_WHOLE = r"^[-+]?[0-9]+$"
_NUMBER = r"^[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)$"
_DATE = (
    r"^(?:\p{L}{2,12}\.?,? )?(?:[0-9]{1,4}[-/.] ?[0-9]{1,2}[-/.] ?[0-9]{1,4}"
    r"|[0-9]{1,2}\p{L}{0,2}[-/. ]{1,2}\p{L}{3,12}[-/., ]{1,2}[0-9]{2,4}"
    r"|\p{L}{3,12}\.? [0-9]{1,2}\p{L}{0,2},? [0-9]{4})\.?(?:[T, ]+[0-9]{1,2}:.{0,30})?$"
)
_PARTED = r"[0-9][^0-9\n]|[.,(\u2212][0-9]"
_ALL_POINTED = r"^(?:-?[0-9]+(?:\.[0-9]+)?(?:\n|$))*$"
_ISO = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}"


def plain_columns(
    cells: pl.DataFrame,
    mark: Callable[[], DecimalMark | None],
    order: Callable[[], DateOrder | None],
) -> Iterator[pl.Series]:
    """Finding the mark or the order may take a pass over the file, so each is asked for in need."""
    for name in (each for each in cells.columns if each.startswith(ATTRIBUTE)):
        column = cells[name]
        if TYPED + name in cells.columns:
            column = column.set(cells[TYPED + name].fill_null(False), None)
        if not _may_need_it(column, mark):
            continue
        texts = column.filter(column.str.contains(f"{_FIGURES}|{_DATE}"))
        texts = texts.filter(~texts.str.contains(f"{_WHOLE}|{_ISO}")).unique()
        if not len(texts):
            continue
        is_date = texts.str.contains(_DATE)
        dates, figures = texts.filter(is_date), texts.filter(~is_date)
        plain = [read_other_dates(dates, order()).cast(pl.String)] if len(dates) else []
        plain += [_numbers(figures, mark())] if len(figures) else []
        texts, spelled = pl.concat([dates, figures]), pl.concat(plain)
        if (differs := (spelled != texts).fill_null(False)).any():
            found = column.replace_strict(
                texts.filter(differs), spelled.filter(differs), default=None
            )
            yield found.alias(PLAIN + name.removeprefix(ATTRIBUTE))


def _may_need_it(column: pl.Series, mark: Callable[[], DecimalMark | None]) -> bool:
    """Most columns are cleared at once, since one search beats one for each cell."""
    joined = column.str.join("\n")
    if not joined.str.contains(_PARTED).item():
        return False
    return not joined.str.contains(_ALL_POINTED).item() or mark() != "."


def _numbers(texts: pl.Series, mark: DecimalMark | None) -> pl.Series:
    """Without a mark, only a number that has one reading is read."""

    def read(mark: DecimalMark) -> pl.Series:
        pointed = with_point(signed(texts), mark)
        return pointed.set(~pointed.str.contains(_NUMBER), None)

    if mark:
        numbers = read(mark)
    else:
        point, comma = read("."), read(",")
        numbers = point.fill_null(comma).set((point != comma).fill_null(False), None)
    # What could pass for a number as it stands must be kept from doing so.
    return numbers.set(numbers.is_null() & texts.str.contains(_NUMBER), "")
