"""Leads from charges to the records behind them."""

from collections.abc import Iterable

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.records.rows import PORTIONS
from meterbook.domain.billing.charge import BillableCharge, ChargeRecalculated, ChargeTallied
from meterbook.domain.records.record import Charged, Portion, UsageRecord

_FILLED = (ChargeTallied, ChargeRecalculated)


def records_in(work: UnitOfWork, charges: Iterable[str]) -> list[UsageRecord]:
    keys = set(charges)
    found = work.get_all(
        UsageRecord, dict.fromkeys(row.record for row in work.select(PORTIONS, charge=keys))
    )
    return [
        each for each in found if any(portion.charge in keys for portion in each.state.portions)
    ]


def outpriced(work: UnitOfWork, charges: Iterable[str]) -> list[UsageRecord]:
    """The records in some charges that were rated here, by something that has changed since."""
    rated = [
        (each, each.state.pricing) for each in records_in(work, charges) if each.state.is_rated_here
    ]
    read = {key for _, pricing in rated if pricing for key in pricing.workings.inputs}
    now = {each.id: each.version for each in work.log.load(read).values()}
    return [
        each for each, pricing in rated if pricing and pricing.workings.inputs.items() - now.items()
    ]


def named_in(work: UnitOfWork, charge: BillableCharge, count_max: int) -> dict[str, Portion]:
    """The first records behind a charge, which may be as it once stood, with what they put in."""
    runs = [e.run for e in work.past.events(charge.id)[: charge.version] if isinstance(e, _FILLED)]
    found: dict[str, Portion] = {}
    for row in work.select(PORTIONS, charge=charge.id):
        steps = (
            e for e in work.past.events(row.record) if isinstance(e, Charged) and e.run in runs
        )
        for each in (each for last in [*steps][-1:] for each in last.portions):
            if each.charge == charge.id:
                found[row.id.partition(" ")[2]] = each
        if len(found) == count_max:
            break
    return found
