"""Columns that are known by the words in their cells, where their headings say nothing."""

import re

from meterbook.adapters.files.feeds.directions import direction_of
from meterbook.adapters.files.feeds.sample import Sample
from meterbook.adapters.files.feeds.words import meanings

_MINUS = re.compile("[-(\u2212\u2013]")
_CODE_LETTERS_MAX = 4


def holds_statuses(column: str, sample: Sample) -> bool:
    said = [meanings(cell) for cell in {*sample.filled(column)}]
    return all(own & {"booked_word", "unbooked_word"} for own in said) and all(
        any(word in own for own in said) for word in ("booked_word", "unbooked_word")
    )


def holds_directions(column: str, heading: str, amount: str, sample: Sample) -> bool:
    """Where amounts have signs, the words count only if they say the opposite on every row."""
    cells = sample.cells(column)
    sides = [direction_of(cell) if cell else "" for cell in cells]
    are_negative = [bool(_MINUS.search(cell)) for cell in sample.cells(amount)]
    if any(are_negative):
        return sides == ["credit" if each else "debit" for each in are_negative] and (
            "debit" in sides
        )
    found = {*sides} - {""}
    is_apt = not heading or "type" in meanings(heading)
    if None in found:
        return is_apt and len(found) > 2
    is_spelled_out = all(len(cell) > _CODE_LETTERS_MAX for cell in cells)
    return len(found) == 2 or (bool(found) and (is_apt or (is_spelled_out and "debit" in found)))
