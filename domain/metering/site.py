"""Master data: service points, and the devices that are installed at them."""

from collections.abc import Iterator

from meterbook.domain.definition import Definition, Reference
from meterbook.domain.values.effective import Effective, Succession
from meterbook.domain.values.identity import Key
from meterbook.domain.values.zone import ZoneName


class Device(Definition):
    """A meter. Its id is the one that meter files use."""

    KIND = "device"


class InstallEvent(Effective):
    device: Key


class ServicePoint(Definition):
    """A place of supply. Its zone sets its days, its bill periods and its time-of-use."""

    KIND = "service_point"

    timezone: ZoneName
    installs: Succession[InstallEvent] = ()

    def references(self) -> Iterator[Reference]:
        return ((Device, install.device) for install in self.installs)
