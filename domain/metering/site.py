"""Master data: service points, the devices installed at them, and what those measure."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from meterbook.domain.definition import Definition, Reference
from meterbook.domain.metering.channel import Direction
from meterbook.domain.metering.cycle import MeasurementCycle
from meterbook.domain.metering.validation import DEFAULT_PROFILE, ValidationProfile
from meterbook.domain.values.effective import DatedTexts, Effective, Succession
from meterbook.domain.values.identity import Code, Key
from meterbook.domain.values.number import ONE, Setting
from meterbook.domain.values.unit import PEAK_UNITS, kept_unit
from meterbook.domain.values.value import Value, listed
from meterbook.domain.values.zone import ZoneName

Multiplier = Annotated[Setting, Field(gt=0)]
Dials = Annotated[int, Field(ge=1, le=12)]
ComponentKind = Literal["interval", "register", "consumption"]
"""`consumption` is usage over long spans, such as a quarter. It and `register` are scalar."""


def _metered_unit(spelling: str) -> str:
    return spelling if spelling in PEAK_UNITS else kept_unit(spelling)


class ComponentType(Definition):
    KIND = "measuring_component_type"

    kind: ComponentKind
    unit: Annotated[str, AfterValidator(_metered_unit)]
    """kW, kVA and kVAr are for stated peaks and demand registers."""
    direction: Direction = Direction.IMPORT
    tou: Code | None = None
    sqi: Code | None = None
    dials: Dials | None = None
    read_window_days: Annotated[int, Field(ge=0, le=31)] = 3
    """A register read this near to a period's edge counts as taken at the edge."""
    validation: Key = DEFAULT_PROFILE

    @model_validator(mode="after")
    def _intervals_are_energy(self) -> Self:
        if self.kind == "interval":
            kept_unit(self.unit)
        return self

    def references(self) -> Iterator[Reference]:
        yield ValidationProfile, self.validation


class Component(Value):
    channel: Key
    """As meter files name it."""
    type: Key
    multiplier: Multiplier = ONE
    dials: Dials | None = None
    """In place of its type's."""


class DeviceConfiguration(Effective):
    components: Annotated[tuple[Component, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({each.channel for each in self.components}) < len(self.components):
            raise ValueError("two components have the same channel")
        return self


class Device(Definition):
    """A meter, under the id that files use. With no configuration, its files describe it."""

    KIND = "device"

    configurations: Annotated[Succession[DeviceConfiguration], listed("components")] = ()

    def references(self) -> Iterator[Reference]:
        for configuration in self.configurations:
            yield from ((ComponentType, each.type) for each in configuration.components)


class InstallEvent(Effective):
    device: Key
    multiplier: Multiplier = ONE
    """Of the installation, such as a current transformer's ratio."""


class CycleAssignment(Effective):
    cycle: Key
    route: Key | None = None
    """It may be left out for a cycle of one route."""


class ServicePoint(Definition):
    """A place of supply. Its zone sets its days, its bill periods and its time-of-use."""

    KIND = "service_point"

    address: str | None = None
    timezone: ZoneName
    timezone_guessed: bool = False
    """`bill` sets it where no file named the zone. A later file may then correct that."""
    installs: Annotated[Succession[InstallEvent], listed("device")] = ()
    cycles: Annotated[Succession[CycleAssignment], listed("cycle")] = ()
    attributes: dict[Key, DatedTexts] = Field(default_factory=dict)

    def references(self) -> Iterator[Reference]:
        yield from ((Device, install.device) for install in self.installs)
        yield from ((MeasurementCycle, each.cycle) for each in self.cycles)
