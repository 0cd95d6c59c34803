"""Hands documents over as files: each by itself in a folder, or all in one for the printer.

A file is first written as a hidden draft. The handover that is then committed names the draft,
and is made by renaming it. So whichever run comes next can finish what a killed one began.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import PurePath

from meterbook.application.ports.outlets import Draft, Letter, NotSentError, Outlets
from meterbook.application.sending.handovers import Handovers
from meterbook.application.sending.rows import SendingRow
from meterbook.domain.notice import Handover

_AT_ONCE = 50
_BINDINGS_MAX = 5

Letters = Iterable[tuple[SendingRow, Letter]]


def into_folder(
    handovers: Handovers, outlets: Outlets, letters: Letters, folder: str, format: str
) -> None:
    left = iter(letters)
    while some := list(islice(left, _AT_ONCE)):
        claims = {}
        for row, letter in some:
            try:
                draft = outlets.draft(str(PurePath(folder, letter.file_name)), letter.content)
                claims[row] = handovers.new(way="folder", format=format, **draft._asdict())
            except NotSentError as error:
                handovers.fail([row], error)
        free = set(handovers.claim({row.id: claim for row, claim in claims.items()}))
        for row in [row for row in claims if row.id not in free]:
            outlets.discard(_draft_of(claims.pop(row)))
        for rows, claim, cause in place(handovers, outlets, claims):
            handovers.fail(rows, cause, claim)


def into_print_file(
    handovers: Handovers, outlets: Outlets, letters: Letters, file: str, duplex: bool
) -> None:
    """If another run takes some of them meanwhile, the rest are bound anew."""
    pdfs = {row: letter.content for row, letter in letters}
    for _ in range(_BINDINGS_MAX):
        if not pdfs:
            return
        try:
            draft = outlets.draft(file, outlets.bind(list(pdfs.values()), duplex))
        except NotSentError as error:
            handovers.fail(list(pdfs), error)
            return
        claim = handovers.new(way="print", format="pdf", **draft._asdict())
        free = set(handovers.claim({row.id: claim for row in pdfs}, all_or_none=True))
        if len(free) == len(pdfs):
            for rows, _claim, cause in place(handovers, outlets, dict.fromkeys(pdfs, claim)):
                handovers.fail(rows, cause, claim)
            return
        outlets.discard(draft)
        pdfs = {row: content for row, content in pdfs.items() if row.id in free}
    for row in pdfs:
        handovers.name(row, NotSentError("another run kept taking documents of this print file"))


def place(
    handovers: Handovers, outlets: Outlets, claims: Mapping[SendingRow, Handover]
) -> list[tuple[list[SendingRow], Handover, NotSentError]]:
    """Record the files that come into place, and give those that do not."""
    by_file, placed, failed = defaultdict(list), {}, []
    for row, claim in claims.items():
        by_file[claim].append(row)
    for claim, rows in by_file.items():
        try:
            outlets.place(_draft_of(claim))
            placed.update({row.id: claim for row in rows})
        except NotSentError as error:
            failed.append((rows, claim, error))
    handovers.deliver(placed)
    return failed


def _draft_of(claim: Handover) -> Draft:
    return Draft(claim.draft or "", claim.file or "", claim.digest or "")
