"""Adds legs up into the shares of charges, and keeps the legs that are charges of their own."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import Any

import polars as pl
from pydantic import TypeAdapter

from meterbook.domain.billing.particulars import Basis, Item, as_quantities
from meterbook.domain.billing.shares import Lot, Share
from meterbook.domain.feeds.sets.chunk_state import FINE, LEGS, MEMBER, QUANTITY
from meterbook.domain.feeds.sets.frames import attach, decode, encode, joined
from meterbook.domain.feeds.sets.singles import by_name, quantities_in
from meterbook.domain.values.identity import digest

BASIS: dict[str, Any] = {name: LEGS.get(name, pl.Int32()) for name in Basis._fields}
_SHARE = (*BASIS, "feed", "cycle")
_FIGURES = ("feed", "cycle", "price_version", "count", "first", "last")
_LINE = ("name", "identifier", "line_group")
_SHARES = TypeAdapter(list[Share])
_FOLD_AT_ROWS = 200_000


def with_basis(legs: pl.DataFrame) -> pl.DataFrame:
    return legs.with_columns(
        revision=pl.when("aggregate")
        .then(pl.col("returns").fill_null(0))
        .otherwise("price_version")
    )


class LegTally:
    """It grows with the number of charges, and not with that of aggregated legs."""

    def __init__(self, chunks: Iterable[tuple[str, pl.DataFrame]]) -> None:
        """Each chunk comes as its feed and those of its legs that count."""
        sums: list[pl.DataFrame] = []
        lines: list[pl.DataFrame] = []
        items: list[pl.DataFrame] = []
        members: list[pl.DataFrame] = []
        folded = 0
        for feed, legs in chain([("", LEGS.to_frame())], chunks):
            for parts, part in zip((sums, lines, items, members), _parts(feed, legs), strict=True):
                parts.append(part)
            if sum(each.height for each in sums) > 2 * folded + _FOLD_AT_ROWS:
                sums, lines = [_sums(joined(*sums))], [_lines(joined(*lines))]
                folded = sums[0].height
        accumulated = _lines(joined(*lines)).sort("source_line", *_LINE)
        by_share = accumulated.group_by(_SHARE).agg(
            lines=pl.struct(pl.exclude(*_SHARE, "line_group"), group="line_group")
        )
        self._shares = attach(_sums(joined(*sums)), by_share, *_SHARE).sort(_SHARE)
        self._items = joined(*items)
        self._members = joined(*members).unique().sort(pl.all())

    @property
    def accounts(self) -> list[str]:
        return self._shares["account"].unique(maintain_order=True).to_list()

    def bases(self, accounts: Collection[str] | None = None) -> list[Basis]:
        keys = _of(self._shares, accounts).select(*BASIS).unique(maintain_order=True)
        return [*map(Basis._make, keys.iter_rows())]

    def items(self, accounts: Collection[str]) -> bytes | None:
        """The blob of the accounts' legs that are charges of their own."""
        found = _of(self._items, accounts)
        return (
            encode(found.sort(*_SHARE, "date", "transaction", "number")) if found.height else None
        )

    def shares(
        self, accounts: Collection[str] | None, items: str | None
    ) -> dict[Basis, dict[Lot, Share]]:
        """`items` is the name of that blob."""
        own = _of(self._shares, accounts)
        measured = [name for name in own.columns if name.startswith(QUANTITY)]
        if not measured:
            return {}
        pairs = (
            pl.format('"{}":"{}"', pl.lit(n.removeprefix(QUANTITY)), _as_text(pl.col(n)))
            for n in measured
        )
        rest = pl.struct(
            *_FIGURES,
            lines=pl.col("lines").list.eval(_written_line()).fill_null([]),
            items=pl.when(~pl.col("aggregate")).then(pl.lit(items, pl.String)),
        )
        written = pl.concat_str(
            pl.lit('{"quantities":{'),
            pl.concat_str(pairs, separator=",", ignore_nulls=True),
            pl.lit("},"),
            rest.struct.json_encode().str.slice(1),
        )
        # From JSON, one call makes them all, several times faster than a call for each.
        shares = _SHARES.validate_json(f"[{own.select(written.str.join(',')).item()}]")
        found: dict[Basis, dict[Lot, Share]] = {}
        for key, share in zip(own.select(*BASIS).iter_rows(), shares, strict=True):
            found.setdefault(Basis._make(key), {})[share.lot] = share
        lists = (
            _of(self._members, accounts).group_by(*_SHARE, "key", maintain_order=True).agg("value")
        )
        for *basis, feed, cycle, name, values in lists.iter_rows():
            lots = found[Basis._make(basis)]
            share = lots[feed, cycle]
            figures = {
                "quantities": {n: v for n, v in share.quantities.items() if n != name},
                "members": share.members | {name: dict.fromkeys(values, 1)},
            }
            lots[feed, cycle] = share.model_copy(update=figures)
        return found


class Items:
    """A blob of legs that are charges of their own."""

    def __init__(self, blob: bytes) -> None:
        self._frame = decode(blob)[0].with_columns(pl.col("lines").list.eval(_written_line()))
        runs = self._frame.with_row_index("at").group_by(_SHARE).agg(pl.first("at"), pl.len())
        self._places = {row[:-2]: row[-2:] for row in runs.iter_rows()}

    def of(self, charge: str, basis: Basis, share: Share) -> Iterator[Item]:
        place = self._places[*basis, *share.lot]
        for each in self._frame.slice(*place).iter_rows(named=True):
            yield Item(
                id=item_id(charge, share.feed, each["transaction"], each["number"]),
                feed=share.feed,
                transaction=each["transaction"],
                leg=each["number"],
                day=each["date"],
                processing_date=each["processing_date"],
                quantities=as_quantities(by_name(quantities_in(each))),
                lines=each["lines"],
            )


def item_id(charge: str, feed: str, transaction: str, leg: int) -> str:
    return f"{charge}.{digest(feed, transaction, leg)}"


def _parts(feed: str, legs: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """What legs add to the sums, to the lines, to the items and to distinct counts."""
    legs = with_basis(legs).with_columns(feed=pl.lit(feed))
    measured, one = [n for n in legs.columns if n.startswith(QUANTITY)], pl.lit(1, pl.Int64)
    yield legs.select(*_SHARE, *measured, "price_version", count=one, first="date", last="date")
    rated = legs.filter(pl.col("lines").list.len() > 0).select(*_SHARE, "lines")
    flat = rated.explode("lines").rename({"group": "leg_group"}).unnest("lines")
    flat = flat.rename({"group": "line_group", "leg_group": "group"})
    yield flat.with_columns(pl.col("quantity").fill_null(pl.lit(1, FINE)))
    single = legs.filter(~pl.col("aggregate"))
    yield single.select(
        *_SHARE, "transaction", "number", "date", "processing_date", "lines", *measured
    )
    counts = [name for name in legs.columns if name.startswith(MEMBER)]
    nothing = pl.lit(None, pl.String)
    yield joined(
        legs.clear().select(*_SHARE, key=nothing, value=nothing),
        *(
            legs.filter("aggregate")
            .select(*_SHARE, key=pl.lit(name.removeprefix(MEMBER)), value=name)
            .drop_nulls("value")
            .unique()
            for name in counts
        ),
    )


def _as_text(number: pl.Expr, places_min: int = 0) -> pl.Expr:
    zeros = rf"(\.\d{{{places_min}}}\d*?)0*$"
    return number.cast(pl.String).str.replace(zeros, "$1").str.strip_suffix(".")


def _written_line() -> pl.Expr:
    """One of a list of calculation lines, with the fields of a `Line`."""
    field = pl.element().struct.field
    return pl.struct(
        field("identifier"),
        field("source_line"),
        name=pl.coalesce(pl.format("{} ({})", field("name"), field("group")), field("name")),
        quantity=_as_text(field("quantity")),
        rate=_as_text(field("rate"), 2),
        amount=_as_text(field("amount"), 2),
        rider=pl.when(field("form").is_not_null()).then(pl.struct(field("form"), field("text"))),
    )


def _of(frame: pl.DataFrame, accounts: Collection[str] | None) -> pl.DataFrame:
    return frame if accounts is None else frame.filter(pl.col("account").is_in(list(accounts)))


def _sums(parts: pl.DataFrame) -> pl.DataFrame:
    def combined(name: str) -> pl.Expr:
        column = pl.col(name)
        if name.startswith((f"{QUANTITY}max:", f"{QUANTITY}min:")):
            return column.max() if name.startswith(f"{QUANTITY}max:") else column.min()
        return pl.when(column.count() > 0).then(column.sum())

    measured = sorted(name for name in parts.columns if name.startswith(QUANTITY))
    return parts.group_by(_SHARE).agg(
        *map(combined, measured),
        pl.max("price_version", "last"),
        pl.sum("count"),
        pl.min("first"),
    )


def _lines(parts: pl.DataFrame) -> pl.DataFrame:
    rate = pl.col("rate")
    is_one_rate = (rate.null_count() == 0) & (rate.min() == rate.max())
    return parts.group_by(*_SHARE, *_LINE).agg(
        pl.sum("quantity", "amount"),
        pl.min("source_line", "form", "text"),
        rate=pl.when(is_one_rate).then(rate.min()),
    )
