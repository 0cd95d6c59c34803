"""What a usage transaction is asked to calculate, and how."""

from datetime import date

from meterbook.domain.usage.provider import Mode
from meterbook.domain.values.period import Instant, Period
from meterbook.domain.values.value import Value


class Options(Value):
    defer: bool = False
    automatic_retry: bool = True
    mode: Mode = "online"
    estimate: bool = True
    estimate_on: date | None = None
    """From this business date, a missing end is estimated. By default, as the limits say."""
    category: str | None = None
    """Only rules of this category run."""
    billable: bool = True
    """Billable transactions never overlap. Others are for information, and may."""


class UsageRequest(Value):
    subscription: str
    zone: str
    period: Period
    """From the earliest start to the latest end."""
    interval: Period | None = None
    scalar: Period | None = None
    """The part for one kind of data, where that is not the whole."""
    breaks: tuple[Instant, ...] = ()
    options: Options = Options()

    def asks_like(self, other: "UsageRequest") -> bool:
        """Whether both want the same figures, however they are to be handled."""
        return self._question() == other._question()

    def _question(self) -> tuple[object, ...]:
        options = self.options
        return (
            self.period,
            self.interval,
            self.scalar,
            self.breaks,
            options.category,
            options.billable,
        )

    def over(self, period: Period) -> "UsageRequest":
        """The same request for a longer or a shorter period."""
        if self.period.covers(period):
            return self.model_copy(update={"period": period})
        return self.model_copy(update={"period": period, "interval": None, "scalar": None})
