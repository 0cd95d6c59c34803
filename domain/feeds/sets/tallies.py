"""Adds legs up into the shares of charges, and keeps the legs that are charges of their own."""

import json
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, pairwise
from typing import Any

import polars as pl
from pydantic import TypeAdapter

from meterbook.domain.billing.particulars import Basis, Item
from meterbook.domain.billing.shares import Lot, Share
from meterbook.domain.feeds.sets.chunk_state import FINE, LEGS, MEMBER, QUANTITY
from meterbook.domain.feeds.sets.frames import attach, having, joined, per_distinct
from meterbook.domain.feeds.sets.runs import starts
from meterbook.domain.feeds.sets.stored_frame import decode, encode
from meterbook.domain.feeds.sets.writing import (
    as_json,
    written_lines,
    written_quantities,
    written_share,
)
from meterbook.domain.values.identity import digest

BASIS: dict[str, Any] = {name: LEGS.get(name, pl.Int32()) for name in Basis._fields}
_SHARE = (*BASIS, "feed", "cycle")
_OWN = ("account", "agreement")
_COMMON = tuple(name for name in _SHARE if name not in _OWN)
_KEY = (*_OWN, "common")
"""While legs are added up, one number stands for all that many accounts' shares have in common."""
_LINE = ("name", "identifier", "line_group")
_SHARES = TypeAdapter(list[Share])
_ITEMS = TypeAdapter(list[Item])
_FOLD_AT_ROWS = 200_000
TALLIED = (
    *(name for name in _SHARE if name in LEGS),
    *("returns", "price_version", "number", "date", "processing_date", "lines", "transaction"),
)
"""The columns of legs that a tally reads, besides those that were measured."""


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
        folded, numbers = 0, dict[tuple[Any, ...], int]()

        def number(*common: Any) -> tuple[int]:
            return (numbers.setdefault(common, len(numbers)),)

        for feed, given in chain([("", LEGS.to_frame())], chunks):
            legs = with_basis(given).with_columns(feed=pl.lit(feed))
            legs = per_distinct(legs, _COMMON, number, {"common": pl.UInt32})
            for parts, part in zip((sums, lines, items, members), _parts(legs), strict=True):
                parts.append(part)
            if sum(each.height for each in sums) > 2 * folded + _FOLD_AT_ROWS:
                sums, lines = [_sums(joined(*sums))], [_lines(joined(*lines))]
                folded = sums[0].height
        accumulated = _lines(joined(*lines)).sort("source_line", *_LINE)
        by_share = accumulated.group_by(_KEY).agg(
            lines=pl.struct(pl.exclude(*_KEY, "line_group"), group="line_group")
        )
        shares = attach(_sums(joined(*sums)), by_share, *_KEY)
        common = pl.DataFrame(list(numbers), legs[list(_COMMON)].schema, orient="row")
        self._shares = shares.drop("common").hstack(common[shares["common"]]).sort(_SHARE)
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

    def written(self, accounts: Collection[str] | None, items: str | None) -> pl.DataFrame:
        """A row for each share, with its basis and its figures. `items` is the name of that blob.

        `share` is its JSON, as an event has it. `has_members` says that this lacks them.
        """
        own = _of(self._shares, accounts)
        counting = _of(self._members, accounts).select(_SHARE).unique()
        own = attach(own, counting.with_columns(has_members=True), *_SHARE)
        return own.with_columns(
            pl.col("has_members").fill_null(False), share=written_share(own.columns, items)
        )

    def shares(
        self, accounts: Collection[str] | None, items: str | None
    ) -> dict[Basis, dict[Lot, Share]]:
        return self.read(self.written(accounts, items))

    def read(self, written: pl.DataFrame) -> dict[Basis, dict[Lot, Share]]:
        """Some of the `written` rows, as shares."""
        # From JSON, one call makes them all, several times faster than a call for each.
        shares = _SHARES.validate_json(f"[{written['share'].str.join(',').item()}]")
        found: dict[Basis, dict[Lot, Share]] = {}
        for key, share in zip(written.select(*BASIS).iter_rows(), shares, strict=True):
            found.setdefault(Basis._make(key), {})[share.lot] = share
        counting = written.filter("has_members")
        members = self._members.join(counting, _SHARE, "semi", maintain_order="left")
        lists = members.group_by(*_SHARE, "key", maintain_order=True).agg("value")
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
        frame = decode(blob)
        firsts = pl.Series(starts(*frame[list(_SHARE)]))
        spans = pairwise([*firsts, frame.height])
        self._places = dict(zip(frame[list(_SHARE)][firsts].iter_rows(), spans, strict=True))
        self._legs = frame.select(
            "transaction",
            "number",
            written=pl.concat_str(
                pl.lit('"transaction":'),
                as_json(pl.col("transaction")),
                pl.format(',"leg":{},"day":"{}"', "number", "date"),
                pl.format(',"processing_date":"{}"', "processing_date"),
                pl.format(',"quantities":[{}]', written_quantities(frame.columns)),
                pl.format(',"lines":{}', written_lines().fill_null("null")),
            ),
        )

    def of(self, charge: str, basis: Basis, share: Share) -> list[Item]:
        first, end = self._places[*basis, *share.lot]
        columns = (each.to_list() for each in self._legs.slice(first, end - first))
        feed = json.dumps(share.feed)
        written = (
            f'{{"id":"{item_id(charge, share.feed, transaction, leg)}","feed":{feed},{rest}}}'
            for transaction, leg, rest in zip(*columns, strict=True)
        )
        return _ITEMS.validate_json(f"[{','.join(written)}]")


def item_id(charge: str, feed: str, transaction: str, leg: int) -> str:
    return f"{charge}.{digest(feed, transaction, leg)}"


def _parts(legs: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """What legs add to the sums, to the lines, to the items and to distinct counts."""
    measured, one = [n for n in legs.columns if n.startswith(QUANTITY)], pl.lit(1, pl.Int64)
    yield legs.select(*_KEY, *measured, "price_version", count=one, first="date", last="date")
    rated = having(legs[[*_KEY, "lines"]], pl.col("lines").list.len() > 0)
    flat = rated.explode("lines").unnest("lines").rename({"group": "line_group"})
    yield flat.with_columns(pl.col("quantity").fill_null(pl.lit(1, FINE)))
    # They are copied, where a slice would keep the whole chunk in memory.
    own = [*_SHARE, "transaction", "number", "date", "processing_date", "lines", *measured]
    yield legs[own][(~legs["aggregate"]).arg_true()]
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


def _of(frame: pl.DataFrame, accounts: Collection[str] | None) -> pl.DataFrame:
    return frame if accounts is None else frame.filter(pl.col("account").is_in(list(accounts)))


def _sums(parts: pl.DataFrame) -> pl.DataFrame:
    def combined(name: str) -> pl.Expr:
        column = pl.col(name)
        if name.startswith((f"{QUANTITY}max:", f"{QUANTITY}min:")):
            return column.max() if name.startswith(f"{QUANTITY}max:") else column.min()
        return (
            pl.when(column.count() > 0).then(column.sum())
            if parts[name].has_nulls()
            else column.sum()
        )

    measured = sorted(name for name in parts.columns if name.startswith(QUANTITY))
    return parts.group_by(_KEY).agg(
        *map(combined, measured),
        pl.max("price_version", "last"),
        pl.sum("count"),
        pl.min("first"),
    )


def _lines(parts: pl.DataFrame) -> pl.DataFrame:
    rate = pl.col("rate")
    is_one_rate = (rate.null_count() == 0) & (rate.min() == rate.max())
    return parts.group_by(*_KEY, *_LINE).agg(
        pl.sum("quantity", "amount"),
        pl.min("source_line", "form", "text"),
        rate=pl.when(is_one_rate).then(rate.min()),
    )
