"""Whether a column of accounts is the holder's, or may be the other party's.

Banks use `Account` or `IBAN` for either. The holder's is always filled, and mostly comes first or
never changes. The other party's stands beside its name or its bank.
"""

from collections.abc import Mapping

from meterbook.adapters.files.feeds.sample import Sample
from meterbook.adapters.files.feeds.words import meanings, squeezed

_STEADY_ROWS_MIN = 3


def is_beside_a_party(column: str, headings: Mapping[str, str]) -> bool:
    names = list(headings)
    if not (at := names.index(column)):
        return False
    before, after = (
        meanings(headings[names[i]]) if i < len(names) else frozenset() for i in (at - 1, at + 1)
    )
    return bool(before & {"party", "bank"}) or "bank" in after


def may_be_the_other_partys(
    column: str, headings: Mapping[str, str], sample: Sample, stated: list[str]
) -> bool:
    """`stated` has the accounts that the lines above the headings give."""
    said = {meaning for heading in headings.values() for meaning in meanings(heading)}
    if "own_account" in meanings(headings[column]):
        return False
    cells = [squeezed(cell) for cell in sample.cells(column)]
    if "other_account" in said:
        return bool(cells) and not any(cells)
    if stated:
        return not cells or not {*cells} <= {*map(squeezed, stated)}
    if column == next(iter(headings)):
        return False
    if is_beside_a_party(column, headings):
        return len(cells) < _STEADY_ROWS_MIN or len({*cells}) > 1 or not cells[0]
    if squeezed(headings[column]) == "account":
        return 2 * cells.count("") > len(cells) or ("party" in said and "" in cells)
    is_english = squeezed(headings[column]).startswith("account")
    return "" in cells or (len({*cells}) > 1 and ("party" in said or not is_english))
