"""Functions that ask about an identifier itself."""

from meterbook.domain.rating.functions.definition import function
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Array, Origin


@function("HASVALUE")
def has_value(identifier: Origin) -> int:
    """0 for no value, 1 for a loaded one, 2 for an assigned one, 3 for one that NOVALUE gave."""
    return int(identifier)


@function("ARRAYUPPERBOUND")
def upper_bound(run: Run, array: Array) -> int:
    """The highest index that has a value, or 0."""
    run.spend(len(array) // 16)
    return max(array, default=0)
