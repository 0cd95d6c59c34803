"""A batch under its headings becomes one with a column for every field."""

import polars as pl

from meterbook.adapters.files.feeds.cells import IS_TOTAL, TYPED
from meterbook.adapters.files.feeds.columns import FIELDS, KEYS, NUMBERS, FeedColumns
from meterbook.adapters.files.feeds.headings import REQUIRED, SIDES
from meterbook.adapters.files.feeds.sides import with_sides_joined
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE

_NULLS = ("NULL", "null", "\\N")
"""What a database's export has for a blank."""
_NO_TEXT, _NO = pl.lit(None, pl.String), pl.lit(False)


def by_field(batch: pl.DataFrame, columns: FeedColumns) -> pl.DataFrame:
    present = set(batch.columns)
    further = [*SIDES] if columns.has_sides else []
    if "balance" in columns.fields:
        further.append("balance")
    names = {field: columns.fields.get(field, "") for field in (*FIELDS, *further)}

    def column(name: str, blank: pl.Expr) -> pl.Expr:
        return pl.col(name) if name in present else blank

    cells = batch.select(
        LINE,
        FAULT,
        column(IS_TOTAL, _NO).alias(IS_TOTAL),
        *(
            (_text(batch, name, field) if name in present else _NO_TEXT).alias(field)
            for field, name in names.items()
        ),
        *(
            column(TYPED + names[each], _NO).fill_null(False).alias(TYPED + each)
            for each in (*NUMBERS, *further)
        ),
        *(column(name, _NO_TEXT).alias(name) for name in columns.attributes),
        *(TYPED + name for name in columns.attributes if TYPED + name in present),
    )
    return with_sides_joined(cells) if columns.has_sides else cells


def _text(batch: pl.DataFrame, name: str, field: str) -> pl.Expr:
    cells = pl.col(name)
    if field in KEYS and TYPED + name in batch.columns and batch[TYPED + name].any():
        # A number that a program kept as a decimal is the id 7, and not 7.0.
        cells = pl.when(TYPED + name).then(cells.str.replace(r"\.0+$", "")).otherwise(cells)
    if field not in REQUIRED and batch[name].is_in(_NULLS).any():
        cells = pl.when(~cells.is_in(_NULLS)).then(cells)
    return cells
