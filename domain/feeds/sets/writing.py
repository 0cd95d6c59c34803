"""Writes columns out as the JSON of shares and lines, to the byte as their models would."""

import json
from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from meterbook.domain.billing.shares import Share
from meterbook.domain.feeds.sets.chunk_state import QUANTITY
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.value import Value

_FIGURES = {"feed": "", "cycle": "", "price_version": 0, "count": 0}
_DAYS = dict.fromkeys(("first", "last"), date.min)


def as_json(*values: pl.Expr) -> pl.Expr:
    """Texts, whole numbers, dates or truth values, with commas between them."""
    each = (pl.struct(v=one).struct.json_encode().str.slice(len('{"v":')) for one in values)
    return pl.concat_str((one.str.strip_suffix("}") for one in each), separator=",")


def written_share(columns: Sequence[str], items: str | None) -> pl.Expr:
    pairs = [
        pl.lit(f'{_compact(name.removeprefix(QUANTITY))}:"') + _as_text(pl.col(name)) + '"'
        for name in columns
        if name.startswith(QUANTITY)
    ]
    return _object(
        Share.model_validate({**_FIGURES, **_DAYS, "quantities": {}}),
        {name: as_json(pl.col(name)) for name in (*_FIGURES, *_DAYS)},
        quantities="{" + _listed(pairs) + "}",
        lines=written_lines().fill_null("[]"),
        items=pl.when("aggregate").then(pl.lit("null")).otherwise(pl.lit(_compact(items))),
    )


def written_quantities(columns: Sequence[str]) -> pl.Expr:
    """The entries of a list of `Quantity`."""
    names = {name: name.rpartition(":")[2] for name in columns if name.startswith(QUANTITY)}
    return _listed(
        [
            pl.lit(f'{{"name":{_compact(name)},"value":"') + _as_text(pl.col(column)) + '"}'
            for column, name in names.items()
        ]
    )


def written_lines() -> pl.Expr:
    """Null where the column `lines` is."""
    field = pl.element().struct.field
    given = {
        "name": pl.coalesce(pl.format("{} ({})", field("name"), field("group")), field("name")),
        "quantity": _as_text(field("quantity")),
        "rate": _as_text(field("rate"), 2),
        "amount": _as_text(field("amount"), 2),
        "identifier": field("identifier"),
        "source_line": field("source_line"),
        "rider": pl.when(field("form").is_not_null()).then(pl.struct(field("form"), field("text"))),
    }
    line = _object(
        Line(name="", amount=ZERO, source_line=0), {n: as_json(e) for n, e in given.items()}
    )
    return "[" + pl.col("lines").list.eval(line).list.join(",") + "]"


def _object(sample: Value, given: Mapping[str, pl.Expr], **more: pl.Expr) -> pl.Expr:
    """The sample gives the order of the fields, and the defaults of those that are not given."""
    written, parts = {**given, **more}, list[pl.Expr]()
    for name, default in sample.model_dump(mode="json").items():
        opening = pl.lit(f'{"," if parts else "{"}"{name}":')
        parts += opening, written.get(name, pl.lit(_compact(default)))
    return pl.concat_str(*parts, pl.lit("}"))


def _listed(entries: Sequence[pl.Expr]) -> pl.Expr:
    return pl.concat_str(entries, separator=",", ignore_nulls=True) if entries else pl.lit("")


def _compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _as_text(number: pl.Expr, places_min: int = 0) -> pl.Expr:
    """Without the zeros that trail, beyond some places."""
    text = number.cast(pl.String).str.strip_chars_end("0")
    if not places_min:
        return text.str.strip_suffix(".")
    return text.str.pad_end(text.str.find(".", literal=True) + 1 + places_min, "0")
