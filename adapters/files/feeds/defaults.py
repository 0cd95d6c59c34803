"""A layout's defaults. They are checked once, so that a wrong one is not the fault of every row."""

from decimal import Decimal

import polars as pl

from meterbook.adapters.files.feeds.cells import TYPED
from meterbook.adapters.files.feeds.columns import FIELDS, NUMBERS
from meterbook.adapters.files.feeds.transactions import DAY, transactions
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE
from meterbook.adapters.files.tables.spelling import days_by_order
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.source import FeedLayout
from meterbook.domain.values.number import ARITHMETIC, plain

_REMEDY = "Correct `defaults` of the source."
_SOUND = {"id": "1", "date": "2000-01-01", "account": "1", "type": "1", "amount": "1"}


def checked_defaults(layout: FeedLayout) -> dict[str, str]:
    """Each default as a cell that reads the same under any date order and decimal mark."""
    texts: dict[str, str] = {f: text.strip() for f, text in layout.defaults.items() if text.strip()}
    if not texts:
        return texts
    if barred := [field for field in texts if field == "id" or field not in FIELDS]:
        raise InputError(Fault(f"the {barred[0]} cannot have a default", remedy=_REMEDY))
    row = dict.fromkeys((*FIELDS, FAULT)) | _SOUND | texts
    if not layout.date_order and len(set(days_by_order(row["date"] or "").values())) > 1:
        cause = f"the default date {row['date']!r} must be written like 2024-01-31"
        raise InputError(Fault(cause, remedy=_REMEDY))
    cells = pl.DataFrame([row], dict.fromkeys(row, pl.String)).with_columns(
        pl.lit(1).alias(LINE),
        pl.col("date").alias(DAY),
        *(pl.lit(True).alias(TYPED + field) for field in NUMBERS),
    )
    read = transactions(cells, layout.date_order or "mdy").row(0, named=True)
    if read[FAULT]:
        raise InputError(Fault(f"among the defaults, {read[FAULT]}", remedy=_REMEDY))
    if "date" in texts:
        texts["date"] = read["date"].isoformat()
    if "direction" in texts:
        texts["direction"] = read["direction"]
    if "amount" in texts:
        texts["amount"] = plain(
            Decimal(texts["amount"]).scaleb(layout.implied_decimals, ARITHMETIC)
        )
    return texts


def with_defaults(cells: pl.DataFrame, defaults: dict[str, str]) -> pl.DataFrame:
    """All but the direction's, which yields to one that is written beside an amount."""
    filled = []
    for field, text in defaults.items():
        if field != "direction":
            filled.append(pl.col(field).fill_null(text))
        if field == "date":
            filled.append(pl.col(DAY).fill_null(text))
        elif field in NUMBERS:
            filled.append(pl.col(TYPED + field) | pl.col(field).is_null())
    return cells.with_columns(filled) if filled else cells
