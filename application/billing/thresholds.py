"""The batch that holds running bills against their accounts' thresholds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from meterbook.application.batches.batch import Batch, BatchCall, Done
from meterbook.application.batches.runner import BatchRunner
from meterbook.application.billing.preview import RunningBill, payoff_of, running_bills
from meterbook.application.billing.rows import BILLS, CHARGES
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import all_of
from meterbook.application.ledger.books import open_books
from meterbook.application.ports.store import ReadModel
from meterbook.application.results import Issue
from meterbook.domain.aggregate import Event
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.bill import BillStatus
from meterbook.domain.billing.charge import ChargeStatus
from meterbook.domain.billing.ledger import Ledger
from meterbook.domain.billing.thresholds import Crossing, Position, Thresholds, ThresholdWatch
from meterbook.domain.definition import Configured, Defined
from meterbook.domain.notice import Notice
from meterbook.domain.usage.provider import ServiceProvider
from meterbook.domain.values.number import ZERO, plain


class WatchedRow(NamedTuple):
    """An account that has thresholds, or once had."""

    id: str


def _watched(found: Configured, events: Sequence[Event]) -> Iterator[WatchedRow]:
    is_account = found.state.kind == Account.KIND
    if is_account and any(isinstance(e, Defined) and e.body.get("thresholds") for e in events):
        yield WatchedRow(found.state.key)


WATCHED = ReadModel("watched_accounts", WatchedRow, Configured, _watched)


def check_thresholds(
    commands: CommandRunner, runner: BatchRunner, day: date, charged_by: str | None = None
) -> Sequence[Issue]:
    """Of all accounts, or of those whose charges one run has changed."""
    parameters = {"charged_by": charged_by} if charged_by else {}
    if not commands.read(partial(_accounts, call=BatchCall("", 0, day, parameters))):
        return ()
    return runner.run(THRESHOLDS, day, parameters)[1].issues


def _accounts(work: UnitOfWork, call: BatchCall) -> list[str]:
    keys = [row.id for row in work.select(WATCHED, id=call.parameters.get("account"))]
    if keys and (run := call.parameters.get("charged_by")):
        rows = work.select(CHARGES, account=keys, status=ChargeStatus.BILLABLE, run=run)
        return sorted({row.account for row in rows})
    return keys


def _check(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Done:
    books, done = open_books(work, keys), Done()
    work.preload(map(ThresholdWatch.stream, keys))
    complete = defaultdict(list)
    for row in work.select(BILLS, account=keys, status=BillStatus.COMPLETE):
        complete[row.account].append(row)
    for bill in running_bills(work.apart(), keys, call.business_date):
        own, stream = books[bill.account], ThresholdWatch.stream(bill.account)
        has_ledger = work.find(Ledger, Ledger.stream(bill.account))
        now = Position(
            running_bill=bill.total + bill.corrections,
            credit=bill.credit_left,
            billed=(billed := sum((each.total for each in complete[bill.account]), ZERO)),
            paid=billed - (payoff_of(own) if has_ledger else 0),
        )
        watch = work.find(ThresholdWatch, stream) or work.add(ThresholdWatch.blank(stream))
        for crossing in watch.news(own.account.thresholds or Thresholds(), now, work.by):
            _tell(work, watch, crossing, bill, done)
    return done


def _tell(
    work: UnitOfWork, watch: ThresholdWatch, crossing: Crossing, bill: RunningBill, done: Done
) -> None:
    """Without a recipient it stays untold, so that one who is added later gets it."""
    providers = all_of(work, ServiceProvider)
    methods = {e.id: own for e in providers if (own := e.method("threshold", work.by.at, "UTC"))}
    if not methods:
        message = (
            f"its {crossing.kind.replace('_', ' ')} has crossed {plain(crossing.threshold)}, "
            "and no service provider has a method with the role threshold"
        )
        done.issues.append(
            Issue(
                type="threshold_untold", subject=bill.account, account=bill.account, message=message
            )
        )
        return
    watch.cross(crossing, work.by)
    payload = {"kind": crossing.kind, "threshold": plain(crossing.threshold)}
    payload |= bill.model_dump(mode="json", exclude={"lines", "issues", "warnings"})
    for key, method in methods.items():
        envelope = method.envelope("threshold", watch.id, watch.version, key, work.by.at)
        work.add(Notice.queue(envelope, payload, work.by))
    done.outcomes["threshold crossed"] += 1


THRESHOLDS = Batch(
    "THRESHOLDS",
    "check-thresholds",
    "Send a notice for each running bill or credit that has crossed a threshold.",
    _accounts,
    _check,
    parameters=("account", "charged_by"),
    chunk_size=200,
)
