"""Bills, for users."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any, get_args

from meterbook.application.batches.batch import Batch, BatchCall
from meterbook.application.batches.runner import BatchRunner
from meterbook.application.billing import completion
from meterbook.application.billing.batches import BILLING, accounts_of_run
from meterbook.application.billing.charge_sources import by_source, uncharged
from meterbook.application.billing.credit_note_views import (
    CreditNoteList,
    credit_note_view,
    find_document,
)
from meterbook.application.billing.credit_notes import CREDIT_NOTES
from meterbook.application.billing.drafting import Again, Drafting
from meterbook.application.billing.finishing import charges_on, finish, unsettled
from meterbook.application.billing.invoice import InvoiceFormat, InvoiceRenderer, invoice_of
from meterbook.application.billing.pending import overtaken
from meterbook.application.billing.post_processing import PostProcessor
from meterbook.application.billing.preview import RunningBill, running_bills
from meterbook.application.billing.review import REBILL, REVIEW, listed, review_if_requested
from meterbook.application.billing.rows import BILLS, find_bill
from meterbook.application.billing.unbilled import Unbilled, of_agreements, of_points
from meterbook.application.billing.views import BillSummary, BillView, bill_summary, bill_view
from meterbook.application.commands.paging import Listing
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import DEFINITIONS
from meterbook.application.ledger.books import books_of
from meterbook.application.progress import in_chunks, unwatched
from meterbook.application.results import Issue, edges, issues_of, one_of
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.bill import Bill, BillOrigin, BillStatus
from meterbook.domain.billing.charge import IN_FORCE
from meterbook.domain.billing.credit_note import CreditNote
from meterbook.domain.billing.segment import BillSegment, SegmentStatus
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.metering.site import ServicePoint
from meterbook.domain.values.value import Value

_AT_ONCE = 500


class BillList(Listing):
    bills: tuple[BillSummary, ...]


class Bills(Value):
    """The bills that a command made or changed."""

    bills: tuple[BillView, ...]
    issues: tuple[Issue, ...]
    warnings: tuple[str, ...] = ()
    """The accounts that have transactions in error, or rejected usage records."""


class BillingService:
    def __init__(
        self, commands: CommandRunner, runner: BatchRunner, render: InvoiceRenderer
    ) -> None:
        self._commands, self._runner, self._render = commands, runner, render

    def run(
        self,
        *,
        business_date: date | None = None,
        account: str | None = None,
        cycle: str | None = None,
        hold: bool = False,
        adhoc: bool = False,
        workers: int | None = None,
    ) -> Bills:
        """Bill sent usage and billable charges. `hold` leaves the bills pending.

        `adhoc` bills one account outside its cycle, with charges whose period has not yet ended.
        """
        given = {"account": account, "cycle": cycle}
        given |= {name: "yes" for name, is_on in (("hold", hold), ("adhoc", adhoc)) if is_on}
        parameters = {name: value for name, value in given.items() if value is not None}
        day = self._commands.business_date(business_date)
        made = self._batch(BILLING, day, parameters, workers)
        review_if_requested(self._commands, self._runner, day)
        call, firsts = BatchCall(BILLING.code, 0, day, parameters), {}
        for each in reversed(made.bills):
            firsts[each.account] = each.start.date()
        found: list[Issue] = []
        for some in in_chunks(
            self._commands.read(partial(accounts_of_run, call=call)), 4 * _AT_ONCE, "", unwatched
        ):
            found += self._commands.read(
                partial(uncharged, since={key: firsts.get(key, day) for key in some}, day=day)
            )
        return made.model_copy(
            update={"warnings": tuple(f"{e.account}: {e.message}" for e in found)}
        )

    def _batch(
        self, batch: Batch, day: date, parameters: dict[str, str], workers: int | None = None
    ) -> Bills:
        made: dict[str, BillView] = {}

        def process(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Any:
            """Bills are shown while they are at hand, which saves loading them all again."""
            done = batch.process(work, call, keys)
            made.update((each.id, bill_view(work, each)) for each in work.changed(Bill))
            return done

        run, tally = self._runner.run(
            replace(batch, process=process), day, parameters, workers=workers
        )
        rows = self._commands.select(BILLS, order=("account", "start"), run=run.id)
        # Other processes, and an earlier try of this run, have shown none of theirs.
        shown = {(each.id, each.status, each.total) for each in made.values()}
        keys = [row.id for row in rows if (row.id, row.status, row.total) not in shown]
        for some in in_chunks(keys, _AT_ONCE, "", unwatched):
            with self._commands.reading() as work:
                made |= {each.id: each for each in _views(work, work.get_all(Bill, some))}
        return Bills(bills=[made[row.id] for row in rows], issues=tuple(tally.issues))

    def complete(
        self,
        bill: str | None = None,
        *,
        account: str | None = None,
        business_date: date | None = None,
    ) -> Bills:
        """Complete one pending bill; or else all, or an account's, that no WARN holds."""
        day = self._commands.business_date(business_date)

        def complete(work: UnitOfWork) -> Bills:
            found = [find_bill(work, bill)] if bill else _pending(work, account)
            work.preload(key for each in found for key in each.state.segments)
            segments = work.get_all(
                BillSegment, (key for each in found for key in each.state.segments)
            )
            causes = overtaken(work, found, day)
            outdated = [_outdated(each, causes[each.id]) for each in found if each.id in causes]
            if bill and outdated:
                raise RefusedError(f"bill {found[0].id} is outdated: {outdated[0].message}")
            waiting = {} if bill else unsettled(work, charges_on(work, segments))
            ready = [
                each
                for each in found
                if bill or not (each.id in causes or completion.is_held(work, each))
                if each.state.account not in waiting
            ]
            added = finish(work, ready, day)
            issues = (*issues_of([*segments, *added]), *outdated, *waiting.values())
            return Bills(bills=_views(work, ready), issues=issues)

        return self._commands.run("billing complete", complete)

    def cancel(
        self, bill: str, *, reason: str = "canceled by hand", business_date: date | None = None
    ) -> BillView:
        """Drop a pending bill, or reverse a complete one. A later run bills its usage again."""
        day = self._commands.business_date(business_date)

        def cancel(work: UnitOfWork) -> BillView:
            found = find_bill(work, bill)
            completion.cancel(work, found, reason, day)
            return bill_view(work, found)

        return self._commands.run("billing cancel", cancel)

    def rebill(
        self,
        bill: str | None = None,
        *,
        outdated: bool = False,
        hold: bool = False,
        business_date: date | None = None,
    ) -> Bills:
        """Cancel a bill and make it anew from today's rates, with later ones that then change.

        With `outdated`, every bill that a backdated change would alter.
        """
        if (bill is None) != outdated:
            raise InputError("name a bill, or else give --outdated")
        day = self._commands.business_date(business_date)
        if bill is None:
            self._runner.run(REVIEW, day, {})
            made = self._batch(REBILL, day, {"hold": "yes"} if hold else {})
            self._runner.run(REVIEW, day, {})
            return made

        def rebill(work: UnitOfWork) -> Bills:
            drafting = _redraft(work, find_bill(work, bill), day)
            ready = [
                each for each in drafting.pending if not hold and not completion.is_held(work, each)
            ]
            issues = issues_of([*drafting.touched, *finish(work, ready, day)])
            return Bills(
                bills=_views(work, drafting.opened),
                issues=(*issues, *_left_alone(work, drafting.opened)),
            )

        made = self._commands.run("billing rebill", rebill)
        if self._commands.read(listed):
            self._runner.run(REVIEW, day, {})
        return made

    def preview(self, account: str, *, business_date: date | None = None) -> RunningBill:
        """The running bill, by the calculation of the real one. Nothing is stored."""
        day = self._commands.business_date(business_date)
        return self._commands.read(lambda work: running_bills(work, [account], day)[0])

    def outdated(self, *, business_date: date | None = None) -> BillList:
        """The bills that today's configuration and rules would alter. Nothing is billed."""
        self._runner.run(REVIEW, self._commands.business_date(business_date), {})
        keys = [each.bill for each in self._commands.read(listed)]
        return BillList(
            bills=tuple(map(bill_summary, self._commands.select(BILLS, order=("number",), id=keys)))
        )

    def unbilled(self, *, business_date: date | None = None) -> Unbilled:
        """Each time that is due and has no bill, and usage at vacant places, with the cause."""
        day, gaps = self._commands.business_date(business_date), []
        for kind, find in ((ServiceAgreement, of_agreements), (ServicePoint, of_points)):
            keys = [row.key for row in self._commands.select(DEFINITIONS, kind=kind.KIND)]
            for some in in_chunks(
                keys, _AT_ONCE, "Looking for gaps", self._commands.callers.progress
            ):
                gaps += self._commands.read(partial(find, some, day))
        return Unbilled(
            gaps=sorted(gaps, key=lambda e: (e.service_point or "", e.start, e.agreement or ""))
        )

    def show(self, bill: str) -> BillView:
        """By its id, or by its number."""
        return self._commands.read(lambda work: bill_view(work, find_bill(work, bill)))

    def invoice(
        self, bill: str, *, format: InvoiceFormat = "html", credit_note: bool = False
    ) -> bytes:
        """The document for the customer: a bill's invoice, or the credit note that reverses it.

        A credit note may be named by its own number too, such as CN-1.
        """
        if format not in (known := get_args(InvoiceFormat)):
            raise InputError(
                f"an invoice is {', '.join(known[:-1])} or {known[-1]}, not {format!r}"
            )
        with self._commands.reading() as work:
            found = invoice_of(work, *find_document(work, bill, credit_note))
        return self._render(found, format)

    def credit_notes(
        self, *, account: str | None = None, limit: int | None = None, cursor: str | None = None
    ) -> CreditNoteList:
        """In the order of their numbers."""
        with self._commands.reading() as work:
            owner = account and work.config.get(Account, account).id
            rows, following = self._commands.page(
                CREDIT_NOTES, limit, cursor, order=("number",), account=owner
            )
            notes = work.get_all(CreditNote, (row.id for row in rows))
            work.preload(key for each in notes for key in (each.state.bill, *each.state.segments))
            return CreditNoteList(
                credit_notes=[credit_note_view(work, e) for e in notes], next=following
            )

    def list(
        self,
        *,
        account: str | None = None,
        status: str | None = None,
        limit: int | None = None,
        cursor: str | None = None,
        newest_first: bool = False,
    ) -> BillList:
        status = one_of(status, BillStatus, "status")
        if account is not None:
            self._commands.read(lambda work: work.config.get(Account, account))
        rows, following = self._commands.page(
            BILLS,
            limit,
            cursor,
            is_descending=newest_first,
            order=("start", "account", "id"),
            account=account,
            status=status,
        )
        rows.sort(
            key=lambda row: (row.start, row.account, row.number is None, row.number or 0),
            reverse=newest_first,
        )
        return BillList(bills=tuple(map(bill_summary, rows)), next=following)


def _pending(work: UnitOfWork, account: str | None) -> list[Bill]:
    owner = account and work.config.get(Account, account).id
    rows = work.select(BILLS, order=("account", "start"), status=BillStatus.PENDING, account=owner)
    return work.get_all(Bill, (row.id for row in rows if not row.is_empty))


def _outdated(bill: Bill, cause: str) -> Issue:
    return Issue(
        type="bill_outdated",
        subject=bill.id,
        account=bill.state.account,
        **edges(bill.state.period, bill.state.zone),
        message=f"{cause}. Run billing, which replaces it.",
    )


def _left_alone(work: UnitOfWork, bills: Sequence[Bill]) -> Iterator[Issue]:
    for bill in bills:
        charges = charges_on(work, work.get_all(BillSegment, bill.state.segments))
        for source, own in by_source(work, charges):
            yield from source.after_rebill(work, bill, own)


def _views(work: UnitOfWork, bills: Sequence[Bill]) -> tuple[BillView, ...]:
    work.preload(key for each in bills for key in each.state.segments)
    return tuple(bill_view(work, each) for each in bills)


def _redraft(work: UnitOfWork, bill: Bill, day: date) -> Drafting:
    segments = work.get_all(BillSegment, bill.state.segments)
    agreements = books_of(work, bill.state.account).agreements.values()
    origin: BillOrigin = "adhoc" if bill.state.origin == "adhoc" else "manual"
    drafting = Drafting(work, agreements, day, {bill.state.account: None}, origin=origin)
    has_work = False
    for agreement in agreements:
        if not (own := [each for each in segments if each.state.agreement == agreement.id]):
            continue
        frozen = (r for r in drafting.known.live(agreement.id) if r.status == SegmentStatus.FROZEN)
        elsewhere = [row for row in frozen if row.id not in bill.state.segments]
        planned = drafting.plan(agreement)
        taken = [
            step
            for step in planned.steps
            if any(e.state.calculation.is_usage and e.period.overlaps(step.due.period) for e in own)
            if not any(row.id in step.replaces for row in elsewhere)
        ]
        drafting.draft(agreement, planned, taken.__contains__, Again.REGARDLESS)
        has_work |= bool(taken)
        for charge in charges_on(work, own):
            is_made_anew = charge.state.particulars.post_processing
            is_elsewhere = any(row.source == charge.id for row in elsewhere)
            if charge.state.status in IN_FORCE and not (is_elsewhere or is_made_anew):
                drafting.draft_charge(agreement, charge, Again.REGARDLESS)
                has_work = True
    processor = PostProcessor(work, drafting, day)
    processor.replace(segments, Again.REGARDLESS)
    for each in charges_on(work, segments) if bill.state.status is BillStatus.CANCELED else ():
        processor.periods.note(each)
    processor.run([bill.state.account])
    if not (has_work or drafting.touched):
        raise RefusedError(
            f"bill {bill.id} has nothing to bill again: another bill has taken its place, "
            "its charges are gone, or its corrected usage has not been sent"
        )
    return drafting
