"""Settles the handovers that other runs began: files are finished, and mails are in doubt."""

import time
from collections.abc import Callable, Sequence

from meterbook.application.ports.outlets import InDoubtError, NotSentError, Outlets
from meterbook.application.sending.filing import place
from meterbook.application.sending.handovers import Handovers
from meterbook.application.sending.rows import IN_ORDER, SENDINGS, SendingRow, sending_row
from meterbook.domain.notice import Notice, NoticeStatus

UNDER_WAY = NoticeStatus.SENDING, NoticeStatus.IN_DOUBT
UNRECORDED = "the run that was mailing it has not recorded the server's answer"
_PATIENCE_SECONDS = 5.0
_POLL_SECONDS = 0.05


def recover(handovers: Handovers, outlets: Outlets, concerns: Callable[[SendingRow], bool]) -> None:
    """All files are finished, since one may hold many bills. Only what `concerns` it is named."""
    commands = handovers.commands
    rows = commands.select(SENDINGS, order=IN_ORDER, status=UNDER_WAY)
    notices = commands.read(lambda work: work.get_all(Notice, (row.id for row in rows)))
    claims = {
        sending_row(each): each.state.handover
        for each in notices
        if each.state.handover and each.state.status in UNDER_WAY
    }
    unsettled = place(handovers, outlets, {row: e for row, e in claims.items() if e.file})
    for row, claim in claims.items():
        if not claim.file:
            reason = row.reason if row.status == NoticeStatus.IN_DOUBT else None
            error: NotSentError = InDoubtError(reason or UNRECORDED)
            unsettled.append(([row], claim, error))
    unsettled = [([*filter(concerns, own)], claim, error) for own, claim, error in unsettled]
    _await_live_runs(handovers, [row for own, _, _ in unsettled for row in own])
    for own, claim, error in unsettled:
        handovers.fail(own, error, claim)


def _await_live_runs(handovers: Handovers, rows: Sequence[SendingRow]) -> None:
    """A fresh handover may be that of a run which is alive, and about to record its outcome."""
    commands = handovers.commands
    begun = {row.id: row.at for row in rows if row.at and row.status == NoticeStatus.SENDING}
    if not begun:
        return
    age_seconds = max((commands.clock() - max(begun.values())).total_seconds(), 0)
    deadline = time.monotonic() + _PATIENCE_SECONDS - age_seconds
    while time.monotonic() < deadline and commands.select(
        SENDINGS, id=set(begun), status=NoticeStatus.SENDING, limit=1
    ):
        time.sleep(_POLL_SECONDS)
