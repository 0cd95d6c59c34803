"""Makes the first charges of plain series in sets.

Most new charges differ only in whose they are and in the share that they hold. Of each set of such
like charges, `Charging` prices and records the first. The others are copies of its event and its
row, with their own ids, bases and shares. So nothing here knows what a price is.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import get_args

import polars as pl
from eventsourcing.persistence import StoredEvent

from meterbook.application.batches.batch import Done
from meterbook.application.billing.rows import CHARGES, ChargeRow
from meterbook.application.billing.series import rows_for
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.hooks import HostFeedHooks
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.feeds.hook_points import ChargeHookPoint
from meterbook.domain.feeds.sets.chunk_state import QUANTITY
from meterbook.domain.feeds.sets.directory import Directory
from meterbook.domain.feeds.sets.frames import attach, per_distinct, split
from meterbook.domain.feeds.sets.tallies import BASIS
from meterbook.domain.feeds.sets.writing import as_json
from meterbook.domain.pricing.price import Price
from meterbook.domain.pricing.search import item
from meterbook.domain.rating.limits import AMOUNT_DIGITS_MAX
from meterbook.domain.values.money import round_money
from meterbook.domain.values.value import changed

_USE = {name: BASIS[name] for name in ("account", "product", "end")}
_PERIOD = ("agreement", "product", "parameters", "group", "start", "end")
_ALIKE = ("price", "price_version", "aggregate", "rating", "start", "end", "zone", "currency")
_OWN_FIELDS = ("originator_id", "changed", "basis")
"""Of the event, in their order."""


class LikeCharges:
    def __init__(self, work: UnitOfWork, directory: Directory, shares: pl.DataFrame) -> None:
        """`shares` is as `LegTally.written` gives it."""
        self._work, shares = work, shares.with_row_index("at")
        like = _in_sets(_plain(work, directory, shares))
        is_copy = pl.col("at") != pl.col("model")
        self._copies, self._shares = like.filter(is_copy), shares
        self.unlike = shares.filter(~pl.col("at").is_in(self._copies["at"].implode()))
        """The shares for `Charging` to take, before the others are copied."""

    def copy(self, done: Done) -> pl.DataFrame:
        """Give the shares that are left, as the first of their set could not be priced."""
        copies, firsts = self._copies, self._copies["model"].unique()
        new = {each.id: each for each in self._work.changed(BillableCharge)}
        made = zip(firsts, map(new.get, _ids(self._shares[firsts])), strict=True)
        models = {at: _Model(charge) for at, charge in made if charge}
        copies, left = split(copies, pl.col("model").is_in(list(models)))
        own = copies.select(
            "model", "account", "amount", "share", as_json(*map(pl.col, BASIS)).alias("basis")
        )
        events, rows = [], []
        for key, (at, account, amount, share, basis) in zip(_ids(copies), own.rows(), strict=True):
            events.append(models[at].event(key, share, basis))
            rows.append(models[at].row(key, account, amount))
        if events:
            self._work.add_written(events, {CHARGES: rows})
            done.outcomes["billable_charge created"] += len(events)
        return left


class _Model:
    """The first charge of a set. Its workings are those of the one rating, and stay with it."""

    def __init__(self, charge: BillableCharge) -> None:
        event, self._currency = charge.pending_events[0], charge.state.currency
        self._topic, self._row = event.TOPIC, next(iter(CHARGES.project(charge, [event])))
        rest, self._between = changed(event, {"workings": None}).model_dump_json(), []
        for name in _OWN_FIELDS:
            before, rest = rest.split(event.model_dump_json(include={name})[1:-1], 1)
            self._between.append(f'{before}"{name}":')
        self._between.append(rest)

    def event(self, key: str, share: str, basis: str) -> StoredEvent:
        head, to_share, to_basis, tail = self._between
        state = f'{head}"{key}"{to_share}[{share}]{to_basis}[{basis}]{tail}'
        return StoredEvent(key, 1, self._topic, state.encode())

    def row(self, key: str, account: str, amount: Decimal | None) -> ChargeRow:
        """`amount` is that of its legs, if they were rated one by one."""
        total = self._row.total if amount is None else round_money(amount, self._currency)
        return self._row._replace(id=key, account=account, total=total)


def _plain(work: UnitOfWork, directory: Directory, shares: pl.DataFrame) -> pl.DataFrame:
    """Those that are alone in their periods, and whose terms follow from their prices alone."""

    def terms(key: str, version: int) -> tuple[bool, str | None]:
        price = item(directory, Price, key)
        reads_the_store = price.criteria == "AGTR" and not price.form
        is_plain = directory.version(key) == version and not (price.pooled or reads_the_store)
        return is_plain, price.form if price.criteria == "AGTR" else None

    if any(map(HostFeedHooks(work.hooks).has, get_args(ChargeHookPoint))):
        shares = shares.clear()
    found = per_distinct(
        shares, ["price", "price_version"], terms, {"is_plain": pl.Boolean, "form": pl.String}
    )
    costs = pl.col("lines").list.eval(pl.element().struct["amount"]).list.sum()
    found = found.with_columns(amount=pl.when(pl.col("rating").is_in(["RITA", "RITX"])).then(costs))
    found = found.filter(
        "is_plain",
        ~pl.col("has_members"),
        pl.struct(_PERIOD).is_unique(),
        pl.col("amount").abs().fill_null(0) < Decimal(10 ** (AMOUNT_DIGITS_MAX - 1)),
    )
    rows = rows_for(work, set(found[list(_USE)].iter_rows()))
    taken = pl.DataFrame([(e.account, e.product, e.end) for e in rows], _USE, orient="row")
    found = found.join(taken, list(_USE), "anti", maintain_order="left")
    return attach(found, directory.accounts[["account", "zone", "currency"]], "account")


def _in_sets(plain: pl.DataFrame) -> pl.DataFrame:
    """`model` is the first with the same terms. Shorthand reads only the quantities it names."""
    read = (
        pl.when(pl.col("form").str.contains(name.rpartition(":")[2], literal=True)).then(name)
        for name in plain.columns
        if name.startswith(QUANTITY)
    )
    return plain.with_columns(model=pl.col("at").first().over(*_ALIKE, *read))


def _ids(shares: pl.DataFrame) -> Iterator[str]:
    return (f"{Basis._make(each).series}-1" for each in shares[list(BASIS)].iter_rows())
