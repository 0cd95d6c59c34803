"""Sending, for users."""

from collections.abc import Sequence
from datetime import date
from os import PathLike

from meterbook.application.batches.runner import BatchRunner
from meterbook.application.billing.credit_note_views import find_document
from meterbook.application.billing.invoice import InvoiceFormat, InvoiceRenderer
from meterbook.application.billing.service import BillingService
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.outlets import Outlets
from meterbook.application.results import one_of
from meterbook.application.sending.handovers import Handovers, note_delivered
from meterbook.application.sending.plan import Only, Order
from meterbook.application.sending.queueing import queue_named
from meterbook.application.sending.rows import IN_ORDER, SENDINGS, sending_row
from meterbook.application.sending.run import SendRun
from meterbook.application.sending.views import SendingList, SendingView, SendOutcome, sending_view
from meterbook.domain.billing.agreement import Account
from meterbook.domain.errors import InputError
from meterbook.domain.notice import Handover, NoticeStatus, Way

_STATUSES = [each for each in NoticeStatus if each is not NoticeStatus.IN_BATCH]


class BillingAndSending(BillingService):
    def __init__(
        self,
        commands: CommandRunner,
        runner: BatchRunner,
        render: InvoiceRenderer,
        outlets: Outlets,
    ) -> None:
        super().__init__(commands, runner, render)
        self._outlets = outlets

    def send(
        self,
        bill: str | None = None,
        *,
        by: Way | Sequence[Way] = "mail",
        to: str | PathLike[str] | None = None,
        smtp: str | None = None,
        format: InvoiceFormat = "pdf",
        only: Only | None = None,
        since: date | None = None,
        credit_note: bool = False,
        again: bool = False,
        duplex: bool = False,
        dry_run: bool = False,
        threads: int | None = None,
    ) -> SendOutcome:
        """Send every invoice and credit note that has not gone out, or one that is named.

        By mail and another way, the accounts that have no email take the other. `to` is the
        folder or the print file, by default in the outbox's folder. `smtp` is the mail server's
        URL, by default METERBOOK_SMTP. Of what was issued before the first send, `since` picks
        the first day to go.
        """
        ways = [by] if isinstance(by, str) else by
        order = Order(bill, credit_note, again, ways, format, only, since, duplex, threads)
        if faults := [*order.faults()]:
            raise InputError(*faults)
        outlets, place = self._outlets, ""
        handovers = Handovers(self._commands, withholds=bill is None)
        if "print" in ways:
            name = f"print-{self._commands.clock():%Y%m%d-%H%M%S}-{handovers.run[:12]}.pdf"
            place = outlets.print_file(to, name)
        elif "folder" in ways:
            place = outlets.folder(to)
        elif to is not None:
            raise InputError("`to` is a folder or a print file, and is not for mail")
        mailer = outlets.mailer(smtp) if "mail" in ways else None
        return SendRun(order, handovers, self._render, outlets, mailer, place, dry_run).perform()

    def mark_sent(self, bill: str, *, credit_note: bool = False) -> SendingView:
        """Record that a document in doubt did go out, or that one was handed over otherwise."""

        def mark(work: UnitOfWork) -> SendingView:
            notice = queue_named(work, bill, credit_note, again=False)
            if notice.state.status is NoticeStatus.QUEUED:
                notice.begin_handover(Handover(at=work.by.at, run=work.by.run, way="hand"), work.by)
            if notice.state.status is not NoticeStatus.DELIVERED:
                note_delivered(work, notice)
            return sending_view(sending_row(notice))

        return self._commands.run("billing mark-sent", mark)

    def sent(
        self,
        *,
        bill: str | None = None,
        account: str | None = None,
        status: str | None = None,
        limit: int | None = None,
        cursor: str | None = None,
    ) -> SendingList:
        """What sends have taken up, gone out or not: invoices, then credit notes, by number."""
        with self._commands.reading() as work:
            key = bill and find_document(work, bill, False)[0].id
            owner = account and work.config.get(Account, account).id
        rows, following = self._commands.page(
            SENDINGS,
            limit,
            cursor,
            order=IN_ORDER,
            bill=key,
            account=owner,
            status=one_of(status, _STATUSES, "status"),
        )
        return SendingList(documents=[sending_view(row) for row in rows], next=following)
