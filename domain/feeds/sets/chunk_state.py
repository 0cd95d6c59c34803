"""How the transactions of a chunk stand: the status of each, and their legs."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from meterbook.domain.aggregate import Event
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.chunk import Census, Passage
from meterbook.domain.feeds.sets.frames import among, changed, fitting, having, joined
from meterbook.domain.feeds.sets.rows import NUMBER
from meterbook.domain.feeds.sets.stored_frame import StoredFrame, as_blob, frames_in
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
_STATUSES = pl.Enum(sorted(each.value for each in Status))
_EVENTS = pl.Enum([each.NAME for each in Transaction.LIFECYCLE])
_TRANSACTIONS = pl.Schema(
    {"status": _STATUSES, "event": _EVENTS}
    | dict.fromkeys(("division", "cause", "reason"), pl.String())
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
        rows: Callable[[], bytes],
        transactions: StoredFrame,
        legs: StoredFrame,
    ) -> None:
        self.feed, self.source, self._blob_of_rows, self._legs = feed, source, rows, legs
        self.transactions = transactions.read(list(_TRANSACTIONS)).with_row_index("row")
        self._transactions, self._set = transactions, set[str]()
        """As they were stored, and the columns that events have set since."""
        self.is_changed = False

    @classmethod
    def uploaded(cls, feed: str, source: str, rows: bytes, count: int) -> Self:
        first = pl.repeat(Status.UPLOADED.value, count, dtype=_STATUSES, eager=True)
        transactions = StoredFrame.of(first.to_frame("status"), _TRANSACTIONS)
        return cls(feed, source, lambda: rows, transactions, StoredFrame.of(pl.DataFrame(), LEGS))

    @classmethod
    def decoded(cls, feed: str, source: str, rows: Callable[[], bytes], blob: bytes) -> Self:
        return cls(feed, source, rows, *frames_in(blob, _TRANSACTIONS, LEGS))

    def encoded(self) -> bytes:
        self._transactions.put(self.transactions.select(sorted(self._set)))
        return as_blob(self._transactions, self._legs)

    @cached_property
    def stored_rows(self) -> StoredFrame:
        """Fetched at first need, since several steps go by the legs alone."""
        return next(frames_in(self._blob_of_rows()))

    @cached_property
    def rows(self) -> pl.DataFrame:
        return self.stored_rows.read(self.stored_rows.names).with_row_index("row")

    @property
    def measured(self) -> list[str]:
        """The legs' columns of quantities and of distinct counts."""
        return _measured(self._legs.names)

    @property
    def legs(self) -> pl.DataFrame:
        return self._legs.read([*LEGS, *self.measured])

    def legs_where(self, test: pl.Expr, *names: str) -> pl.DataFrame:
        """With the columns that are named, or else all; and `place`, for `revise_legs`."""
        fits = fitting(self._legs.read(sorted(set(test.meta.root_names()))), test)
        places = fits.arg_true().alias("place")
        rows = None if len(places) == len(fits) else places
        return self._legs.read(names or [*LEGS, *self.measured], rows).hstack([places])

    def revise_legs(self, legs: pl.DataFrame, *names: str) -> None:
        """Take these columns of some legs that `legs_where` gave, in any order."""
        if legs.height:
            self._legs.revise(legs["place"], legs[list(names)])

    def revise_quantities(self, legs: pl.DataFrame) -> None:
        """Likewise for what they measure, and why some could not be measured."""
        self.revise_legs(legs, "cause", "reason", *_measured(legs.columns))

    def rows_with(self, *statuses: Status) -> pl.Series:
        return fitting(self.transactions, has(*statuses)).arg_true().alias("row")

    def record(self, event: type[Event], which: pl.Series | pl.DataFrame) -> None:
        """Give transactions an event of their lifecycle. A frame also sets its other columns."""
        rows = which if isinstance(which, pl.Series) else which["row"]
        if rows.is_empty():
            return
        step, held = Transaction.LIFECYCLE[event], self.transactions
        if odd := set(held["status"][rows].unique()) - set(step.sources or Status):
            raise RefusedError(f"a transaction that is {min(odd)} cannot be {event.NAME}")
        if not self.is_changed:
            held, self.is_changed = held.with_columns(event=pl.lit(None, _EVENTS)), True
        values = {"event": pl.lit(event.NAME, _EVENTS)}
        if step.target:
            values["status"] = pl.lit(step.target.value, _STATUSES)
            filled = (
                name
                for name in ("cause", "reason", "has_failed")
                if held[name].null_count() < held.height
            )
            values |= {name: pl.lit(None, _TRANSACTIONS[name]) for name in filled}
        if event is RolledBack:
            values["has_failed"] = has(Status.ERROR)
        if isinstance(which, pl.DataFrame):
            places = np.zeros(held.height, np.uint32)
            places[rows.to_numpy()] = np.arange(len(rows))
            values |= {each.name: pl.lit(each) for each in which.drop("row")[pl.Series(places)]}
        self.transactions = changed(held, among(rows), **values)
        self._set |= values.keys()

    def set_legs(self, *parts: pl.DataFrame) -> None:
        """They keep no order. Columns that a step added for its own use are dropped."""
        legs = joined(*parts)
        names = [*(name for name in LEGS if name in legs), *_measured(legs.columns)]
        self._legs = StoredFrame.of(legs[names].rechunk(), LEGS)

    def legs_of(self, rows: pl.Series) -> pl.DataFrame:
        return self.legs.filter(among(rows)).sort("row", "number")

    def census(self) -> Census:
        counts = dict(self.transactions["status"].value_counts().sort("status").iter_rows())
        waiting_from = None
        if Status.UPLOADED in counts:
            dates = self.stored_rows.read(["date"], self.rows_with(Status.UPLOADED))["date"]
            waiting_from = dates.min()
        duplicates = self.transactions.select(LACKS_ITS_ID.sum()).item()
        return Census(counts=counts, waiting_from=waiting_from, duplicates=duplicates)

    def passage(self, cycle: str, step: str) -> Passage:
        own = pl.col("cycle") == cycle
        open_legs, orphans = (
            self._legs.read(["cycle", "status", "counted"])
            .select_seq(
                open=(own & has(Status.DETERMINED)).sum(),
                orphans=(own & has(Status.ERROR) & pl.col("counted")).sum(),
            )
            .row(0)
        )
        return Passage(step=step, open_legs=open_legs, orphans=orphans)


def _measured(names: Sequence[str]) -> list[str]:
    return sorted(name for name in names if name.startswith((QUANTITY, MEMBER)))


def first_failures(legs: pl.DataFrame) -> pl.DataFrame:
    """For each transaction that has a failed leg, the cause and the reason of the first."""
    failed = having(legs[["row", "number", "cause", "reason"]], pl.col("cause").is_not_null())
    return failed.sort("row", "number").unique("row", keep="first").drop("number")
