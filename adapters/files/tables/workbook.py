"""An Excel workbook's sheet as comma-separated text, a line for each row."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from meterbook.adapters.files.tables.archive import is_archive, members
from meterbook.domain.errors import Fault, InputError

SHEET_CELLS_MAX = 30_000_000
SHEETS_MAX = 100

_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,9})([0-9]{1,18})["']""")
_ROW = re.compile(rb"""row\s[^<>]{0,200}?\br=["']([0-9]{1,18})["']""")
_SCAN_BYTES = 2**22
# Excel keeps a time of day as a time on its day zero, and a date as a midnight.
_DAY_ZERO = r"^1899-12-3[01] "


def sheet_text(data: bytes, name: str, sheet: str | None = None) -> str:
    """The sheet that is asked for, else the only visible one that holds a table."""
    return _sheet(data, name, sheet)[1]


def sheet_with_numbers(
    data: bytes, name: str, sheet: str | None
) -> tuple[str, pl.DataFrame | None]:
    """A sheet's text, and flags for its cells that are numbers, whose mark is always a point."""
    import fastexcel

    chosen, text = _sheet(data, name, sheet)
    if not text:
        return text, None
    with _as_refusal(name):
        # Asked for truth values, the reader gives one for each number and none for any text.
        book = fastexcel.read_excel(data)
        flags = book.load_sheet(chosen, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
    return text, flags.select(pl.all().is_not_null()) if flags.width > 1 else None


def _sheet(data: bytes, name: str, sheet: str | None) -> tuple[str, str]:
    import fastexcel

    if is_archive(data):
        for member, content in members(data, name):
            _check_area(content, f"{name}/{member}")
    with _as_refusal(name):
        book = fastexcel.read_excel(data)
        names = book.sheet_names
    if len(names) > SHEETS_MAX:
        raise InputError(Fault(f"the workbook has over {SHEETS_MAX} sheets", name))
    chosen = [each for each in names if sheet is None or each.casefold() == sheet.casefold()]
    frames: dict[str, pl.DataFrame] = {}
    for each in chosen:
        with _as_refusal(name):
            loaded = book.load_sheet(each, header_row=None, skip_rows=0, dtypes="string")
            if loaded.width and (sheet or loaded.visible == "visible"):
                frames[each] = loaded.to_polars()
    tables = [each for each, frame in frames.items() if min(frame.shape) > 1] or list(frames)
    if len(tables) == 1:
        return tables[0], _text(frames[tables[0]])
    if tables or not chosen:
        cause = "several sheets hold a table" if tables else f"there is no sheet {sheet!r}"
        remedy = f"Choose one with --sheet: {', '.join(tables or names)}."
        raise InputError(Fault(cause, name, remedy=remedy))
    return "", ""


@contextmanager
def _as_refusal(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in the native reader is no Exception, and its class cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = f"the workbook cannot be read ({str(error).partition(chr(10))[0][:120]})"
        remedy = "Save it again as .xlsx or CSV, without a password."
        raise InputError(Fault(cause, name, remedy=remedy)) from None


def _check_area(content: bytes, name: str) -> None:
    """The reader makes room for a sheet's whole rectangle, however few of its cells are filled."""
    rows = columns = 0
    for at in range(0, len(content), _SCAN_BYTES):
        piece = content[at : at + _SCAN_BYTES + 256]
        found = _CELL.findall(piece)
        numbers = {number for _, number in found} | set(_ROW.findall(piece))
        rows = max([rows, *map(int, numbers)])
        columns = max([columns, *map(_column_number, {letters for letters, _ in found})])
    if rows * max(columns, 1) > SHEET_CELLS_MAX:
        cause = f"the sheet spans over {SHEET_CELLS_MAX:,} cells"
        raise InputError(Fault(cause, name, remedy="Delete stray cells, or save it as CSV."))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _text(frame: pl.DataFrame) -> str:
    cells = pl.all().cast(pl.String).str.replace_all(r"[\r\n\x00]+", " ")
    frame = frame.select(cells.str.replace(_DAY_ZERO, ""))
    timed = r"^[0-9]{4}-[0-9]{2}-[0-9]{2} (?:[1-9]|0[1-9]|00:(?:[1-9]|0[1-9]))"
    dates = [column.name for column in frame if not column.str.contains(timed).any()]
    frame = frame.with_columns(pl.col(dates).str.replace(r"^([0-9-]{10}) 00:00:00$", "$1"))
    if frame.width == 1:
        # Opened under other regional settings, delimited text lands whole in the first column.
        return frame.write_csv(include_header=False, quote_style="never")
    return frame.write_csv(include_header=False)
