"""Cancels one charge for transactions by hand. Its legs stay complete, and are not billed."""

from typing import cast

import polars as pl

from meterbook.application.billing.charging import Charging
from meterbook.application.billing.items import charge_or_item
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.aggregation import STILL_COUNTS, shares_in
from meterbook.application.feeds.chunks import advance, opened, tally
from meterbook.application.feeds.cycles import require_no_cycle
from meterbook.application.feeds.pricing import directory_in, refresh
from meterbook.application.feeds.tracing import places_of
from meterbook.domain.billing.charge import ChargeCanceled
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.feed import Feed
from meterbook.domain.feeds.sets import undoing
from meterbook.domain.pricing.charges import blocking_bill


def waive(work: UnitOfWork, key: str, reason: str) -> None:
    charge, item = charge_or_item(work, key)
    basis = cast("Basis", charge.state.basis)
    if charge.state.is_itemized and not item:
        raise RefusedError(f"{key} holds several charges. Cancel them one by one.")
    require_no_cycle(work, "canceling a charge for transactions")
    charges = Charging(work, directory_in(work, refresh(work)[0]), [basis])
    if bill := blocking_bill(charges.series[basis], charge):
        raise RefusedError(
            f"the charge, or a later part of it, is on bill {bill}. Cancel that first."
        )
    charge.require(ChargeCanceled)
    if item is None:
        charges.waive(charge, reason)
        charges.settle()
        return
    for chunk, _ in places_of(work, item.transaction, feed=item.feed):
        undoing.waive(statuses := opened(work, chunk), item.transaction, item.leg)
        advance(work, chunk, statuses, "waiver")
    which = STILL_COUNTS & (pl.col("account") == basis.account)
    left = tally(work, work.get(Feed, item.feed).chunk_ids, which, ["waiver", basis.account])
    own = shares_in(work, left, [basis.account]).get(basis, {})
    charges.revise(basis, lambda s: own.get(s.lot) if s.feed == item.feed else s, reason)
    charges.settle()
