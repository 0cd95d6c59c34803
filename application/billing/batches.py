"""The billing run, and the batch that makes budget payments fall due."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta

from meterbook.application.batches.batch import Batch, BatchCall, Done
from meterbook.application.billing.alignment import align
from meterbook.application.billing.charges_due import charges_due
from meterbook.application.billing.completion import is_held
from meterbook.application.billing.drafting import Drafting
from meterbook.application.billing.finishing import finish, unsettled
from meterbook.application.billing.post_processing import PostProcessor
from meterbook.application.billing.review import note_spared
from meterbook.application.billing.rows import BILLS
from meterbook.application.commands.damage import readable
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import DEFINITIONS, revised_since
from meterbook.application.ledger.books import open_books
from meterbook.application.ledger.credits import fall_due
from meterbook.application.ledger.rows import BUDGETS
from meterbook.application.results import issues_of
from meterbook.application.usage.processing import with_subs
from meterbook.application.usage.reconfigured import replace_altered
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.bill import BillOrigin, BillStatus
from meterbook.domain.billing.budget import Budget, BudgetStatus
from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.cycle import BillCycle
from meterbook.domain.billing.plan import Plan
from meterbook.domain.errors import InputError
from meterbook.domain.metering.readings import MeterReadings
from meterbook.domain.usage.transaction import UsageTransaction
from meterbook.domain.values.zone import midnight

_RECENT = timedelta(days=40)
"""What ended before this is read only where it is not settled."""
_AHEAD = timedelta(days=400)


def accounts_of_run(work: UnitOfWork, call: BatchCall) -> list[str]:
    for name in ("hold", "adhoc"):
        if call.parameters.get(name, "no") not in ("yes", "no"):
            raise InputError(f"the parameter {name} is yes or no")
    if _origin(call) == "adhoc" and not call.parameters.get("account"):
        raise InputError("an ad-hoc bill is for one account. Name it.")
    if key := call.parameters.get("account"):
        return [work.config.get(Account, key).id]
    keys = [row.key for row in work.select(DEFINITIONS, kind=Account.KIND)]
    if cycle := call.parameters.get("cycle"):
        work.config.get(BillCycle, cycle)
        found, damaged = readable(keys, lambda some: work.config.get_all(Account, some))
        return [*(each.id for each in found if each.bill_cycle == cycle), *damaged]
    return keys


def _origin(call: BatchCall) -> BillOrigin:
    if call.parameters.get("adhoc") == "yes":
        return "adhoc"
    return "manual" if "account" in call.parameters else "batch"


def _eligible(
    work: UnitOfWork, accounts: Sequence[Account], call: BatchCall
) -> dict[str, date | None]:
    """The accounts to bill, each with its open window. One that was asked for needs none."""
    day, is_asked_for = call.business_date, "account" in call.parameters
    cycles = work.config.get_all(
        BillCycle, {each.bill_cycle for each in accounts if each.bill_cycle}
    )
    opened: dict[str | None, date | None] = {each.id: each.window(day) for each in cycles}
    rows = work.select(
        BILLS, account=[each.id for each in accounts], window=set(filter(None, opened.values()))
    )
    billed = {(row.account, row.window) for row in rows if row.status != BillStatus.CANCELED}
    found = {}
    for each in accounts:
        window = opened.get(each.bill_cycle)
        is_in_window = window is not None and (each.id, window) not in billed
        if is_asked_for or is_in_window or not each.bill_cycle:
            found[each.id] = window if is_in_window and _origin(call) != "adhoc" else None
    return found


def _bill(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Done:
    done, displaced = bill_accounts(work, call, keys)
    if others := sorted(displaced - set(keys)):
        # A leaver's bill is cut in the commit that charges the newcomer for the same time.
        more, _ = bill_accounts(work, call, others, only_corrections=True)
        done.outcomes += more.outcomes
        done.issues += more.issues
    return done


def bill_accounts(
    work: UnitOfWork,
    call: BatchCall,
    keys: Sequence[str],
    only_corrections: bool = False,
    running_on: date | None = None,
) -> tuple[Done, set[str]]:
    """With the accounts that are charged for a time which one of these has now.

    A running bill takes every charge that has begun by `running_on`, and waits for nothing.
    """
    day, origin = call.business_date, _origin(call)
    every = open_books(work, keys).values()
    is_asked_for = "account" in call.parameters
    books = [each for each in every if is_asked_for or day > (each.account.bill_after or date.min)]
    eligible = {} if only_corrections else _eligible(work, [each.account for each in books], call)
    cutoff = date.max if origin == "adhoc" else day
    charges, rejected = charges_due(work, list(eligible), day, cutoff, running_on)
    waiting = {} if running_on else unsettled(work, (e for own in charges.values() for e in own))
    books = [each for each in books if each.account.id not in waiting]
    agreements = [agreement for each in books for agreement in each.agreements.values()]
    windows = {each.account.id: eligible.get(each.account.id) for each in books}
    since = midnight(day - _RECENT, "UTC")
    drafting = Drafting(work, agreements, day, windows, origin=origin, since=since)
    usage = align(work, drafting.known, agreements, day)
    ended = day + _AHEAD if running_on else day
    plans, due, sent = _planned(work, drafting, agreements, eligible, ended)
    # What is about to be billed is first brought up to today's multipliers and exchanges.
    results = {each.id: each.state.result.inputs for each in sent if each.state.result}
    revised = work.get_all(UsageTransaction, sorted(revised_since(work, results)))
    if newer := list(replace_altered(work, revised, day).values()):
        drafting.known.note_usage([*revised, *newer])
        usage += newer
        plans, due, _ = _planned(work, drafting, agreements, eligible, ended)
    for each in books:
        fall_due(each, day)
        for agreement in each.agreements.values():
            new = due[agreement.id]
            drafting.draft(agreement, plans[agreement.id], lambda step: step.due in new)  # noqa: B023
            drafting.draft_charges(agreement, charges[agreement.id])
    by_calendar = eligible.keys() - waiting.keys()
    accounts = by_calendar | {each.state.account for each in drafting.opened}
    PostProcessor(work, drafting, day, bool(running_on)).run(accounts, by_calendar)
    ready = [bill for bill in drafting.pending if not is_held(work, bill)]
    added = [] if call.parameters.get("hold") == "yes" else finish(work, ready, day)
    note_spared(work, drafting.spared)
    done = Done.of([*drafting.opened, *drafting.touched, *added])
    done.issues += (*waiting.values(), *rejected, *issues_of(with_subs(work, usage)))
    return done, drafting.supplies.displaced


def _planned(
    work: UnitOfWork,
    drafting: Drafting,
    agreements: Sequence[ServiceAgreement],
    eligible: Collection[str],
    day: date,
) -> tuple[dict[str, Plan], dict[str, list[Due]], list[UsageTransaction]]:
    """Each agreement's plan and its new periods, and the usage that will be billed."""
    plans = {each.id: drafting.plan(each) for each in agreements}
    due = {e.id: _due(plans[e.id], e.account in eligible, day, drafting, e) for e in agreements}
    steps = [
        step
        for key, own in plans.items()
        for step in own.steps
        if step.action == "rebill" or step.due in due[key]
    ]
    work.preload(key for step in steps for key in step.replaces)
    usage = work.get_all(UsageTransaction, filter(None, (step.due.source for step in steps)))
    _preload_readings(work, usage)
    return plans, due, usage


def _due(
    planned: Plan, is_eligible: bool, day: date, drafting: Drafting, agreement: ServiceAgreement
) -> list[Due]:
    """The periods that have ended and have no segment. A final bill waits for no window."""
    if not (new := [step.due for step in planned.steps if step.action == "bill"]):
        return []
    ended = midnight(day + timedelta(days=1), drafting.zone(agreement))
    new = [each for each in new if each.period.end <= ended or not each.source]
    is_stopped = agreement.status == "pending_stop" and any(each.is_final for each in new)
    return new if is_eligible or is_stopped else []


def _preload_readings(work: UnitOfWork, usage: Sequence[UsageTransaction]) -> None:
    wanted = [
        (key, each.state.period)
        for each in usage
        for key in (each.state.result.inputs if each.state.result else ())
        if key.startswith(MeterReadings.KIND)
    ]
    work.preload(key for key, _ in wanted)
    work.blobs.preload(
        name for key, period in wanted for name in work.get(MeterReadings, key).blobs_in(period)
    )


def _budgeted_accounts(work: UnitOfWork, call: BatchCall) -> list[str]:
    rows = work.select(BUDGETS, status=BudgetStatus.ACTIVE, **call.parameters)
    return sorted({row.account for row in rows})


def _fall_due(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> list[Budget]:
    every = open_books(work, keys).values()
    return [budget for each in every for budget in fall_due(each, call.business_date)]


BILLING = Batch(
    "C1-BLEIL",
    "billing",
    "Bill the accounts whose window is open, and rebill corrected usage.",
    accounts_of_run,
    _bill,
    parameters=("account", "cycle", "hold", "adhoc"),
    chunk_size=200,
)
BUDGET_PAYMENTS = Batch(
    "NBB-DUE",
    "budget-payments",
    "Make budgets' scheduled payments fall due.",
    _budgeted_accounts,
    _fall_due,
    parameters=("account",),
)
