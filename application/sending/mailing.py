"""Mails documents one by one, so that a kill leaves at most one in doubt."""

from collections.abc import Iterable
from hashlib import sha256

from meterbook.application.ports.outlets import (
    InDoubtError,
    Letter,
    Mailer,
    NotSentError,
    UnreachableError,
)
from meterbook.application.sending.handovers import Handovers
from meterbook.application.sending.rows import SendingRow
from meterbook.domain.notice import Handover

DOUBTS_IN_A_ROW_MAX = 3
"""A server that never answers must not put a whole cycle in doubt."""


def mail(
    handovers: Handovers, mailer: Mailer, letters: Iterable[tuple[SendingRow, Letter]], format: str
) -> NotSentError | None:
    """Give the reason, if the rest were not tried."""
    doubts = 0
    for row, letter in letters:
        error = _post(handovers, mailer, row, letter, format)
        doubts = doubts + 1 if isinstance(error, InDoubtError) else 0
        if isinstance(error, UnreachableError):
            return error
        if doubts == DOUBTS_IN_A_ROW_MAX:
            return NotSentError(f"the mail server left {doubts} mails in a row unanswered")
    return None


def _post(
    handovers: Handovers, mailer: Mailer, row: SendingRow, letter: Letter, format: str
) -> NotSentError | None:
    claims: dict[str, Handover] = {}

    def may_go() -> bool:
        claim = handovers.new(way="mail", format=format, digest=sha256(letter.content).hexdigest())
        claims.update(dict.fromkeys(handovers.claim({row.id: claim}), claim))
        return bool(claims)

    try:
        mailer.post(letter, handovers.commands.clock(), may_go)
    except NotSentError as error:
        handovers.fail([row], error, claims.get(row.id))
        return error
    handovers.deliver(claims)
    return None
