"""Ids for the rows of a statement that has none, or none that can be trusted.

An id comes from what stays the same between downloads: the date, account and amount, and the
texts of the row in any order. Rows that are alike in all that are numbered.
"""

from collections.abc import Callable, Iterable
from functools import cached_property

import polars as pl

from meterbook.adapters.files.feeds.bank.bank_file import BankFile, entry_id
from meterbook.adapters.files.feeds.bank.occurrences import Occurrences
from meterbook.adapters.files.feeds.columns import FeedColumns
from meterbook.adapters.files.feeds.headings import NO_COLUMN
from meterbook.adapters.files.feeds.words import meanings
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.source import FeedLayout
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX

STAND_IN = "?"
"""The id of a row until its own is derived."""

_NO_ID = r"(?i)^(?:[-0 ?]*|n/?a|null|none|nonref|not ?provided|[0-9](?:[.,][0-9]+)?e\+[0-9]+)$"
_FIGURE = r"^[^\p{L}0-9]*[0-9][0-9.,'\s]*[^\p{L}0-9]*$"
_SUM = r"^[^\p{L}0-9]*[0-9][0-9.,'\s]*[.,][0-9]{1,2}[^\p{L}0-9]*$|^[-+]?[0-9]{1,4}$"
_DAY = r"^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}\.?(?:[T ]00:00(?::00)?$)?"
_CLOCK = r"0?([0-9]{1,2}:[0-9]{2})"
_CHANGING = {"balance", "status", "changing"}


class StatementIds:
    def __init__(
        self,
        columns: FeedColumns,
        layout: FeedLayout,
        name: str,
        survey: Callable[[], Iterable[pl.DataFrame]],
    ) -> None:
        self._columns, self._layout, self._name, self._survey = columns, layout, name, survey
        self._occurrences = Occurrences(BankFile(name, layout))
        self._count = self._first_line = 0

    def with_stand_ins(self, cells: pl.DataFrame) -> pl.DataFrame:
        """In place of each id that is to be derived."""
        if "id" not in self._columns.fields:
            return cells.with_columns(id=pl.lit(STAND_IN))
        if "id" in self._layout.columns:
            return cells
        is_own = pl.lit(False) if self._shared is None else ~_id().hash().is_in(self._shared)
        is_own &= _id().is_not_null()
        return cells.with_columns(id=pl.when(is_own).then("id").otherwise(pl.lit(STAND_IN)))

    @cached_property
    def _shared(self) -> list[int] | None:
        """Hashes of the ids that unlike rows have. None if most rows have no id of their own."""
        parts, count, is_counter = [], 0, True
        for cells in self._survey():
            numbers = pl.int_range(count + 1, count + len(cells) + 1, eager=True).cast(pl.String)
            is_counter &= cells["id"].equals(numbers)
            count += len(cells)
            content = pl.struct(pl.exclude(LINE)).hash()
            parts.append(
                cells.select(content=content, id=pl.when(_id().is_not_null()).then(_id().hash()))
            )
        if is_counter and count > 1:
            heading = self._columns.headings[self._columns.fields["id"]]
            cause = f"{heading!r} counts the rows from 1, so another download may use the same ids"
            remedy = f"Give --column id={NO_COLUMN} to derive ids, or else --column id={heading!r}."
            raise InputError(Fault(cause, self._name, remedy=remedy))
        ids = pl.concat(parts).unique()["id"]
        is_shared = ids.is_duplicated() | ids.is_null()
        if 2 * is_shared.sum() > len(ids):
            return None
        return ids.filter(is_shared).drop_nulls().unique().to_list()

    def derived(self, rows: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
        """`rows` have the signs that were written, and their `cells` have no defaults.

        So an id does not depend on what the other rows show of directions. A bad row gets none.
        """
        is_lacking = rows["id"].eq_missing(STAND_IN)
        rows = rows.with_columns(rows["id"].set(is_lacking, None))
        if not (wanted := is_lacking & rows[FAULT].is_null()).any():
            return rows
        keys = rows.filter(wanted).select(
            pl.col("date").cast(pl.String),
            "account",
            amount=pl.col("amount").cast(pl.String),
            texts=cells.filter(wanted).select(self._texts()).to_series(),
        )
        ids = pl.DataFrame({"id": [entry_id(*key) for key in keys.iter_rows()]})
        numbered = self._occurrences.numbered(ids.with_columns(statement=0))["id"]
        self._count += len(numbered)
        self._first_line = self._first_line or rows.filter(wanted)[LINE][0]
        return rows.with_columns(rows["id"].clone().scatter(wanted.arg_true(), numbered))

    def _texts(self) -> pl.Expr:
        """Charged ids are kept for good, so a change to what counts here would charge twice."""
        headings, fields = self._columns.headings, self._columns.fields
        changing = [fields[each] for each in ("balance", "status") if each in fields]
        texts = [pl.col("type", "currency", "division", "volume")]
        texts.append(pl.col("date").str.extract(_CLOCK).replace("0:00", None))
        texts.append(pl.col("amount").str.extract(r"(?i)[0-9.,]\s?(cr|dr|db|af|bij|[cdhs])\.?$"))
        if fields.get("direction") not in (*self._columns.attributes, fields.get("type", "")):
            texts.append(pl.col("direction").replace({"+": "credit", "-": "debit"}))
        for column in self._columns.attributes:
            heading, cell = headings[column], pl.col(column)
            is_declined = "id" in self._layout.columns and "id" in meanings(heading)
            if column in changing or is_declined or meanings(heading) & _CHANGING:
                continue
            # A sum, a small number or a figure without a heading may be a balance or a row's place.
            is_figure = cell.str.contains(_SUM if any(map(str.isalpha, heading)) else _FIGURE)
            texts.append(pl.when(~is_figure).then(cell.str.replace(f"{_DAY}|^0+", "")))
        cleaned = pl.concat_list(
            each.str.normalize("NFKD").str.replace_all(r"[^\p{L}\p{N}]", "").str.to_lowercase()
            for each in texts
        )
        return cleaned.list.drop_nulls().list.sort().list.join(" ")

    def notice(self) -> Fault | None:
        if not self._count:
            return None
        cause = "the file has no ids, so they are derived from each row's content"
        if column := self._columns.fields.get("id"):
            cause = (
                f"{self._columns.headings[column][:40]!r} is blank, shared or unfit as an id, so"
                f" ids are derived from the content of {self._count:,} rows"
            )
        return Fault(cause, self._name, self._first_line if column else None)


def _id() -> pl.Expr:
    text = pl.col("id")
    return pl.when(~text.str.contains(_NO_ID) & (text.str.len_chars() <= KEY_CHARACTERS_MAX)).then(
        text
    )
