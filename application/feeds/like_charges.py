"""Makes the first charges of plain series in sets.

Most new charges differ only in whose they are and in the share that they hold. Of each set of such
like charges, `Charging` prices and records the first. The others are copies of its event and its
row, with their own ids, bases and shares. So nothing here knows what a price is.
"""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import repeat
from typing import Any, get_args

import polars as pl
from eventsourcing.persistence import StoredEvent

from meterbook.application.batches.batch import Done
from meterbook.application.billing.rows import CHARGES
from meterbook.application.billing.series import rows_for
from meterbook.application.commands.log import project
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.hooks import HostFeedHooks
from meterbook.domain.aggregate import Event
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.feeds.hook_points import ChargeHookPoint
from meterbook.domain.feeds.sets.chunk_state import QUANTITY
from meterbook.domain.feeds.sets.directory import Directory
from meterbook.domain.feeds.sets.frames import attach, per_distinct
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
        ids = pl.Series(list(_ids(copies)), dtype=pl.String)
        bases = as_json(*map(pl.col, BASIS))
        copies = copies.with_columns(id=ids, basis="[" + bases + "]")
        new = {each.id: each for each in self._work.changed(BillableCharge)}
        models = dict(zip(firsts, map(new.get, _ids(self._shares[firsts])), strict=True))
        wanted = copies[["model", "id", "account", "share", "basis", "amount"]]
        for (first,), own in wanted.group_by("model", maintain_order=True):
            if model := models[first]:
                events = _events(model.pending_events[0], own)
                self._work.add_written(events, {CHARGES: _rows(model, own)})
                done.outcomes["billable_charge created"] += own.height
        return copies.filter(pl.col("model").is_in([at for at in models if not models[at]]))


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


def _events(model: Event, copies: pl.DataFrame) -> Iterator[StoredEvent]:
    """Its workings are those of the one rating, so they stay with it."""
    rest = changed(model, {"workings": None}).model_dump_json()
    around = []
    for name in _OWN_FIELDS:
        before, _, rest = rest.partition(model.model_dump_json(include={name})[1:-1])
        around.append(f'{before}"{name}":')
    head, to_share, to_basis = around
    for key, share, basis in copies[["id", "share", "basis"]].iter_rows():
        state = f'{head}"{key}"{to_share}[{share}]{to_basis}{basis}{rest}'
        yield StoredEvent(key, 1, model.TOPIC, state.encode())


def _rows(model: BillableCharge, copies: pl.DataFrame) -> Iterator[Any]:
    row: Any = project([CHARGES], [(model, model.pending_events)])[CHARGES][0]
    own: Mapping[str, Any] = {name: copies[name].to_list() for name in ("id", "account")}
    if not copies["amount"].has_nulls():
        currency = model.state.currency
        own = {**own, "total": [round_money(e, currency) for e in copies["amount"].to_list()]}
    columns = (own.get(name) or repeat(value) for name, value in row._asdict().items())
    return map(row._make, zip(*columns, strict=False))
