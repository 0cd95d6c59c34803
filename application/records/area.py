"""What usage records offer the catalogue."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta

from meterbook.application.audit.offers import Naming, Proof
from meterbook.application.batches.codes import Batches
from meterbook.application.batches.nightly import at_night
from meterbook.application.billing.charge_sources import (
    NAMED_MAX,
    Charges,
    ChargeSource,
    ExplainedRecords,
    Uncharged,
)
from meterbook.application.commands.catalog import Area
from meterbook.application.commands.runner import Policy
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.store import Query, where
from meterbook.application.records.charging import follow_charges, waive
from meterbook.application.records.guiding import BATCH, rate_outdated
from meterbook.application.records.hub import notify_listeners
from meterbook.application.records.proof import check_charge, check_record
from meterbook.application.records.rows import LISTENERS, PORTIONS, RECORDS, SPECIFICATIONS
from meterbook.application.records.tracing import named_in, outpriced
from meterbook.application.results import Issue
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.pricing.post_processing import Span
from meterbook.domain.records.listener import Listener
from meterbook.domain.records.record import RecordStatus, UsageRecord
from meterbook.domain.records.specification import UsageSpecification
from meterbook.domain.values.zone import local, midnight


def _explain(work: UnitOfWork, charges: Charges) -> Iterator[ExplainedRecords]:
    for charge in charges:
        its, ids = charge.state.particulars, list(named_in(work, charge, NAMED_MAX))
        yield ExplainedRecords(id=charge.id, product=its.product, count=its.count, records=ids)


def _outpriced(work: UnitOfWork, bill: Bill, charges: Charges) -> Iterator[Issue]:
    if stale := outpriced(work, [each.id for each in charges]):
        message = (
            f"{len(stale):,} of its usage records keep their prices, though their rates have "
            f"changed. `records rerate --bill {bill.id}` has the difference charged."
        )
        yield Issue(
            type="records_outpriced", subject=bill.id, account=bill.state.account, message=message
        )


def _records_in(work: UnitOfWork, charge: BillableCharge) -> list[str]:
    rows = work.select(PORTIONS, charge=charge.id) if charge.state.is_of_records else ()
    return [row.record for row in rows]


def _rejected(work: UnitOfWork, spans: Mapping[str, Span]) -> Iterator[Issue]:
    since = midnight(min(first for first, _ in spans.values()) - timedelta(days=1), "UTC")
    rows = work.store.select(
        Query(RECORDS, where(("date", ">=", since), status=RecordStatus.REJECTED))
    )
    accounts = work.config.get_all(Account, spans) if rows else []
    names = {name: each for each in accounts for name in (*each.numbers, each.id)}
    found = defaultdict(list)
    for row in rows:
        for account in {names[e].id: names[e] for e in row.party_ids if e in names}.values():
            first, end = spans[account.id]
            if first <= local(row.date, account.timezone or "UTC").date() < end and row.has_concern:
                found[account.id].append(row.id)
    for key, ids in found.items():
        count = f"{len(ids):,} usage records are" if ids[1:] else "1 usage record is"
        message = f"{count} rejected and not charged, from {ids[0]}. `records show` has the reason."
        yield Issue(type="records_rejected", subject=key, account=key, message=message)


def _waiting(work: UnitOfWork) -> str | None:
    if work.store.select(Query(RECORDS, where(is_waiting=True), limit=1)):
        return "some usage records wait for `records rate`"
    return None


AREA = Area(
    [UsageSpecification, UsageRecord, Listener],
    [SPECIFICATIONS, RECORDS, PORTIONS, LISTENERS],
    [
        Batches(lambda: [BATCH]),
        at_night(2, BATCH),
        Uncharged(_rejected, _waiting),
        Policy(follow_charges),
        Policy(notify_listeners),
        Proof(
            UsageRecord,
            check_record,
            lambda each: each.state.pricing.workings.inputs if each.state.pricing else (),
        ),
        Proof(BillableCharge, check_charge, rests_on=_records_in),
        Naming(lambda _, key: [UsageRecord.stream(key), UsageSpecification.stream(key)]),
        ChargeSource(
            lambda charge: bool(charge.state.tally),
            _explain,
            after_rebill=_outpriced,
            renew=rate_outdated,
        ),
        ChargeSource(
            lambda charge: charge.state.is_of_records and not charge.state.tally,
            _explain,
            after_rebill=_outpriced,
            cancel=waive,
            renew=rate_outdated,
        ),
    ],
)
