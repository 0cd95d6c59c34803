"""Entries, which are text, become typed rows as the source's layout directs."""

from collections.abc import Iterator, Sequence
from typing import get_args

import polars as pl

from meterbook.adapters.files.feeds.bank.document import FIELDS, Document, Entry
from meterbook.adapters.files.feeds.bank.occurrences import Occurrences
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.sets.rows import (
    ATTRIBUTE,
    CHUNK_TRANSACTIONS_MAX,
    DIGITS_MAX,
    NUMBER,
    PLACES,
    ROWS,
)
from meterbook.domain.feeds.source import FeedLayout, TransactionField, attribute_name
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX

FRAME_CHARACTERS_MAX = 2**25
# Entries weigh far more as Python's objects than in columns, so they are converted in parts.
_PART_ENTRIES = 5_000

_FIELDS: tuple[TransactionField, ...] = get_args(TransactionField)
_OPTIONAL = ("direction", "currency", "division")
_DIRECTIONS = {"credit": "credit", "crdt": "credit", "debit": "debit", "dbit": "debit"}
_NUMBER = rf"^\+?0*([0-9]{{0,{DIGITS_MAX}}}(?:\.[0-9]{{0,{PLACES}}})?)0*$"
_FORMS = {
    "date": "a date such as 2025-01-31",
    "direction": "credit or debit",
    "currency": "a code such as USD",
} | dict.fromkeys(
    ("amount", "volume"), f"an unsigned number of at most {DIGITS_MAX} digits and {PLACES} places"
)
_KEY_FORM = f"printable text of at most {KEY_CHARACTERS_MAX} characters"


def check_layout(layout: FeedLayout, attributes: Sequence[str], name: str) -> None:
    """Refuse columns that the format lacks, and defaults that no row could hold."""
    remedy = f"It has: {', '.join(sorted(attributes))}."
    faults = [
        Fault(f"this format has no attribute {heading!r} for the {field}", name, remedy=remedy)
        for field, heading in layout.columns.items()
        if _attribute(heading) not in (*attributes, field)
    ]
    faults += [
        Fault(f"the default {field} {text[:40]!r} is not {_FORMS.get(field, _KEY_FORM)}", name)
        for field, text in layout.defaults.items()
        if text.strip() and pl.select(_typed(field, pl.lit(text.strip())).is_null()).item()
    ]
    if faults:
        raise InputError(*faults)


def frames_of(
    entries: Iterator[Entry], attributes: Sequence[str], document: Document
) -> Iterator[pl.DataFrame]:
    occurrences = Occurrences(document)
    columns = [ATTRIBUTE + name for name in attributes]
    for texts in _text_frames(entries, [*FIELDS, *columns], document):
        yield _rows(occurrences.numbered(texts), columns, document.layout)


def _text_frames(
    entries: Iterator[Entry], names: list[str], document: Document
) -> Iterator[pl.DataFrame]:
    schema = pl.Schema({"line": pl.Int64, "statement": pl.Int64} | dict.fromkeys(names, pl.String))

    def part(entries: list[Entry]) -> pl.DataFrame:
        return pl.DataFrame(list(zip(*entries, strict=True)), schema, orient="col")

    parts: list[pl.DataFrame] = []
    waiting: list[Entry] = []
    start = 0
    for entry in entries:
        waiting.append(entry)
        is_full = document.characters - start > FRAME_CHARACTERS_MAX
        if is_full or len(waiting) == _PART_ENTRIES:
            parts.append(part(waiting))
            waiting = []
            if is_full or (len(parts) + 1) * _PART_ENTRIES > CHUNK_TRANSACTIONS_MAX:
                yield pl.concat(parts, rechunk=True)
                parts, start = [], document.characters
    if parts or waiting:
        yield pl.concat([*parts, part(waiting)] if waiting else parts, rechunk=True)


def _rows(texts: pl.DataFrame, columns: list[str], layout: FeedLayout) -> pl.DataFrame:
    trimmed = texts.with_columns(pl.col(pl.String).str.strip_chars(), division=pl.lit(""))
    filled = trimmed.with_columns(pl.when(pl.col(pl.String) != "").then(pl.col(pl.String)))
    written = filled.select(_text(field, columns, layout).alias(field) for field in _FIELDS)
    typed = written.select(_typed(field, pl.col(field)).alias(field) for field in _FIELDS)
    faults = [
        pl.when(typed[field].is_null()).then(_fault(field, pl.lit(written[field])))
        for field in _FIELDS
        if typed[field].null_count() > (written[field].null_count() if field in _OPTIONAL else 0)
    ]
    return filled.with_columns(*typed, fault=pl.coalesce("fault", *faults)).select(*ROWS, *columns)


def _attribute(heading: str) -> str:
    return attribute_name(heading.removeprefix(ATTRIBUTE))


def _text(field: TransactionField, columns: list[str], layout: FeedLayout) -> pl.Expr:
    column = ATTRIBUTE + _attribute(layout.columns.get(field, ""))
    text = pl.col(column if column in columns else field)
    default = layout.defaults.get(field, "").strip()
    return text.fill_null(default) if default else text


def _typed(field: str, text: pl.Expr) -> pl.Expr:
    """Null where the text will not do."""
    if field == "date":
        is_date = text.str.contains("^[12][0-9]{3}-[0-9]{2}-[0-9]{2}$")
        return pl.when(is_date).then(text.str.to_date("%Y-%m-%d", strict=False))
    if field in ("amount", "volume"):
        whole_and_point = pl.when(text.str.contains(".", literal=True)).then(text)
        number = whole_and_point.otherwise(text + ".").str.extract(_NUMBER)
        return pl.when(text.str.contains("[0-9]")).then(("0" + number + "0").cast(NUMBER))
    if field == "direction":
        return text.str.to_lowercase().replace_strict(_DIRECTIONS, default=None)
    if field == "currency":
        return pl.when(text.str.contains("^[A-Za-z]{3}$")).then(text.str.to_uppercase())
    is_printable = ~text.str.contains(r"[\p{C}\p{Z}--[ ]]")
    return pl.when(is_printable & (text.str.len_chars() <= KEY_CHARACTERS_MAX)).then(text)


def _fault(field: str, text: pl.Expr) -> pl.Expr:
    shown = text.str.slice(0, 40).str.replace_all(r"\p{C}", "?")
    bad = pl.lit(f"the {field} '") + shown + pl.lit(f"' is not {_FORMS.get(field, _KEY_FORM)}")
    return bad if field in _OPTIONAL else bad.fill_null(f"the {field} is missing")
