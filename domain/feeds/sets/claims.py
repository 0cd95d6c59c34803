"""In a source, the first transaction to bring an id holds it until it is invalid or canceled.

One that has failed, and is charged for nothing, gives way to a later one whose content differs.
"""

from datetime import timedelta

import polars as pl

from meterbook.domain.feeds import transaction as events
from meterbook.domain.feeds.chunk import Extent, sortable_id
from meterbook.domain.feeds.feed import Totals
from meterbook.domain.feeds.sets.chunk_state import ChunkState, has
from meterbook.domain.feeds.sets.frames import among, attach, changed, split
from meterbook.domain.feeds.sets.rows import INSTANT, PLAIN
from meterbook.domain.feeds.transaction import Status

HOLDERS = pl.Schema(
    {"id": pl.String(), "holder": pl.String(), "holder_line": pl.Int64(), "held": pl.UInt64()}
    | {"failed": pl.String()}
)
"""`failed` is the whole content of a holder that may give way."""
_CONTENT = pl.struct("date", "account", "type", "amount", "direction", "currency", "volume").hash()


def extent_of(rows: pl.DataFrame) -> Extent:
    lengths = rows["id"].str.len_chars()
    first, last = (
        rows["id"].filter(lengths == n) for n in (lengths.min() or 0, lengths.max() or 0)
    )
    ends = {"first_id": first.min(), "last_id": last.max()}
    ids = {name: key and sortable_id(str(key)) for name, key in ends.items()}
    spans = rows.select(
        count=pl.len(),
        first_line=pl.min("line"),
        last_line=pl.max("line"),
        first_date=pl.min("date"),
        last_date=pl.max("date") + timedelta(days=INSTANT in rows.columns),
    )
    return Extent(**ids, **spans.row(0, named=True))


def totals_of(rows: pl.DataFrame) -> Totals:
    sums = rows.select(
        pl.sum("amount", "volume"),
        count=pl.len(),
        debits=pl.col("amount").filter(pl.col("direction") == "debit").sum(),
        unreadable=pl.col("fault").count(),
    )
    return Totals(**sums.row(0, named=True))


def reject_bad_rows(statuses: ChunkState) -> None:
    bad = statuses.stored_rows.read(["fault"]).with_row_index("row").drop_nulls()
    statuses.record(events.Invalidated, bad.select("row", cause=pl.lit("bad_row"), reason="fault"))


def reject_all(statuses: ChunkState, reason: str) -> None:
    found = statuses.transactions.filter(pl.col("cause").ne_missing("bad_row"))
    why = {"cause": pl.lit("feed_invalid"), "reason": pl.lit(reason)}
    statuses.record(events.Invalidated, found.select("row", **why))


def holders_in(statuses: ChunkState, ids: pl.Expr) -> pl.DataFrame:
    """Those of a chunk's transactions that fit a test, and hold their ids."""
    holding = statuses.transactions.filter(~has(Status.INVALID, Status.CANCELED))["row"]
    failed = statuses.transactions.filter(has(Status.ERROR) | pl.col("has_failed"))["row"]
    is_free = among(failed) & ~among(statuses.legs.filter("counted")["row"])
    return _as_holders(statuses.rows.filter(ids, among(holding)), statuses.feed, is_free)


def giving_way(rows: pl.DataFrame, holders: pl.DataFrame, feed: str) -> pl.DataFrame:
    """The holders whose place some new rows take, each with the reason."""
    found = rows.join(holders.drop_nulls("failed"), on="id", maintain_order="left")
    found = found.unique("id", keep="first").filter(pl.col("failed") != _whole_content(rows))
    reason = pl.format("line {} of feed {} takes its place", "line", pl.lit(feed))
    return found.select("id", "holder", "holder_line", reason=reason)


def give_way(statuses: ChunkState, replaced: pl.DataFrame) -> None:
    own = replaced.filter(holder=statuses.feed).rename({"holder_line": "line"})
    found = statuses.rows.join(own, on=["id", "line"]).select(
        "row", "reason", cause=pl.lit("replaced")
    )
    statuses.record(events.Replaced, found)
    statuses.set_legs(statuses.legs.filter(~among(found["row"])))


def claim(statuses: ChunkState, rows: pl.DataFrame, holders: pl.DataFrame) -> pl.DataFrame:
    """Let some rows ask for their ids, in order. Give the holders, with those that got theirs."""
    firsts = rows.join(holders, on="id", how="anti", maintain_order="left")
    firsts = firsts.unique("id", keep="first", maintain_order=True)
    holders = pl.concat([holders, _as_holders(firsts, statuses.feed)])
    admitted, repeated = split(attach(rows, holders, "id"), among(firsts["row"]))
    differs = pl.when(pl.col("held") != _CONTENT).then(pl.lit(", whose content differs"))
    reason = pl.format(
        "its id is taken by line {} of feed {}{}", "holder_line", "holder", differs.fill_null("")
    )
    found = repeated.select("row", cause=pl.lit("duplicate"), reason=reason)
    known = statuses.transactions
    found = found.filter(~among(known.filter(cause="replaced")["row"]))
    statuses.record(events.Invalidated, found.join(known, on=found.columns, how="anti"))
    waiting = statuses.rows_with(Status.INVALID)
    statuses.record(events.Readmitted, admitted.filter(among(waiting))["row"])
    return holders


def _as_holders(rows: pl.DataFrame, feed: str, is_free: pl.Expr | bool = False) -> pl.DataFrame:
    found = rows.with_columns(is_free=is_free, failed=pl.lit(None, pl.String))
    found = changed(found, pl.col("is_free"), failed=_whole_content(rows))
    return found.select(
        "id", holder=pl.lit(feed), holder_line="line", held=_CONTENT, failed="failed"
    )


def _whole_content(rows: pl.DataFrame) -> pl.Expr:
    """The same for like rows of files whose columns differ in their order, or by blank ones."""
    names = sorted(e for e in rows.columns if e not in ("row", "line") and not e.startswith(PLAIN))
    pairs = (pl.lit(f"{name}=") + pl.col(name).cast(pl.String) for name in names)
    return pl.concat_str(pairs, separator="\0", ignore_nulls=True)
