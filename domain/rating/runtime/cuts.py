"""Interval data that forms save."""

from collections.abc import Sequence

from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import RunError, Value


def save_cuts(run: Run, values: Sequence[Value], names: Sequence[str], is_staging: bool) -> None:
    raise RunError("saving interval data is not supported yet")
