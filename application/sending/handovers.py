"""Records one run's handovers, and keeps what the run will report.

A handover is committed before it is made. Only one of two racing runs can commit it, and after
a kill it shows which documents were under way.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from meterbook.application.commands.runner import CommandRunner, new_run
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.outlets import InDoubtError, NotSentError
from meterbook.application.results import Issue
from meterbook.application.sending.queueing import withhold
from meterbook.application.sending.rows import SendingRow, sending_row
from meterbook.domain.billing.bill import Bill, BillStatus
from meterbook.domain.billing.sending import Sent
from meterbook.domain.notice import Handover, Notice, NoticeStatus

T = TypeVar("T")
Claims = Mapping[str, Handover]
"""By the id of the notice."""


class Handovers:
    def __init__(self, commands: CommandRunner, *, withholds: bool) -> None:
        self.commands, self._withholds = commands, withholds
        self.run = commands.callers.current.run or new_run()
        self.sent: list[SendingRow] = []
        self.withheld: list[SendingRow] = []
        self.issues: list[Issue] = []

    def commit(self, action: Callable[[UnitOfWork], T]) -> T:
        return self.commands.run("billing send", action, self.run)

    def new(self, **fields: Any) -> Handover:
        return Handover(at=self.commands.clock(), run=self.run, **fields)

    def claim(self, wanted: Claims, *, all_or_none: bool = False) -> list[str]:
        """Give the notices that were still waiting."""

        def claim(work: UnitOfWork) -> tuple[list[str], list[SendingRow]]:
            notices = work.get_all(Notice, wanted)
            bills = work.get_all(Bill, (each.state.payload["bill"] for each in notices))
            canceled = {each.id for each in bills if each.state.status is BillStatus.CANCELED}
            withheld = withhold(work, canceled) if self._withholds else []
            free = [each for each in notices if each.state.status is NoticeStatus.QUEUED]
            for notice in () if all_or_none and len(free) < len(notices) else free:
                notice.begin_handover(wanted[notice.id], work.by)
            return [each.id for each in free], withheld

        free, withheld = self.commit(claim)
        self.withheld += withheld
        return free

    def deliver(self, claims: Claims) -> None:
        def deliver(work: UnitOfWork) -> list[SendingRow]:
            notices = work.get_all(Notice, claims)
            work.preload(each.state.payload["bill"] for each in notices)
            done = []
            for notice in notices:
                # A person may have put it back in the queue, though this run was still at it.
                if notice.state.status is NoticeStatus.QUEUED:
                    notice.begin_handover(claims[notice.id], work.by)
                if _is_under_way(notice, claims[notice.id]):
                    done.append(note_delivered(work, notice))
            return done

        self.sent += self.commit(deliver) if claims else ()

    def fail(
        self, rows: Sequence[SendingRow], error: NotSentError, claim: Handover | None = None
    ) -> None:
        def fail(work: UnitOfWork) -> list[SendingRow]:
            own = [
                each
                for each in work.get_all(Notice, (row.id for row in rows))
                if (_is_under_way(each, claim) if claim else _is_waiting(each))
            ]
            for notice in own:
                if not isinstance(error, InDoubtError):
                    notice.fail_handover(error.reason, work.by, is_refused=error.is_lasting)
                elif notice.state.status is NoticeStatus.SENDING:
                    notice.doubt(error.reason, work.by)
            return [sending_row(each) for each in own]

        for row in self.commit(fail) if rows else ():
            self.name(row, error)

    def name(self, row: SendingRow, error: NotSentError) -> None:
        """Report it, and record nothing."""
        if isinstance(error, InDoubtError):
            kind, number = "in_doubt", row.document
            message = (
                f"{row.name} may or may not have gone out: {error}. If it has, run `billing "
                f"mark-sent {number}`; if not, `billing send {number} --again`."
            )
        else:
            kind, message = "refused" if error.is_lasting else "not_sent", f"{row.name}: {error}"
        subject = row.document if row.is_credit_note else row.bill
        self.issues.append(Issue(type=kind, subject=subject, account=row.account, message=message))


def _is_waiting(notice: Notice) -> bool:
    return notice.state.status is NoticeStatus.QUEUED


def _is_under_way(notice: Notice, claim: Handover) -> bool:
    is_open = notice.state.status in (NoticeStatus.SENDING, NoticeStatus.IN_DOUBT)
    return is_open and notice.state.handover == claim


def note_delivered(work: UnitOfWork, notice: Notice) -> SendingRow:
    notice.deliver(work.by)
    row = sending_row(notice)
    sent = Sent(
        credit_note=row.document if row.is_credit_note else None,
        at=row.at,
        way=row.way,
        format=row.format,
        digest=row.digest,
    )
    work.get(Bill, row.bill).note_sent(sent, work.by)
    return row
