"""Which of a run's revenue the ON of a TAX or a SECTION covers."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from meterbook.domain.rating.runtime.charges import NEGLIGIBLE
from meterbook.domain.rating.runtime.revenue import EntryKind, EntryState, RevenueEntry


class Coverage(NamedTuple):
    whole: set[RevenueEntry]
    partly: set[RevenueEntry]
    """Each shows something that is covered and has no line, mixed with something that is not."""


def coverage(entries: Sequence[RevenueEntry], names: Collection[str]) -> Coverage:
    """What went into some identifiers, and all that they add up. The entries must be settled."""
    whole = {entry for entry in entries if entry.identifier in names}
    for entry in reversed(entries):
        if entry in whole:
            whole.update(entry.parts)
    partly: set[RevenueEntry] = set()
    for entry in entries:
        held = [] if entry in whole else [part for part in entry.parts if _is_passed_on(part)]
        if any(part in whole or part in partly for part in held):
            only_adds_up = entry.kind in (EntryKind.SUM, EntryKind.BLOCKS)
            (whole if only_adds_up and whole.issuperset(held) else partly).add(entry)
    return Coverage(whole, partly)


def _is_passed_on(entry: RevenueEntry) -> bool:
    """Whether it leaves an amount to the line of whatever adds it up, as after CLEAR."""
    left = entry.amount - entry.shown - entry.waived
    return entry.state is EntryState.PASSED_ON and abs(left) > NEGLIGIBLE
