"""How the transactions of a chunk stand: the status of each, and their legs."""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from meterbook.domain.aggregate import Event
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.chunk import Census, Passage
from meterbook.domain.feeds.sets.frames import among, changed, decode, encode, having, joined
from meterbook.domain.feeds.sets.rows import NUMBER
from meterbook.domain.feeds.transaction import RolledBack, Status, Transaction

FINE = pl.Decimal(38, 12)
LINES = pl.List(
    pl.Struct(
        {
            "name": pl.String,
            "identifier": pl.String,
            "group": pl.String,
            "quantity": FINE,
            "rate": FINE,
            "amount": NUMBER,
            "source_line": pl.Int32,
            "form": pl.String,
            "text": pl.String,
        }
    )
)
LEGS = pl.Schema(
    {
        "row": pl.UInt32(),
        "number": pl.Int32(),
        "rule": pl.String(),
        "account": pl.String(),
        "product": pl.String(),
        "parameters": pl.String(),
        "group": pl.String(),
        "date": pl.Date(),
        "processing_date": pl.Date(),
        "cycle": pl.String(),
        "status": pl.String(),
        "cause": pl.String(),
        "reason": pl.String(),
        "agreement": pl.String(),
        "price": pl.String(),
        "price_version": pl.Int32(),
        "ignore": pl.Boolean(),
        "aggregate": pl.Boolean(),
        "rating": pl.String(),
        "start": pl.Date(),
        "end": pl.Date(),
        "returns": pl.Int32(),
        "lines": LINES,
        "transaction": pl.String(),
        "counted": pl.Boolean(),
        "waived": pl.Boolean(),
        "marked": pl.Boolean(),
        "spared": pl.Boolean(),
        "released": pl.List(pl.String),
    }
)
"""`parameters` and `group` are JSON objects. `counted`: a charge has it. `transaction` is the id,
where it is a charge of its own. `marked`: it is to be disaggregated. `spared`: its transaction was
undone in part, and its account lost no leg. `released`: the products of those that it lost.
`returns`: how often its price has come back into force in its period, if it has."""
QUANTITY = "quantity:"
"""It begins the name of a further column for each service quantity."""

MEMBER = "member:"
"""It begins the name of a further column for each distinct count, with the leg's value."""
_TRANSACTIONS = pl.Schema(
    {"row": pl.UInt32()}
    | dict.fromkeys(("status", "event", "division", "cause", "reason"), pl.String())
    | {"has_failed": pl.Boolean()}
)

NO_LINES = pl.lit(None, LINES)
LACKS_ITS_ID = (pl.col("cause") == "duplicate") | (pl.col("cause") == "replaced")
IS_CHARGED = pl.col("counted") & ~pl.col("waived").fill_null(False)


def has(*statuses: Status) -> pl.Expr:
    return pl.any_horizontal(pl.col("status") == each.value for each in statuses)


def status(value: Status) -> pl.Expr:
    return pl.lit(value.value)


class ChunkState:
    """`transactions` has a row for each of `rows`. Its `event` is what the last step did to it.

    `has_failed` marks one that was rolled back from an error, and not yet tried again.
    """

    def __init__(
        self,
        feed: str,
        source: str,
        rows: Callable[[], pl.DataFrame],
        transactions: pl.DataFrame,
        legs: pl.DataFrame,
    ) -> None:
        self.feed, self.source, self._rows = feed, source, rows
        self.transactions, self.legs = transactions, legs
        self.is_changed = False

    @classmethod
    def uploaded(cls, feed: str, source: str, rows: pl.DataFrame) -> Self:
        transactions = rows.with_row_index("row").select("row", status=status(Status.UPLOADED))
        return cls(feed, source, lambda: rows, _whole(transactions, _TRANSACTIONS), LEGS.to_frame())

    @classmethod
    def decoded(cls, feed: str, source: str, rows: Callable[[], pl.DataFrame], blob: bytes) -> Self:
        transactions, legs = decode(blob)
        transactions = transactions.drop("row", strict=False).with_row_index("row")
        return cls(feed, source, rows, _whole(transactions, _TRANSACTIONS), _whole(legs, LEGS))

    def encoded(self) -> bytes:
        """Columns that hold nothing are left out, and so are the transactions' numbers."""
        frames = self.transactions.drop("row"), self.legs
        return encode(
            *(f[[c.name for c in f if c.name == "row" or c.null_count() < len(c)]] for f in frames)
        )

    @cached_property
    def rows(self) -> pl.DataFrame:
        """Read at first need, since several steps go by the legs alone."""
        return self._rows().with_row_index("row")

    def rows_with(self, *statuses: Status) -> pl.Series:
        return self.transactions[["row", "status"]].filter(has(*statuses))["row"]

    def record(self, event: type[Event], which: pl.Series | pl.DataFrame) -> None:
        """Give transactions an event of their lifecycle. A frame also sets its other columns."""
        rows = which if isinstance(which, pl.Series) else which["row"]
        if rows.is_empty():
            return
        step, held = Transaction.LIFECYCLE[event], self.transactions
        is_moved = among(rows)
        odd = having(held, is_moved & ~has(*map(Status, step.sources or Status)))["status"]
        if len(odd):
            raise RefusedError(f"a transaction that is {min(odd)} cannot be {event.NAME}")
        if not self.is_changed:
            held, self.is_changed = held.with_columns(event=pl.lit(None, pl.String)), True
        values = {"event": pl.lit(event.NAME)}
        if step.target:
            nothing = pl.lit(None, pl.String)
            values |= {"status": pl.lit(step.target.value), "cause": nothing, "reason": nothing}
        if event is RolledBack:
            values["has_failed"] = has(Status.ERROR)
        elif step.target:
            values["has_failed"] = pl.lit(None, pl.Boolean)
        if isinstance(which, pl.DataFrame):
            places = np.zeros(held.height, np.uint32)
            places[rows.to_numpy()] = np.arange(len(rows))
            values |= {each.name: pl.lit(each) for each in which.drop("row")[pl.Series(places)]}
        self.transactions = changed(held, is_moved, **values)

    def set_legs(self, *parts: pl.DataFrame) -> None:
        """They keep no order. Columns that a step added for its own use are dropped."""
        self.legs = _whole(joined(*parts), LEGS)

    def legs_of(self, rows: pl.Series) -> pl.DataFrame:
        return self.legs.filter(among(rows)).sort("row", "number")

    def census(self) -> Census:
        counts = dict(self.transactions["status"].value_counts().sort("status").iter_rows())
        waiting_from = None
        if Status.UPLOADED in counts:
            dates = self.rows["date"].gather(self.rows_with(Status.UPLOADED))
            waiting_from = dates.min()
        duplicates = self.transactions.select(LACKS_ITS_ID.sum()).item()
        return Census(counts=counts, waiting_from=waiting_from, duplicates=duplicates)

    def passage(self, cycle: str, step: str) -> Passage:
        own = pl.col("cycle") == cycle
        open_legs, orphans = self.legs.select(
            open=(own & has(Status.DETERMINED)).sum(),
            orphans=(own & has(Status.ERROR) & pl.col("counted")).sum(),
        ).row(0)
        return Passage(step=step, open_legs=open_legs, orphans=orphans)


def _whole(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """With all the columns of a schema, and no others but the quantities."""
    has = set(frame.columns)
    measured = sorted(name for name in has if name.startswith((QUANTITY, MEMBER)))
    lacking = {name: pl.lit(None, kind) for name, kind in schema.items() if name not in has}
    return frame.with_columns(**lacking)[[*schema, *measured]]


def first_failures(legs: pl.DataFrame) -> pl.DataFrame:
    """For each transaction that has a failed leg, the cause and the reason of the first."""
    failed = having(legs[["row", "number", "cause", "reason"]], pl.col("cause").is_not_null())
    return failed.sort("row", "number").unique("row", keep="first").drop("number")
