"""The store's measurements, as rate forms load them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

from meterbook.application.commands.inputs import Recording
from meterbook.application.rating.account_tables import dates_of
from meterbook.application.rating.loaded import note_load, note_prices
from meterbook.application.rating.master_data import MasterData
from meterbook.domain.billing.agreement import ServiceAgreement
from meterbook.domain.metering.channel import Direction
from meterbook.domain.metering.inputs import definition
from meterbook.domain.metering.prices import PriceSeries
from meterbook.domain.metering.readings import MeterReadings
from meterbook.domain.metering.registers import Register
from meterbook.domain.metering.series import Series
from meterbook.domain.metering.site import (
    Component,
    ComponentType,
    Device,
    InstallEvent,
    ServicePoint,
)
from meterbook.domain.rating.metered import Customers, MeterChannel, Metered, Served
from meterbook.domain.rating.runtime.intervals.attributes import uom_code
from meterbook.domain.rating.tables import ACCOUNT_ID, Fields
from meterbook.domain.usage.channel_assignments import installed
from meterbook.domain.usage.measurements import measure, without_checks, without_parts
from meterbook.domain.usage.subscription import ServicePointLink, UsageSubscription
from meterbook.domain.values.effective import closed, in_turn, uncovered
from meterbook.domain.values.identity import key_fault
from meterbook.domain.values.period import Period


class StoreMetered(Metered):
    def __init__(
        self, master: MasterData, agreement: str | None, period: Period, zone: str
    ) -> None:
        self._master, self._agreement, self._period, self._zone = master, agreement, period, zone

    @property
    def _inputs(self) -> Recording:
        return self._master.inputs

    def _readings(self, meter: str) -> MeterReadings | None:
        if key_fault(meter):
            return None
        return self._inputs.aggregate(MeterReadings, MeterReadings.stream(meter))

    def _note(self, meter: str, period: Period) -> None:
        note_load(self._inputs, meter, self._readings(meter), period)

    def recorders(self) -> Sequence[str]:
        found: list[str] = self._inputs.look("devices", lambda: self._master.names(Device))
        return found

    def channels(self, recorder: str) -> Sequence[MeterChannel]:
        """Numbered as the device's configurations list them, and then as readings first came."""
        spellings = dict.fromkeys((recorder, recorder.upper(), recorder.lower()))
        if not (readings := next(filter(None, map(self._readings, spellings)), None)):
            if not key_fault(recorder):
                self._note(recorder, self._period)
            return ()
        meter = readings.state.meter
        device = self._master.find(Device, meter)
        every = (c for each in (device.configurations if device else ()) for c in each.components)
        kinds = {c.channel: definition(self._inputs, ComponentType, c.type) for c in every}
        names = dict.fromkeys((*kinds, *(each.name for each in readings.state.channels)))
        found = []
        for number, name in enumerate(names, 1):
            if own := readings.channel(name):
                kind = kinds.get(name)
                told = (
                    (kind.direction, kind.tou, kind.sqi)
                    if kind
                    else (own.direction, own.band, None)
                )
                found.append(
                    MeterChannel(meter, name, number, own.unit, told[0], own.cumulative, *told[1:])
                )
        return found

    def uploads(self, channel: MeterChannel) -> Sequence[tuple[int, Period]]:
        self._note(channel.recorder, self._period)
        readings = self._readings(channel.recorder)
        found = readings.uploads(channel.name, estimates=False) if readings else ()
        return [(each.number, each.period) for each in found if not each.is_withdrawal]

    def readings(
        self,
        channel: MeterChannel,
        period: Period,
        *,
        estimates: bool = True,
        upload: int | None = None,
    ) -> Series:
        self._note(channel.recorder, period)
        if not (readings := self._readings(channel.recorder)):
            return Series.empty()
        span = readings.span(channel.name, estimates=True) if channel.is_register else period
        if upload is None:
            found = readings.in_force(
                channel.name, span, self._inputs.series, estimates=estimates
            ).series
        else:
            every = readings.uploads(channel.name, estimates=False)
            wanted = (e for e in every if e.number <= upload and e.period.overlaps(span))
            parts = (self._inputs.series(each.blob).touching(span) for each in wanted)
            found = reduce(Series.overlaid, parts, Series.empty())
        components = list(self._components(channel, period))
        if channel.is_register:
            found = self._register(found, channel, [each for each, _ in components]).usage(period)
        multipliers: list[tuple[InstallEvent | Component, Period]] = [
            *self._installs(channel.recorder, period),
            *components,
        ]
        for each, part in multipliers:
            if each.multiplier != 1 and (inside := found.touching(part)):
                if part.start > period.start:
                    inside = inside[inside.starts >= part.seconds[0]]
                found = found.overlaid(inside.times(each.multiplier))
        return found

    def _register(
        self, reads: Series, channel: MeterChannel, components: Sequence[Component]
    ) -> Register:
        is_signed = channel.direction is Direction.NET
        if not components:
            return Register(reads, self._zone, signed=is_signed)
        kind = definition(self._inputs, ComponentType, components[-1].type)
        dials = components[-1].dials or kind.dials
        return Register(reads, self._zone, dials, kind.read_window_days, is_signed)

    def _components(
        self, channel: MeterChannel, period: Period
    ) -> Iterator[tuple[Component, Period]]:
        device = self._master.find(Device, channel.recorder)
        configurations = device.configurations if device else ()
        for each, part in in_turn(configurations, period, self._zone):
            yield from ((one, part) for one in each.components if one.channel == channel.name)

    def _points(self, meter: str) -> list[ServicePoint]:
        return self._master.referring(ServicePoint, Device, meter, f"service points {meter}")

    def _installs(self, meter: str, period: Period) -> Iterator[tuple[InstallEvent, Period]]:
        for point in self._points(meter):
            installs = in_turn(point.installs, period, point.timezone)
            yield from ((each, part) for each, part in installs if each.device == meter)

    def in_service(self, recorder: str, period: Period) -> Sequence[Period]:
        if not self._points(recorder):
            return (period,)
        return [part for _, part in self._installs(recorder, period)]

    def _subscriptions(self, whose: Customers) -> list[UsageSubscription]:
        point = whose.service_point
        if point and not whose.account:
            if not self._master.find(ServicePoint, point):
                return []
            link = ServicePointLink(service_point=point)
            return [UsageSubscription(id=point, service_points=(link,))]
        agreements = self._master.agreements(whose.account) if whose.account else []
        if self._agreement and not whose.account:
            agreements = [definition(self._inputs, ServiceAgreement, self._agreement)]
        wanted = (whose.service_type or "").upper()
        keys = (each.subscription for each in agreements if wanted in ("", each.type.upper()))
        found = [
            definition(self._inputs, UsageSubscription, key) for key in dict.fromkeys(keys) if key
        ]
        if not point:
            return found
        return [
            each.model_copy(update={"service_points": own})
            for each in found
            if (own := tuple(one for one in each.service_points if one.service_point == point))
        ]

    def served(self, whose: Customers, period: Period) -> Sequence[Served]:
        """A channel that two agreements share counts once."""
        found: list[Served] = []
        for subscription in self._subscriptions(whose):
            for new in self._served(subscription, period):
                side = new.channel, new.direction
                taken = [each.period for each in found if (each.channel, each.direction) == side]
                found += (
                    replace(new, period=part, series=new.series.cut(part))
                    for part in uncovered(new.period, taken)
                )
        return found

    def _served(self, subscription: UsageSubscription, period: Period) -> Iterator[Served]:
        zone = subscription.zone(self._inputs)
        part = subscription.within(period, zone)
        for device in installed(self._inputs, subscription, part, zone) if part else ():
            self._note(device.meter, device.period)
            channels = {each.name: each for each in self.channels(device.meter)}
            measured = measure(self._inputs, device, zone).measured
            counted = set(map(id, without_parts(without_checks(measured))))
            for each in measured:
                source = each.source
                if channel := channels.get(source.channel):
                    yield Served(
                        channel, source.direction, source.period, each.series, id(each) in counted
                    )

    def prices(self, name: str, period: Period) -> Series | None:
        found = self._inputs.aggregate(PriceSeries, PriceSeries.stream(name))
        note_prices(self._inputs, name, found, period)
        return found.in_force(period, self._inputs.series) if found else None

    def keep(self, series: Series) -> str:
        return self._inputs.work.blobs.keep_series(series)

    def kept(self, name: str) -> Series:
        return self._inputs.series(name)

    def channel_rows(self, account: str) -> list[Fields]:
        """The table CHANNEL: a row for each channel of each of the account's installations."""
        subscriptions = self._subscriptions(Customers(account))
        points = dict.fromkeys(
            link.service_point for each in subscriptions for link in each.service_points
        )
        rows = [
            {
                ACCOUNT_ID: account,
                "UIDCHANNEL": each.key,
                **dict.fromkeys(("RECORDERID", "UIDRECORDER"), each.recorder),
                "CHANNELNUM": str(each.number),
                "CHANNELNAME": each.name,
                "UOMCODE": uom_code(each.unit),
                "UOMNAME": each.unit,
                "DIRECTION": each.direction.upper(),
                "ENDUSECODE": each.end_use,
                "SERVICEPOINTID": point,
                **dates_of(install),
            }
            for point in points
            for install in closed(definition(self._inputs, ServicePoint, point).installs)
            for each in self.channels(install.device)
        ]
        return [{column: text for column, text in row.items() if text} for row in rows]
