"""Usage from the reads of a register."""

import numpy as np

from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.series import Series
from meterbook.domain.values.number import plain
from meterbook.domain.values.period import Period
from meterbook.domain.values.zone import instant, local


def reads_around(reads: Series, period: Period) -> Series:
    """From the last read at or before the start, to the first at or after the end."""
    start, end = period.seconds
    first = max(int(reads.starts.searchsorted(start, "right")) - 1, 0)
    return reads[first : reads.starts.searchsorted(end) + 1]


def usage_between(reads: Series, zone: str) -> Series:
    """What was used from each read to the next."""
    used = np.diff(reads.values)
    if (used < 0).any():
        index = int((used < 0).argmax())
        raise RefusedError(
            f"the register goes back from {plain(reads.value(index))} to "
            f"{plain(reads.value(index + 1))} on {local(instant(reads.starts[index + 1]), zone):%F}"
        )
    quality = np.maximum(reads.quality[:-1], reads.quality[1:])
    return Series(reads.starts[:-1], reads.starts[1:], used, quality, reads.scale)
