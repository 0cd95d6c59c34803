"""One run of `billing send`, real or dry."""

from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from meterbook.application.billing.credit_note_views import find_document
from meterbook.application.billing.invoice import InvoiceRenderer
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.outlets import InDoubtError, Letter, Mailer, NotSentError, Outlets
from meterbook.application.sending.filing import into_folder, into_print_file
from meterbook.application.sending.handovers import Handovers
from meterbook.application.sending.letters import rendered
from meterbook.application.sending.mailing import mail
from meterbook.application.sending.plan import Order, Plan, plan
from meterbook.application.sending.recovery import UNDER_WAY, UNRECORDED, recover
from meterbook.application.sending.rows import IN_ORDER, SENDINGS, SendingRow
from meterbook.application.sending.views import SendOutcome, sending_view
from meterbook.domain.errors import InputError
from meterbook.domain.notice import NoticeStatus, Way

_NO_EMAIL = "its account has no email. Give it one, or add --print or --folder."


@dataclass
class SendRun:
    order: Order
    handovers: Handovers
    render: InvoiceRenderer
    outlets: Outlets
    mailer: Mailer | None
    place: str
    """The folder or the print file."""
    is_dry: bool

    def perform(self) -> SendOutcome:
        handovers, commands = self.handovers, self.handovers.commands
        if self.is_dry:
            made = self._foreseen()
            self._rehearse(made)
        else:
            if "print" in self.order.ways and self.outlets.exists(self.place):
                self._foreseen()
            recover(handovers, self.outlets, self._concerns())
            made = plan(self.order, handovers.commit, commands.read)
            self._hand_over(made)
        for row in made.ways[None]:
            handovers.name(row, NotSentError(_NO_EMAIL))
        return SendOutcome(
            dry_run=self.is_dry,
            sent=[sending_view(row) for row in handovers.sent],
            withheld=[sending_view(row) for row in made.withheld + handovers.withheld],
            issues=(*handovers.issues, *commands.log.damage().issues),
            warnings=made.warnings,
        )

    def _concerns(self) -> Callable[[SendingRow], bool]:
        """Which of the documents in doubt are to be named."""
        if (given := self.order.bill) is None:
            return lambda _: True
        with self.handovers.commands.reading() as work:
            bill, note = find_document(work, given, self.order.credit_note)
        own = bill.id, note.state.number if note else None
        return lambda row: (
            not self.order.again and (row.bill, row.number if row.is_credit_note else None) == own
        )

    def _foreseen(self) -> Plan:
        """The plan, with nothing stored. A run that could not write its print file is refused."""
        is_taken = "print" in self.order.ways and self.outlets.exists(self.place)
        with self.handovers.commands.reading() as work:

            def step(action: Callable[[UnitOfWork], Any]) -> Any:
                return action(work)

            made = plan(self.order, step, step)
        if is_taken and made.ways["print"]:
            raise InputError(
                f"{self.place} exists, and a print file is never replaced. "
                "Name another, or a folder."
            )
        return made

    def _hand_over(self, made: Plan) -> None:
        handovers, outlets, format = self.handovers, self.outlets, self.order.format
        with closing(self._letters("folder", deque(made.ways["folder"]))) as letters:
            into_folder(handovers, outlets, letters, self.place, format)
        with closing(self._letters("print", deque(made.ways["print"]))) as letters:
            into_print_file(handovers, outlets, letters, self.place, self.order.duplex)
        if self.mailer:
            untried = deque(made.ways["mail"])
            with closing(self.mailer), closing(self._letters("mail", untried)) as letters:
                cause = mail(handovers, self.mailer, letters, format)
            for row in untried:
                handovers.name(row, NotSentError(f"not tried, since {cause and cause.reason}"))

    def _rehearse(self, made: Plan) -> None:
        handovers = self.handovers
        begun = handovers.commands.select(SENDINGS, order=IN_ORDER, status=UNDER_WAY)
        for row in filter(self._concerns(), begun):
            if row.status == NoticeStatus.IN_DOUBT:
                handovers.name(row, InDoubtError(row.reason or UNRECORDED))
            elif row.file:
                handovers.sent.append(row)
            else:
                handovers.name(row, InDoubtError(UNRECORDED))
        for way in dict.fromkeys(self.order.ways):
            for row, letter in self._letters(way, deque(made.ways[way])):
                files = {"folder": str(PurePath(self.place, letter.file_name)), "print": self.place}
                format = self.order.format_of(way)
                handovers.sent.append(row._replace(way=way, format=format, file=files.get(way)))

    def _letters(
        self, way: Way, left: deque[SendingRow]
    ) -> Generator[tuple[SendingRow, Letter], None, None]:
        """Those that can be made. Each row is taken off `left` as its turn comes."""
        if not left:
            return
        commands, total, format = self.handovers.commands, len(left), self.order.format_of(way)
        with closing(rendered(commands, self.render, [*left], format, self.order.threads)) as each:
            for row, letter in each:
                commands.callers.progress(f"Sending by {way}", total - len(left), total)
                left.popleft()
                try:
                    if isinstance(letter, NotSentError):
                        raise letter
                    if self.mailer and way == "mail":
                        self.mailer.check(letter)
                except NotSentError as error:
                    if self.is_dry:
                        self.handovers.name(row, error)
                    else:
                        self.handovers.fail([row], error)
                else:
                    yield row, letter
        commands.callers.progress(f"Sending by {way}", total, total)
