"""What every kind of table gives: batches of text that have not been interpreted yet."""

from collections.abc import Iterator
from typing import Protocol

import polars as pl

IS_TOTAL = "is total"
TYPED = "typed:"
"""Before a column's name, it names the flags of the cells that were numbers and not text.

Those have a decimal point, whatever mark the file's text has.
"""


class CellSource(Protocol):
    has_points: bool
    """Whether `1.234` has a decimal point, failing any evidence."""

    def batches(self) -> Iterator[pl.DataFrame]:
        """The rows from the start, at each call, having told `Columns` of their headings.

        A batch has `LINE`, `FAULT` and trimmed text under the names that `Columns` gave. A blank
        cell is null. `IS_TOTAL` may mark rows that add up others.
        """


def quoting(before: str, cells: pl.Expr, after: str) -> pl.Expr:
    """A cause that shows the start of the offending text."""
    shown = cells.str.head(40).str.replace_all(r"\p{Cc}", "?")
    cut = pl.when(cells.str.len_chars() > 40).then(pl.lit("...")).otherwise(pl.lit(""))
    return pl.concat_str(pl.lit(f"{before} '"), shown, cut, pl.lit(f"' {after}"))
