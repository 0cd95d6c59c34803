"""The rows of a statement that are no transactions: balances, sums and notes."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

import polars as pl

from meterbook.adapters.files.feeds.cells import IS_TOTAL
from meterbook.adapters.files.feeds.columns import FeedColumns
from meterbook.adapters.files.feeds.headings import SIDES
from meterbook.adapters.files.feeds.sample import DATE_PATTERN, may_be_amount, may_be_date
from meterbook.adapters.files.feeds.titles import accounts_in
from meterbook.adapters.files.feeds.words import meanings, squeezed, words_for
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE
from meterbook.adapters.files.tables.spelling import is_date
from meterbook.domain.errors import Fault, InputError

_LABEL_CHARACTERS_MAX = 60
_SHORT_ROW = "the row has "
_APART = "Upload each table as a file of its own."


@cache
def _balance_label() -> str:
    """For the letters of a cell, without their accents."""
    labels, links = ("|".join(words_for(each)) for each in ("balance_label", "as_of"))
    return f"^(?:{labels})(?:{links})?$"


@lru_cache(2**12)
def names_a_balance(cell: str) -> bool:
    return bool(re.match(_balance_label(), re.sub("[0-9]", "", squeezed(cell))))


def with_asides_marked(batch: pl.DataFrame, columns: FeedColumns, name: str) -> pl.DataFrame:
    """`IS_TOTAL` is null for each. A row that may be a damaged transaction is left to fail."""
    fields = columns.fields
    money = [fields[each] for each in ("amount", *SIDES) if each in fields]
    if columns.is_plain or "date" not in fields or not money or not len(batch):
        return batch
    names = [each for each in columns.headings if each in batch.columns]
    if not {fields["date"], *money} <= {*names}:
        return batch
    is_usual = (
        pl.col(fields["date"]).str.contains(DATE_PATTERN)
        & pl.any_horizontal(pl.col(money).str.contains("[1-9]"))
        & pl.col(FAULT).is_null()
    )
    labels = _balance_labels(batch, [each for each in names if each not in money])
    odd = batch.filter(~is_usual.fill_null(False) | pl.any_horizontal(pl.col(names).is_in(labels)))
    lines = []
    for line, fault, *row in odd.select(LINE, FAULT, pl.col(names).fill_null("")).iter_rows():
        if _is_aside(dict(zip(names, row, strict=True)), fault, money, columns):
            _check_same_table(row, columns, name, line)
            lines.append(line)
    known = pl.col(IS_TOTAL) if IS_TOTAL in batch.columns else pl.lit(False)
    is_kept = known | ~pl.col(LINE).is_in(lines)
    return batch.with_columns(pl.when(is_kept).then(known).alias(IS_TOTAL))


def _balance_labels(batch: pl.DataFrame, names: list[str]) -> list[str]:
    cells = pl.concat(batch[each].drop_nulls() for each in names)
    cells = cells.filter(cells.str.len_bytes().is_between(5, _LABEL_CHARACTERS_MAX)).unique()
    letters = cells.str.to_lowercase().str.normalize("NFKD").str.replace_all(r"\P{L}", "")
    return cells.filter(letters.str.contains(_balance_label())).to_list()


def _is_aside(
    row: dict[str, str], fault: str | None, money: list[str], columns: FeedColumns
) -> bool:
    cells, day = list(filter(None, row.values())), row[columns.fields["date"]]
    if fault and not fault.startswith(_SHORT_ROW):
        return False
    if any(map(names_a_balance, cells)):
        return True
    has_amount = any(re.search("[0-9]", row[each]) for each in money)
    if may_be_date(day) and (is_date(day) or not re.search(r"[^\W\d]{4}", day)):
        return not fault and not any(row[each] for each in money) and _is_balance(row, columns)
    if "unbooked_word" in meanings(day):
        return False
    if re.fullmatch(r"[-0-9,' ]+\.[0-9]{2}|[-0-9.' ]+,[0-9]{2}", day) and all(map(_is_sum, cells)):
        return True
    label = next((cell for cell in cells if not may_be_amount(cell) or len(cell) > 7), "")
    if meanings(label.partition(":")[0]) & {"total_label", "balance"}:
        return True
    if fault:
        return not (any(map(is_date, cells)) and any(map(_is_sum, cells))) and not has_amount
    return not has_amount


def _is_balance(row: dict[str, str], columns: FeedColumns) -> bool:
    """Of a row with a date and no amount: it has a balance, and no text that says otherwise."""
    texts = [
        row[each] for each in columns.attributes if re.search(r"[^\W\d]{4}", row.get(each, ""))
    ]
    return bool(row.get(columns.fields.get("balance", ""))) and (
        not texts or any("balance" in meanings(each) for each in texts)
    )


def _is_sum(cell: str) -> bool:
    return may_be_amount(cell) and not is_date(cell)


def _check_same_table(cells: Sequence[str], columns: FeedColumns, name: str, line: int) -> None:
    """The rows under other headings, or under another account's title, would be misread."""
    named = columns.named_fields(cells)
    if "date" in named and named & {"amount", *SIDES} and not any(map(may_be_date, cells)):
        cause = "these headings differ from the first, so the rows below would be misread"
        raise InputError(Fault(cause, name, line, remedy=_APART))
    is_title = bool(cells[0]) and "account" in columns.implied
    if is_title and (others := {*accounts_in([cells])} - {*columns.stated_accounts}):
        cause = f"a title names the account {min(others)}, after {columns.stated_accounts[0]}"
        raise InputError(Fault(cause, name, line, remedy=_APART))
