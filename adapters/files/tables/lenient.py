"""Splits a stream of delimited text into rows, so that a bad row spoils no other.

Lines that are whole, well-formed rows go to polars together. Only the rest are looked at singly.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain

import polars as pl

from meterbook.adapters.files.tables.layout import GUARDED_PATTERN
from meterbook.adapters.files.tables.rows import LINE, without_blank_rows
from meterbook.adapters.files.tables.stream import damage_in
from meterbook.adapters.files.text import LINE_CHARACTERS_MAX
from meterbook.application.batches.overlap import overlapped

FAULT = "fault"
"""The column that says why a row's cells cannot be trusted. It is null in a sound row."""
ROW_LINES_MAX = 200
BATCH_CELLS_MAX = 500_000

_OddRow = tuple[int, list[str], str | None]


@dataclass(frozen=True)
class Shape:
    separator: str
    width: int
    cell_counts: tuple[int, ...]
    """What a row may have, the usual count first. Cells past the width must be blank."""
    first_line: int
    unquoted_columns: Collection[int]
    """Where a quote inside an unquoted cell is a fault. Elsewhere it may mean inches."""
    is_row: Callable[[Sequence[str]], bool]
    """Whether cells look like a row of this table, and not like the text of a note."""


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    mark, pad = re.escape(separator), "" if separator == " " else " *+"
    return re.compile(rf'{pad}(?:"((?:[^"]++|"")*+)("{pad}(?={mark}|\Z)|\Z)|(?!")([^{mark}]*+))')


def split_row(text: str, separator: str) -> tuple[list[str], list[int], bool | None]:
    """The cells, which of them are unquoted yet hold a quote, and whether the row is whole.

    That is False if a quote is still open at the end, and None if one is closed inside a cell.
    """
    if '"' not in text:
        return text.split(separator), [], True
    cells: list[str] = []
    stray, at, pattern = [], 0, _cell_pattern(separator)
    while at <= len(text):
        if not (found := pattern.match(text, at)):
            return cells, [], None
        quoted, closing, bare = found.groups()
        if bare is None and not closing:
            return cells, [], False
        if bare and '"' in bare and not re.match(GUARDED_PATTERN, bare.strip()):
            stray.append(len(cells))
        cells.append(quoted.replace('""', '"') if bare is None else bare)
        at = found.end() + 1
    return cells, stray, True


def row_end(lines: Sequence[str], at: int, separator: str) -> int:
    """The index after the last line of a row. A quote that is never closed takes only its line."""
    if split_row(lines[at], separator)[2] is not False:
        return at + 1
    for end in range(at + 1, min(at + ROW_LINES_MAX, len(lines))):
        if '"' in lines[end]:
            is_whole = split_row(f'"{lines[end]}', separator)[2]
            if is_whole is not False:
                return end + 1 if is_whole else at + 1
    return at + 1


def lenient_batches(pieces: Iterable[str], shape: Shape) -> Iterator[pl.DataFrame]:
    """Trimmed cells in columns named by position, with `LINE` and `FAULT`. Blanks are null."""
    held, line = pl.Series(dtype=pl.String), max(shape.first_line, 1)
    step = max(BATCH_CELLS_MAX // max(shape.cell_counts), 1)

    def if_tidy(piece: str) -> tuple[str, pl.DataFrame | None]:
        return piece, _regular_rows(piece, shape) if piece and _is_tidy(piece, shape) else None

    for piece, frame in overlapped(if_tidy, chain(_from_line(line, pieces), [""])):
        is_last = not piece
        if frame is not None and not len(held):
            numbers = pl.int_range(line, line + len(frame), eager=True)
            line += len(frame)
            if len(frame := _with_nulls(frame.with_columns(numbers.alias(LINE)))):
                yield frame
            continue
        held = pl.concat([held, pl.Series([piece]).str.split("\n")[0][:-1]])
        # The last lines wait for the next piece, in which a quote of theirs may be closed.
        waiting = 0 if is_last else _waiting(held, shape.separator)
        while len(held) > waiting:
            count = min(step, len(held) - waiting)
            frame, taken = _batch(held[: count + ROW_LINES_MAX], count, line, shape)
            held, line = held[taken:], line + taken
            if len(frame):
                yield frame


def _from_line(first: int, pieces: Iterable[str]) -> Iterator[str]:
    line = 1
    for piece in pieces:
        start = 0
        while line < first and start < len(piece):
            start, line = piece.index("\n", start) + 1, line + 1
        if start < len(piece):
            yield piece[start:]


def _is_tidy(piece: str, shape: Shape) -> bool:
    """Whether every line is a well-formed row in which no cell needs trimming."""
    half = LINE_CHARACTERS_MAX // 2
    return (
        shape.width > 1
        and shape.separator.isascii()
        and all(piece.find("\n", at, at + half) >= 0 for at in range(0, len(piece), half))
        and pl.Series([piece]).str.contains(rf"^(?:{_row_pattern(shape, trimmed=True)}\n)*$").item()
    )


def _waiting(lines: pl.Series, separator: str) -> int:
    tail = lines.tail(ROW_LINES_MAX)
    tail = tail.filter(tail.str.len_bytes().cum_sum(reverse=True) < LINE_CHARACTERS_MAX)
    opened = (at for at, text in enumerate(tail) if split_row(text, separator)[2] is False)
    return len(tail) - next(opened, len(tail))


def _batch(lines: pl.Series, count: int, line: int, shape: Shape) -> tuple[pl.DataFrame, int]:
    """The rows that begin in the first `count` lines, and how many lines they take."""
    own = lines[:count]
    # The separator that polars takes is one byte.
    fits = own.str.len_bytes().is_between(1, LINE_CHARACTERS_MAX) & shape.separator.isascii()
    regular = fits & own.str.contains(f"^{_row_pattern(shape, trimmed=False)}$")
    rows: list[_OddRow] = []
    inner: list[int] = []
    if not regular.all():
        odd = (~regular & (own != "")).arg_true().to_list()
        rows, inner = _odd_rows(lines.to_list(), odd, shape)
        regular = regular.scatter([at for at in inner if at < count], False)
    names = list(map(str, range(shape.width)))
    schema = pl.Schema(dict.fromkeys(names, pl.String()) | {FAULT: pl.String(), LINE: pl.Int64()})
    blanks = [""] * shape.width
    odd_rows = [(*(cells + blanks)[: shape.width], fault, at + line) for at, cells, fault in rows]
    frame = pl.DataFrame(odd_rows, schema, orient="row")
    if regular.any():
        plain = _regular_rows(own.filter(regular).str.join("\n").item() + "\n", shape)
        numbers = regular.arg_true().cast(pl.Int64) + line
        plain = plain.with_columns(pl.col(names).fill_null(""), numbers.alias(LINE))
        frame = pl.concat([plain, frame]).sort(LINE) if rows else plain
    return _with_nulls(without_blank_rows(frame)), max([count, *(at + 1 for at in inner[-1:])])


def _row_pattern(shape: Shape, *, trimmed: bool) -> str:
    """For a well-formed row on one line. In a trimmed one, no cell needs tidying."""
    mark = rf"\x{{{ord(shape.separator):x}}}"
    bare, quoted = rf'[^"{mark}\x00\r\n]', r'(?:[^"\x00\r\n]|"")'
    cell = f'(?:{bare}*|"{quoted}*")'
    if trimmed:
        edge = rf"""[^"'={mark}\x00\s]"""
        cell = f'(?:{edge}(?:{bare}*{edge})?|"(?:{edge}(?:{quoted}*{edge})?)?")?'
    blanks = shape.cell_counts[0] - shape.width
    return f"{cell}(?:{mark}{cell}){{{shape.width - 1}}}{mark}{{{blanks}}}"


def _regular_rows(text: str, shape: Shape) -> pl.DataFrame:
    names = list(map(str, range(shape.cell_counts[0])))
    # With a header of its own, no text is taken for an archive or loses a leading mark.
    data = f"{shape.separator.join(names)}\n{text}".encode()
    schema = dict.fromkeys(names, pl.String)
    frame = pl.read_csv(data, separator=shape.separator, schema=schema).rechunk()
    return frame.select(*names[: shape.width], pl.lit(None, pl.String).alias(FAULT))


def _with_nulls(frame: pl.DataFrame) -> pl.DataFrame:
    cells = frame.drop(LINE, FAULT)
    blanks = [pl.col(column.name) for column in cells if (column == "").any()]
    frame = frame.with_columns(pl.when(cell != "").then(cell) for cell in blanks)
    if frame["0"].has_nulls():
        return frame.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
    return frame


def _odd_rows(lines: list[str], odd: list[int], shape: Shape) -> tuple[list[_OddRow], list[int]]:
    """The rows that begin on odd lines, and the further lines that they take."""
    rows: list[_OddRow] = []
    inner: list[int] = []
    for at in odd:
        if inner and at <= inner[-1]:
            continue
        end = row_end(lines, at, shape.separator)
        cells, fault = _checked("\n".join(lines[at:end]), shape)
        alone = [text.split(shape.separator) for text in lines[at:end]]
        holds_rows = end > at + 1 and sum(map(shape.is_row, alone)) > 1
        if end > at + 1 and fault and (holds_rows or len(cells) not in shape.cell_counts):
            end = at + 1
            rows.append((at, *_checked(lines[at], shape)))
        elif holds_rows:
            # Two stray quotes and a note that quotes a row look alike, so neither is believed.
            cause = "the row is inside quotes that span several rows"
            rows += [
                (index, each, f"{cause}: {lines[index][:40]!r}")
                for index, each in enumerate(alone, at)
                if lines[index].strip()
            ]
        else:
            rows.append((at, cells, fault))
        inner += range(at + 1, end)
    return rows, inner


def _checked(text: str, shape: Shape) -> tuple[list[str], str | None]:
    cells, stray, is_whole = split_row(text, shape.separator)
    if damage := damage_in(text):
        return [cell[:200].replace("\0", "\ufffd") for cell in cells], damage
    if not is_whole:
        rest = text.split(shape.separator)[len(cells) :]
        quote = next((cell for cell in rest if '"' in cell), text)
        return cells, f"a quote is not closed properly in {quote.strip()[:40]!r}"
    if not "".join(cells).strip():
        return [], None
    if len(cells) not in shape.cell_counts or "".join(cells[shape.width :]).strip():
        counted = f"{len(cells)} cell{'s' * (len(cells) != 1)}"
        return cells, f"the row has {counted} under {shape.width} headings: {text[:60]!r}"
    if wrong := [column for column in stray if column in shape.unquoted_columns]:
        return cells, f"there is a stray quote in {cells[wrong[0]].strip()[:40]!r}"
    return cells, None
