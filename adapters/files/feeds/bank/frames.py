"""Entries, which are text, become typed rows as the source's layout directs."""

from collections.abc import Iterator, Sequence

import polars as pl

from meterbook.adapters.files.feeds.bank.bank_file import ENTRY_FIELDS, BankEntry, BankFile
from meterbook.adapters.files.feeds.bank.booking_times import with_instants
from meterbook.adapters.files.feeds.bank.occurrences import Occurrences
from meterbook.adapters.files.feeds.cells import TYPED
from meterbook.adapters.files.feeds.columns import FIELDS, NUMBERS
from meterbook.adapters.files.feeds.defaults import checked_defaults, with_defaults
from meterbook.adapters.files.feeds.directions import unsigned
from meterbook.adapters.files.feeds.transactions import DAY, transactions
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.sets.rows import ATTRIBUTE, CHUNK_TRANSACTIONS_MAX
from meterbook.domain.feeds.source import FeedLayout, TransactionField
from meterbook.domain.values.identity import attribute_name

FRAME_CHARACTERS_MAX = 2**25
# Entries weigh far more as Python's objects than in columns, so they are converted in parts.
_PART_ENTRIES = 5_000


def check_columns(layout: FeedLayout, attributes: Sequence[str], name: str) -> None:
    """Refuse columns that the format lacks."""
    remedy = f"It has: {', '.join(sorted(attributes))}."
    faults = [
        Fault(f"this format has no attribute {heading!r} for the {field}", name, remedy=remedy)
        for field, heading in layout.columns.items()
        if _attribute(heading) not in (*attributes, field)
    ]
    if faults:
        raise InputError(*faults)


def frames_of(
    entries: Iterator[BankEntry], attributes: Sequence[str], file: BankFile
) -> Iterator[pl.DataFrame]:
    occurrences = Occurrences(file)
    columns = [ATTRIBUTE + name for name in attributes]
    # Amounts come with their decimal point, whatever the file implies.
    defaults = checked_defaults(file.layout.model_copy(update={"implied_decimals": 0}))
    for texts in _text_frames(entries, [*ENTRY_FIELDS, *columns], file):
        cells = _cells(occurrences.numbered(texts), columns, file.layout)
        rows = transactions(with_defaults(cells, defaults), "ymd")
        rows = unsigned(rows, defaults.get("direction"))
        # A date that is taken from an attribute is not that of the booking's time.
        yield rows if _source("date", columns, file.layout) != "date" else with_instants(rows)


def _text_frames(
    entries: Iterator[BankEntry], names: list[str], file: BankFile
) -> Iterator[pl.DataFrame]:
    schema = pl.Schema({"line": pl.Int64, "statement": pl.Int64} | dict.fromkeys(names, pl.String))

    def part(entries: list[BankEntry]) -> pl.DataFrame:
        return pl.DataFrame(list(zip(*entries, strict=True)), schema, orient="col")

    parts: list[pl.DataFrame] = []
    waiting: list[BankEntry] = []
    start = 0
    for entry in entries:
        waiting.append(entry)
        is_full = file.characters - start > FRAME_CHARACTERS_MAX
        if is_full or len(waiting) == _PART_ENTRIES:
            parts.append(part(waiting))
            waiting = []
            if is_full or (len(parts) + 1) * _PART_ENTRIES > CHUNK_TRANSACTIONS_MAX:
                yield pl.concat(parts, rechunk=True)
                parts, start = [], file.characters
    if parts or waiting:
        yield pl.concat([*parts, part(waiting)] if waiting else parts, rechunk=True)


def _cells(texts: pl.DataFrame, columns: list[str], layout: FeedLayout) -> pl.DataFrame:
    trimmed = texts.with_columns(pl.col(pl.String).str.strip_chars(), division=pl.lit(""))
    filled = trimmed.with_columns(pl.when(pl.col(pl.String) != "").then(pl.col(pl.String)))
    return filled.with_columns(
        *(pl.col(_source(field, columns, layout)).alias(field) for field in FIELDS),
        pl.col(_source("date", columns, layout)).alias(DAY),
        *(pl.lit(True).alias(TYPED + field) for field in NUMBERS),
    )


def _attribute(heading: str) -> str:
    return attribute_name(heading.removeprefix(ATTRIBUTE))


def _source(field: TransactionField, columns: list[str], layout: FeedLayout) -> str:
    column = ATTRIBUTE + _attribute(layout.columns.get(field, ""))
    return column if column in columns else field
