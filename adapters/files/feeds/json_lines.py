"""JSON Lines as cells. Every value is cut from the text, so that no number meets a float.

Lines mostly repeat a few arrangements of keys. Each arrangement becomes a pattern, which both
checks and splits all the lines that have it. Only the rest are parsed singly.
"""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from meterbook.adapters.files.feeds.arrays import trimmed_or_null
from meterbook.adapters.files.feeds.cells import TYPED
from meterbook.adapters.files.feeds.columns import FeedColumns
from meterbook.adapters.files.feeds.records import BATCH_RECORDS_MAX, Record, batch_of, record_of
from meterbook.adapters.files.feeds.values import NumberText, RecordError
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE
from meterbook.adapters.files.tables.stream import damage_in
from meterbook.adapters.files.text import LINE_CHARACTERS_MAX

ARRANGEMENTS_MAX = 12
"""Of a batch. With more, the patterns would cost more than they save."""

_LINES_FOR_A_PATTERN_MIN = 50
_TEXT = "text"
_GAP = "[ \t]*"
_ESCAPE = r'\\(?:["\\/bfnrt]|u(?:[0-9a-cA-Ce-fE-F][0-9a-fA-F]|[dD][0-7])[0-9a-fA-F]{2})'
_STRING = rf'"((?:[^"\\\x00-\x1f]|{_ESCAPE})*)"'
_NUMBER = r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?"
_VALUE = f"(?:{_STRING}|({_NUMBER}|true|false)|null)"


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise RecordError(f"the key {key[:40]!a} comes twice")
        found[key] = value
    return found


_DECODER = json.JSONDecoder(
    object_pairs_hook=_unique,
    parse_float=NumberText,
    parse_int=NumberText,
    parse_constant=lambda word: None if word == "NaN" else word,
)


@dataclass(frozen=True)
class _Arrangement:
    pattern: str
    """Its first group is empty, and shows that a line has matched."""
    columns: list[str]


class JsonCells:
    has_points = True

    def __init__(self, pieces: Callable[[], Iterator[str]], columns: FeedColumns) -> None:
        self._pieces, self._columns = pieces, columns

    def batches(self) -> Iterator[pl.DataFrame]:
        line = 1
        for piece in self._pieces():
            texts = pl.Series([piece]).str.split("\n")[0][:-1].str.strip_chars()
            lines = texts.to_frame(_TEXT).with_columns(
                pl.int_range(line, line + len(texts), dtype=pl.Int64).alias(LINE)
            )
            line += len(texts)
            for part in lines.filter(pl.col(_TEXT) != "").iter_slices(5 * BATCH_RECORDS_MAX):
                batch = self._batch(part)
                self._columns.assign(batch)
                yield batch

    def _batch(self, lines: pl.DataFrame) -> pl.DataFrame:
        parts, single = [], []
        for _ in range(ARRANGEMENTS_MAX):
            if len(lines) < _LINES_FOR_A_PATTERN_MIN:
                break
            first, line = lines.row(0)
            single.append((line, record := self._record(first)))
            lines = lines[1:]
            if isinstance(record, dict) and (arrangement := _arrangement(first, record)):
                cells, lines = _split(lines, arrangement)
                parts.append(cells)
        parts.append(batch_of(single))
        for rest in lines.iter_slices(BATCH_RECORDS_MAX):
            parts.append(batch_of([(line, self._record(text)) for text, line in rest.iter_rows()]))
        return pl.concat(parts, how="diagonal").sort(LINE)

    def _record(self, text: str) -> Record | RecordError:
        try:
            return record_of(_parsed(text), self._columns)
        except RecordError as error:
            return error


def _parsed(text: str) -> dict[str, object]:
    if damage := damage_in(text):
        raise RecordError(damage)
    try:
        value = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        near = text[max(error.pos - 20, 0) : error.pos + 20]
        raise RecordError(f"the line is not valid json near {near!r}") from None
    except RecursionError:
        raise RecordError(f"the line is nested too deep: {text[:40]!r}") from None
    if not isinstance(value, dict):
        raise RecordError(f"the line is not a json object: {text[:40]!r}")
    return value


def _arrangement(text: str, record: Record) -> _Arrangement | None:
    pattern = _pattern(_parsed(text)) if record else None
    return _Arrangement(f"^(){pattern}$", list(record)) if pattern else None


def _pattern(value: object) -> str | None:
    """With two groups for each value, in the order of `flattened`. A list has no pattern."""
    if not isinstance(value, dict):
        return None if isinstance(value, list) else _VALUE
    members = []
    for key, inner in value.items():
        if len(key) > 200 or not (pattern := _pattern(inner)):
            return None
        spelled = re.sub(
            r"\W", lambda found: rf"\x{{{ord(found[0]):x}}}", json.dumps(key, ensure_ascii=False)
        )
        members.append(f"{spelled}{_GAP}:{_GAP}{pattern}{_GAP}")
    return rf"\{{{_GAP}{f',{_GAP}'.join(members)}\}}"


def _split(lines: pl.DataFrame, arrangement: _Arrangement) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The cells of the lines that have an arrangement, and the other lines."""
    try:
        tokens = lines[_TEXT].str.extract_groups(arrangement.pattern).struct.unnest()
    except pl.exceptions.ComputeError:
        # Very many keys make a pattern too large to compile.
        return batch_of([]), lines
    found = tokens.to_series().is_not_null() & (lines[_TEXT].str.len_bytes() <= LINE_CHARACTERS_MAX)
    cells = lines.filter(found).select(LINE).with_columns(pl.lit(None, pl.String).alias(FAULT))
    _, *groups = tokens.filter(found)
    for column, strings, words in zip(arrangement.columns, groups[::2], groups[1::2], strict=True):
        texts, typed = _unescaped(strings), words.is_not_null()
        if typed.any():
            texts = words.zip_with(typed, texts)
            typed &= (words != "true") & (words != "false")
        cells.hstack([texts.alias(column), typed.alias(TYPED + column)], in_place=True)
    return cells, lines.filter(~found)


def _unescaped(strings: pl.Series) -> pl.Series:
    if not strings.count():
        return strings
    if "\\" in strings.str.join("").item():
        strings = ('"' + strings + '"').str.json_decode(pl.String)
    return trimmed_or_null(strings)
