"""Records the difference between the segments that stand and those that should."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from enum import Enum, auto
from functools import partial

from meterbook.application.billing.charge_sources import is_served
from meterbook.application.billing.completion import take_back, withdraw
from meterbook.application.billing.items import items_of
from meterbook.application.billing.known import Known
from meterbook.application.billing.rows import BILLS
from meterbook.application.billing.supply import Supplies
from meterbook.application.billing.unmetered import dues_of, is_unmetered
from meterbook.application.commands.inputs import AS_IT_STOOD, FROM_HOST, Recording, has_other_rules
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ledger.books import books_of, zone_of_account
from meterbook.application.ports.store import Query, where
from meterbook.application.rating.context import StoreContext
from meterbook.application.rating.loaded import loads_in, overtaken
from meterbook.application.usage.processing import zone_of
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.bill import Bill, BillOrigin, BillStatus
from meterbook.domain.billing.calculation import calculate, calculate_charge
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.plan import Plan, Step, plan
from meterbook.domain.billing.rates_in_force import ContextFactory
from meterbook.domain.billing.segment import DRAFT, POSTED, BillSegment, Calculation, SegmentStatus
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import changed


class Again(Enum):
    """How a period that stands is calculated again."""

    IF_CHANGED = auto()
    """It is rebilled if its lines change for any other cause than new rules of the engine."""
    BY_TODAYS_RULES = auto()
    REGARDLESS = auto()
    """It is rebilled in any case, and the host is asked anew."""


class Drafting:
    """Works on a set of agreements, whose segments it loads in one call.

    `windows` has the accounts whose new segments all go on one bill, each with its cycle's
    window. For any other account, each segment gets a bill of its own.
    """

    def __init__(
        self,
        work: UnitOfWork,
        agreements: Collection[ServiceAgreement],
        day: date,
        windows: Mapping[str, date | None] | None = None,
        *,
        commits: bool = True,
        origin: BillOrigin = "manual",
        since: datetime | None = None,
    ) -> None:
        self._work, self._day, self._windows = work, day, windows or {}
        self._commits, self._origin = commits, origin
        self.known = Known(work, agreements, since)
        links = (e for each in self.known.subscriptions.values() for e in each.service_points)
        self.supplies = Supplies(work, {each.service_point for each in links})
        accounts = {each.account for each in agreements}
        stored = work.store.totals(Query(BILLS, where(account=accounts)), "account")
        self._bill_counts = Counter({each.key: each.rows for each in stored})
        self._bill_counts.update(e.state.account for e in work.changed(Bill) if work.is_new(e))
        emptied = work.select(BILLS, account=accounts, status=BillStatus.PENDING, is_empty=True)
        self._emptied = {row.account: row.id for row in emptied if row.origin == origin}
        work.preload(map(Account.stream, accounts))
        self._shared: dict[str, Bill] = {}
        self._joining: list[BillSegment] | None = None
        self.opened: list[Bill] = []
        self.touched: list[BillSegment] = []
        """The segments that were made, and the drafts that were found to stand."""
        self.spared: list[BillSegment] = []
        """Those that stand, though today's rules would alter them."""

    @property
    def pending(self) -> list[Bill]:
        """The bills that it opened, unless they have lost their segments again."""
        return [each for each in self.opened if each.state.status is BillStatus.PENDING]

    def gather_on(self, bill: Bill) -> None:
        """Put the account's new segments on this pending bill."""
        self._shared[bill.state.account] = bill

    @contextmanager
    def onto(self, bill: Bill | None) -> Iterator[None]:
        """Put new segments on this pending bill, for a while."""
        before = self._shared.get(bill.state.account) if bill else None
        if bill:
            self.gather_on(bill)
        yield
        if bill and self._shared.pop(bill.state.account) and before:
            self.gather_on(before)

    def segments(self, agreement: str, period: Period) -> list[BillSegment]:
        """Those for service in a period that are not canceled."""
        return self._loaded(row.id for row in self.known.periods(agreement) if row.overlaps(period))

    def zone(self, agreement: ServiceAgreement) -> str:
        work, key = self._work, agreement.subscription
        if not key:
            return zone_of_account(books_of(work, agreement.account))
        zones = {row.zone for row in self.known.usage(key)}
        return zones.pop() if len(zones) == 1 else zone_of(work, self.known.subscriptions[key])

    def plan(self, agreement: ServiceAgreement) -> Plan:
        work, key, rows = self._work, agreement.subscription, self.known.periods(agreement.id)
        has_calendar = is_unmetered(work, agreement)
        if not (key or rows or has_calendar):
            return Plan([], [])
        zone = self.zone(agreement)
        dues = dues_of(work, agreement, rows, self._day, zone) if has_calendar else []
        loads = overtaken(work, {row.loads for row in rows})
        stale = {row.id for row in rows if row.loads in loads} | self._with_other_past(
            agreement, zone
        )
        subscription = self.known.subscriptions[key] if key else None
        return plan(agreement, subscription, zone, self.known.usage(key), dues, rows, stale)

    def _with_other_past(self, agreement: ServiceAgreement, zone: str) -> set[str]:
        """Its first segment, if usage from before the agreement has come or changed since."""
        rows = [e for e in self.known.periods(agreement.id) if not e.is_of_earlier_engine]
        if not (rows and self.known.before(agreement, zone)):
            return set()
        first = self._work.get(BillSegment, min(rows, key=lambda row: row.start).id)
        found = first.state.calculation
        now = self.known.history(agreement, zone, found.period, found.history_depth)
        return set() if _usage_in(now) == _usage_in(found.history) else {first.id}

    def draft(
        self,
        agreement: ServiceAgreement,
        planned: Plan,
        takes: Callable[[Step], bool],
        again: Again = Again.IF_CHANGED,
    ) -> None:
        """Carry a plan out. `takes` picks periods to bill, and kept ones to calculate again."""
        changed = None
        if outside := self._loaded(planned.cancels):
            take_back(self._work, outside, f"{agreement.id} was not in force then", self._day)
            self.known.note(outside)
            changed = min(each.period.start for each in outside)
        for step in planned.steps:
            is_taken, start = takes(step), step.due.period.start
            follows = step.action == "keep" and changed is not None and changed < start
            if not (is_taken or follows or step.action == "rebill"):
                continue
            how, found = again if is_taken else Again.IF_CHANGED, self._loaded(step.replaces)
            calculated = partial(self._calculated, agreement, step, found, how)
            new = calculated(None)
            if is_taken or not follows or new.history or new.answers:
                new = self._checked(agreement, step, self._spare(new, found, how, calculated))
                if self._update(agreement, new, self.zone(agreement), found, how):
                    changed = min(changed or start, start)

    def draft_charge(
        self,
        agreement: ServiceAgreement,
        charge: BillableCharge,
        again: Again = Again.IF_CHANGED,
        instead_of: Sequence[BillSegment] = (),
    ) -> None:
        """`instead_of` are the frozen segments of other charges, which its own replaces."""
        self.known.read_all()
        found = self._loaded(r.id for r in self.known.live(agreement.id) if r.source == charge.id)
        inputs, contexts = self._inputs(found, again, None)
        new = calculate_charge(
            inputs, agreement.id, charge.id, contexts, partial(items_of, self._work)
        )
        if charge.state.is_of_feeds and not is_served(self._work, charge.state):
            doubt = (
                f"{agreement.id} is not in force on all the days of the charge {charge.id}. "
                "Disaggregate it, or complete the bill as it is."
            )
            new = changed(new, {"doubts": (doubt,)})
        again = Again.REGARDLESS if instead_of else again
        self._update(agreement, new, charge.state.zone, [*found, *instead_of], again)

    def would_alter(self, segment: BillSegment) -> bool:
        """Whether a charge's segment would be other today, as after a change of tax."""
        old = segment.state.calculation
        inputs, contexts = self._inputs([segment], Again.IF_CHANGED, None)
        items = partial(items_of, self._work)
        new = calculate_charge(inputs, segment.state.agreement, old.source, contexts, items)
        return not new.bills_like(old)

    def draft_charges(self, agreement: ServiceAgreement, charges: Sequence[BillableCharge]) -> None:
        """Their new segments join the account's bill in one step."""
        if not charges:
            return
        self.known.read_all()
        joining = list[BillSegment]()
        # A charge that has a segment already may take it off that bill.
        is_fresh = {each.id for each in charges}.isdisjoint(
            e.source for e in self.known.live(agreement.id)
        )
        self._joining = joining if is_fresh else None
        for charge in charges:
            self.draft_charge(agreement, charge)
        self._joining = None
        if joining:
            self._join(joining)

    def _loaded(self, keys: Iterable[str]) -> list[BillSegment]:
        found = self._work.get_all(BillSegment, keys)
        return [each for each in found if each.state.status is not SegmentStatus.CANCELED]

    def _inputs(
        self, before: Sequence[BillSegment], again: Again, rules: Calculation | None
    ) -> tuple[Recording, ContextFactory]:
        """The period keeps what it was told of the account, and unless forced, by the host."""
        kept = AS_IT_STOOD if again is Again.REGARDLESS else (AS_IT_STOOD, FROM_HOST)
        sound = (each.state.calculation for each in before if not each.state.calculation.error)
        told = {
            key: it for each in sound for key, it in each.answers.items() if key.startswith(kept)
        }
        inputs = Recording(self._work, told)
        contexts = partial(StoreContext, lambda: inputs, self._day, commits=self._commits)
        return inputs.under_rules_of(rules) if rules else inputs, contexts

    def _calculated(
        self,
        agreement: ServiceAgreement,
        step: Step,
        before: Sequence[BillSegment],
        again: Again,
        rules: Calculation | None,
    ) -> Calculation:
        (inputs, contexts), zone = self._inputs(before, again, rules), self.zone(agreement)
        history = partial(self.known.history, agreement, zone)
        return calculate(inputs, agreement.id, step.due, zone, history, contexts)

    def _spare(
        self,
        new: Calculation,
        found: Sequence[BillSegment],
        again: Again,
        under: Callable[[Calculation], Calculation],
    ) -> Calculation:
        """Where only new rules alter a bill, it keeps its own until a person decides."""
        if again is not Again.IF_CHANGED or len(found) != 1 or found[0].state.status not in POSTED:
            return new
        old = found[0].state.calculation
        if (
            new.bills_like(old)
            or not has_other_rules(old)
            or not (same := under(old)).bills_like(old)
        ):
            return new
        self.spared.append(found[0])
        return same

    def _checked(self, agreement: ServiceAgreement, step: Step, new: Calculation) -> Calculation:
        for rival in self._loaded(step.waits_for):
            heirs = (each for each in self.touched if rival.id in each.state.replaces)
            if rival.state.status in POSTED and not any(not each.concern for each in heirs):
                error = f"bill segment {rival.id} bills this period already, from other usage"
                return new.model_copy(update={"parts": (), "error": error})
        if doubts := tuple(self.supplies.doubts(agreement.id, new, self.zone(agreement))):
            return new.model_copy(update={"doubts": (*new.doubts, *doubts)})
        return new

    def _update(
        self,
        agreement: ServiceAgreement,
        new: Calculation,
        zone: str,
        found: Sequence[BillSegment],
        again: Again,
    ) -> bool:
        """Make the segments that were found agree with a calculation. Say if anything changed."""
        drafts = [each for each in found if each.state.status in DRAFT]
        posted = [each for each in found if each.state.status in POSTED]
        if len(drafts) == 1 and _stands_for(drafts[0], new):
            self.touched.append(drafts[0])
            return False
        for draft in drafts:
            withdraw(self._work, draft, "it was calculated again")
        is_forced = again is Again.REGARDLESS
        if (
            len(posted) == 1
            and not is_forced
            and new.bills_like(old := posted[0].state.calculation)
        ):
            # What later periods read of it may have changed, though its own lines have not.
            is_corrected = _basis(old) != _basis(new)
            if is_corrected:
                doubts = new.doubts or old.doubts
                posted[0].confirm(new.model_copy(update={"doubts": doubts}), self._work.by)
            self.known.note(found)
            return is_corrected or bool(drafts)
        self.touched.append(self._generate(agreement, new, zone, posted))
        self.known.note([self.touched[-1], *found])
        self.supplies.add(self.touched[-1])
        return True

    def _generate(
        self,
        agreement: ServiceAgreement,
        calculation: Calculation,
        zone: str,
        replaced: Sequence[BillSegment],
    ) -> BillSegment:
        work, account = self._work, agreement.account
        bill_id = None if calculation.error else self._bill_for(account, calculation, zone)
        segment = BillSegment.generate(
            calculation,
            self.known.revision(agreement.id),
            work.by,
            account=account,
            agreement=agreement.id,
            currency=work.config.get(Account, account).currency,
            zone=zone,
            replaces=tuple(each.id for each in replaced) if bill_id else (),
            bill=bill_id,
        )
        for old in replaced if bill_id else ():
            old.request_cancel(f"it is billed again in {bill_id}", work.by)
        if bill_id and self._joining is not None and account in self._windows:
            self._joining.append(segment)
        elif bill_id:
            self._join([segment])
        return work.add(segment)

    def _bill_for(self, account: str, calculation: Calculation, zone: str) -> str:
        if self._joining:
            return self._joining[0].state.bill or ""
        if account in self._shared and self._shared[account].state.status is BillStatus.CANCELED:
            del self._shared[account]
        if bill := self._shared.get(account) or self._refilled(account):
            return bill.id
        self._bill_counts[account] += 1
        month = calculation.period.dates(zone)[0]
        return Bill.id_for(account, month, self._bill_counts[account] - 1)

    def _join(self, segments: Sequence[BillSegment]) -> None:
        """Put new segments on the bill that they name, which may not be open yet."""
        work, account, key = self._work, segments[0].state.account, segments[0].state.bill or ""
        bill = work.get(Bill, key) if key in work.held else None
        # A rebill alone leaves the window open for the account's regular bill.
        is_regular = not all(each.state.replaces for each in segments)
        is_new = bill is None or any(each is bill for each in self.opened)
        window = self._windows.get(account) if is_new and is_regular else None
        if bill:
            bill.revise(
                [*work.get_all(BillSegment, bill.state.segments), *segments], work.by, window
            )
            return
        self.opened.append(work.add(Bill.open(key, segments, window, self._origin, work.by)))
        if account in self._windows:
            self._shared[account] = self.opened[-1]

    def _refilled(self, account: str) -> Bill | None:
        """A pending bill whose segments were deleted takes the next ones of its kind."""
        if account not in self._windows or account not in self._emptied:
            return None
        self.opened.append(self._work.get(Bill, self._emptied.pop(account)))
        self.gather_on(self.opened[-1])
        return self.opened[-1]


def _usage_in(history: Iterable[str | None]) -> set[str]:
    return {name for place in history if place for name in place.split() if name.startswith("U-")}


def _basis(found: Calculation) -> tuple[object, ...]:
    return found.due, found.saved, loads_in(found.answers), _usage_in(found.history)


def _stands_for(draft: BillSegment, new: Calculation) -> bool:
    old = draft.state.calculation
    return (_basis(old), old.warnings) == (_basis(new), new.warnings) and old.bills_like(new)
