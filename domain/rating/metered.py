"""The measurements that a rate form can load."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.blob import encode_series
from meterbook.domain.metering.channel import Direction
from meterbook.domain.metering.series import Series
from meterbook.domain.values.period import Period


class MeterChannel(NamedTuple):
    recorder: str
    name: str
    number: int
    unit: str
    direction: Direction
    is_register: bool
    tou: str | None
    end_use: str | None

    @property
    def key(self) -> str:
        return f"{self.recorder},{self.number}"


class Customers(NamedTuple):
    """Whose channels are meant. With neither an account nor a point, the agreement's."""

    account: str | None = None
    service_type: str | None = None
    service_point: str | None = None


@dataclass(frozen=True)
class Served:
    """What one side of a channel measured while it served a customer, with its multipliers."""

    channel: MeterChannel
    direction: Direction
    period: Period
    series: Series
    counts: bool
    """False where another channel measures the same usage."""


class Metered:
    """This class holds none. The application's subclass reads the store."""

    def recorders(self) -> Sequence[str]:
        return ()

    def channels(self, recorder: str) -> Sequence[MeterChannel]:
        return ()

    def readings(
        self,
        channel: MeterChannel,
        period: Period,
        *,
        estimates: bool = True,
        upload: int | None = None,
    ) -> Series:
        """The usage that touches a period, with its multipliers: now, or after an upload."""
        return Series.empty()

    def uploads(self, channel: MeterChannel) -> Sequence[tuple[int, Period]]:
        """The number and the span of each delivery of readings, oldest first."""
        return ()

    def in_service(self, recorder: str, period: Period) -> Sequence[Period]:
        """The parts of a period in which a recorder owes readings."""
        return (period,)

    def served(self, whose: Customers, period: Period) -> Sequence[Served]:
        return ()

    def prices(self, name: str, period: Period) -> Series | None:
        """Those of a price series in a period. None if there is no such series."""
        return None

    def keep(self, series: Series) -> str:
        """The name under which a series is stored if the bill is."""
        return sha256(encode_series(series)).hexdigest()

    def kept(self, name: str) -> Series:
        raise RefusedError("saved interval data cannot be read without a store")
