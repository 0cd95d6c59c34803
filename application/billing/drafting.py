"""Turns sent usage into bill segments on pending bills, and finds what must be billed again."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta
from functools import partial

from meterbook.application.billing.completion import withdraw
from meterbook.application.billing.rows import BILLS, SEGMENTS, SegmentRow, segment_row
from meterbook.application.journal.inputs import Recording
from meterbook.application.journal.work import Work
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.calculation import calculate
from meterbook.domain.billing.segment import DRAFT, POSTED, BillSegment, Calculation, SegmentStatus
from meterbook.domain.usage.transaction import UsageStatus, UsageTransaction
from meterbook.domain.values.period import Period

_MONTH = timedelta(days=365.25 / 12)
# Where a period has two segments, history takes the one that is about to stand.
_PREFERENCE: dict[str, int] = {
    SegmentStatus.FREEZABLE: 0,
    SegmentStatus.FROZEN: 1,
    SegmentStatus.ERROR: 2,
}


class Drafting:
    """Works on a set of agreements, whose segments it loads in one call."""

    def __init__(self, work: Work, agreements: Collection[ServiceAgreement]) -> None:
        self._work = work
        self._rows: dict[str, dict[str, SegmentRow]] = defaultdict(dict)
        for row in work.select(SEGMENTS, agreement=[each.id for each in agreements]):
            self._rows[row.agreement][row.id] = row
        accounts = {each.account for each in agreements}
        self._bill_counts = Counter(row.account for row in work.select(BILLS, account=accounts))
        work.preload(map(Account.stream, accounts))
        self.opened: list[Bill] = []

    def draft(self, agreement: ServiceAgreement, usage: Iterable[UsageTransaction]) -> None:
        """Bring the segments for some usage up to date, then the later ones that read them."""
        sent = [
            each
            for each in usage
            if each.state.status is UsageStatus.SENT and each.state.request.options.billable
        ]
        wanted = {
            each.id: each for each in sent if agreement.within(each.state.period, each.state.zone)
        }
        if not wanted:
            return
        since = min(each.state.period.start for each in wanted.values())
        later = [row for row in self._live(agreement.id) if row.end > since]
        self._work.preload(key for row in later for key in (row.id, row.usage))
        dependent = {row.usage: self._work.get(UsageTransaction, row.usage) for row in later}
        has_changed = False
        for each in sorted((dependent | wanted).values(), key=lambda each: each.state.period.start):
            if each.id in wanted:
                has_changed |= self._update(agreement, each, self._calculated(agreement, each))
            elif has_changed and each.state.status is UsageStatus.SENT:
                calculation = self._calculated(agreement, each)
                if calculation.history:
                    self._update(agreement, each, calculation)

    def segments(self, agreement: str, period: Period) -> list[BillSegment]:
        """The segments in a period that are not canceled."""
        rows = [row for row in self._live(agreement) if row.overlaps(period)]
        found = self._work.get_all(BillSegment, (row.id for row in rows))
        return [each for each in found if each.state.status is not SegmentStatus.CANCELED]

    def has_segments_after(self, agreement: str, moment: datetime) -> bool:
        return any(row.end > moment for row in self._live(agreement))

    def _live(self, agreement: str) -> list[SegmentRow]:
        rows = self._rows[agreement].values()
        return [row for row in rows if row.status != SegmentStatus.CANCELED]

    def _calculated(self, agreement: ServiceAgreement, usage: UsageTransaction) -> Calculation:
        history = partial(self._history, agreement.id)
        return calculate(Recording(self._work), agreement.id, usage.id, history)

    def _history(self, agreement: str, period: Period, count: int) -> list[str | None]:
        if not count:
            return []
        rows = [row for row in self._live(agreement) if row.status in _PREFERENCE]
        found: list[str | None] = []
        reached = period.start
        for row in sorted(rows, key=lambda row: (-row.end.timestamp(), _PREFERENCE[row.status])):
            if row.end <= reached and len(found) < count:
                found += [None] * round((reached - row.end) / _MONTH) + [row.id]
                reached = row.start
        self._work.preload(filter(None, found[:count]))
        return found[:count]

    def _update(
        self, agreement: ServiceAgreement, usage: UsageTransaction, new: Calculation
    ) -> bool:
        """Make a period's segments agree with a calculation. Say whether anything changed."""
        found = self.segments(agreement.id, new.period)
        if rival := next((each for each in found if self._is_rival(each, usage)), None):
            error = f"bill segment {rival.id} bills this period already, from other usage"
            new = new.model_copy(update={"parts": (), "error": error})
            found = [each for each in found if each.state.calculation.usage == usage.id]
        drafts = [each for each in found if each.state.status in DRAFT]
        posted = [each for each in found if each.state.status in POSTED]
        if len(drafts) == 1 and _stands_for(drafts[0], new):
            return False
        for draft in drafts:
            withdraw(self._work, draft, "it was calculated again")
        if len(posted) == 1 and new.bills_like(posted[0].state.calculation):
            is_corrected = posted[0].state.calculation.usage != usage.id
            if is_corrected:
                posted[0].confirm(new, self._work.by)
            self._note(found)
            return is_corrected or bool(drafts)
        self._note([self._generate(agreement, usage, new, posted), *found])
        return True

    def _is_rival(self, segment: BillSegment, usage: UsageTransaction) -> bool:
        """Whether a segment charges for other usage that still stands."""
        other = segment.state.calculation.usage
        if other == usage.id or segment.state.status is SegmentStatus.ERROR:
            return False
        return self._work.get(UsageTransaction, other).state.status is UsageStatus.SENT

    def _generate(
        self,
        agreement: ServiceAgreement,
        usage: UsageTransaction,
        calculation: Calculation,
        replaced: Sequence[BillSegment],
    ) -> BillSegment:
        work, account, zone = self._work, agreement.account, usage.state.zone
        bill_id = None
        if not calculation.error:
            month = calculation.period.dates(zone)[0]
            bill_id = Bill.id_for(account, month, self._bill_counts[account])
            self._bill_counts[account] += 1
        segment = BillSegment.generate(
            calculation,
            len(self._rows[agreement.id]),
            work.by,
            account=account,
            agreement=agreement.id,
            currency=work.definition(Account, account).currency,
            zone=zone,
            replaces=tuple(each.id for each in replaced) if bill_id else (),
            bill=bill_id,
        )
        if bill_id:
            for old in replaced:
                old.request_cancel(f"it is billed again in {bill_id}", work.by)
            self.opened.append(work.add(Bill.open(bill_id, [segment], work.by)))
        return work.add(segment)

    def _note(self, segments: Iterable[BillSegment]) -> None:
        for segment in segments:
            self._rows[segment.state.agreement][segment.id] = segment_row(segment)


def _stands_for(draft: BillSegment, new: Calculation) -> bool:
    old = draft.state.calculation
    return (old.usage, old.warnings) == (new.usage, new.warnings) and old.bills_like(new)
