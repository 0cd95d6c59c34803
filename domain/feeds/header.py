"""What a feed says about itself."""

import datetime

from meterbook.domain.values.number import Number
from meterbook.domain.values.value import Value


class Header(Value):
    date: datetime.date | None = None
    external_id: str | None = None
    count: int | None = None
    amount: Number | None = None
    """The sum of the amounts without their signs, or else credits less debits."""
    volume: Number | None = None
    discrepancies: tuple[str, ...] = ()
    """Each of a format's own control totals that its records belie, with its line."""
