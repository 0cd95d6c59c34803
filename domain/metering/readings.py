"""Everything that one meter has measured, as uploads laid one over another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.channel import Channel, Direction
from meterbook.domain.metering.registers import reads_around
from meterbook.domain.metering.series import Series, joined
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value

LoadSeries = Callable[[str], Series]


class Origin(Value):
    """Where readings came from."""

    name: str
    sha256: str | None = None
    zone: str
    """The zone in which its local times were read."""


class Upload(Value):
    """Readings that were new, or that differed from those in force."""

    number: int
    channel: str
    blob: str
    period: Period
    readings: int
    corrected: int
    """How many of them took the place of an earlier reading."""
    origin: Origin


class ChannelOpened(Event):
    NAME = "channel_opened"
    meter: str
    channel: Channel

    def changes(self, state: Any) -> dict[str, Any]:
        return {"meter": self.meter, "channels": (*(state.channels if state else ()), self.channel)}


class ReadingsRecorded(Event):
    NAME = "recorded"
    upload: Upload

    def changes(self, state: Any) -> dict[str, Any]:
        return {"uploads": (*state.uploads, self.upload)}


class ReadingsState(Value):
    meter: str
    channels: tuple[Channel, ...]
    uploads: tuple[Upload, ...] = ()


@dataclass(frozen=True)
class InForce:
    """The readings that stand, and the uploads that they came from."""

    parts: dict[int, Series]

    @property
    def series(self) -> Series:
        parts = list(self.parts.values())
        return joined(parts) if len(parts) > 1 else parts[0] if parts else Series.empty()


class MeterReadings(Aggregate[ReadingsState]):
    KIND = "readings"
    STATE = ReadingsState
    LIFECYCLE: ClassVar = {ChannelOpened: Step(), ReadingsRecorded: Step()}

    @classmethod
    def stream(cls, meter: str) -> str:
        return f"{cls.KIND}:{meter}"

    def channel(self, name: str) -> Channel | None:
        channels = self.state.channels if self.version else ()
        return next((channel for channel in channels if channel.name == name), None)

    def uploads(self, channel: str) -> Iterator[Upload]:
        return (upload for upload in self.state.uploads if upload.channel == channel)

    def span(self, channel: str | None = None) -> Period:
        """From the first reading to the last, of one channel or of all."""
        uploads = self.uploads(channel) if channel else self.state.uploads
        return Period.spanning(upload.period for upload in uploads)

    def usage_span(self) -> Period | None:
        """The time for which there is usage. A register's ends as its last read is taken."""
        edges = [(self.span(each.name).seconds, each.cumulative) for each in self.state.channels]
        start = min(first for (first, _), _ in edges)
        end = max(last - cumulative for (_, last), cumulative in edges)
        return Period.of_seconds(start, end) if start < end else None

    def in_force(self, channel: str, period: Period, load: LoadSeries) -> InForce:
        """The readings that touch a period."""
        parts: dict[int, Series] = {}
        reach, (first, last) = period, period.seconds
        for upload in self.uploads(channel):
            # A reading that juts out of the period can be replaced by one that lies outside it.
            if upload.period.overlaps(reach):
                newer = load(upload.blob)
                start, end = upload.period.seconds
                for number, part in parts.items():
                    if len(part) and part.starts[0] < end and part.ends[-1] > start:
                        parts[number] = part[~part.overlapped_by(newer)]
                parts[upload.number] = part = newer.touching(period)
                if len(part) and (part.starts[0] < first or part.ends[-1] > last):
                    reach = Period.spanning([reach, part.span])
        return InForce({number: part for number, part in parts.items() if len(part)})

    def behind(self, name: str, period: Period, load: LoadSeries) -> InForce:
        """The readings that a period's usage rests on. For a register, those around it too."""
        channel = self.channel(name)
        if channel and channel.cumulative:
            reads = reads_around(self.in_force(name, self.span(name), load).series, period)
            period = reads.span
        return self.in_force(name, period, load)

    def open_channel(self, meter: str, channel: Channel, by: Cause) -> None:
        """Take on a new channel. Refuse one that means something else than it did before."""
        if not (known := self.channel(channel.name)):
            self._record(ChannelOpened, by, meter=meter, channel=channel)
        elif _meaning(known) != _meaning(channel):
            raise RefusedError(
                f"channel {channel.name} of meter {meter} holds {_meaning(known)}, "
                f"and these readings are {_meaning(channel)}"
            )

    def record(
        self,
        meter: str,
        channel: Channel,
        series: Series,
        origin: Origin,
        load: LoadSeries,
        keep: Callable[[Series], str],
        by: Cause,
    ) -> Upload | None:
        """Record the readings that differ from those in force, if there are any."""
        self.open_channel(meter, channel, by)
        standing = self.in_force(channel.name, series.span, load).series
        news = series.unlike(standing)
        if not len(news):
            return None
        upload = Upload(
            number=len(self.state.uploads) + 1,
            channel=channel.name,
            blob=keep(news),
            period=news.span,
            readings=len(news),
            corrected=int(news.overlapped_by(standing).sum()) if len(standing) else 0,
            origin=origin,
        )
        self._record(ReadingsRecorded, by, upload=upload)
        return upload


def _meaning(channel: Channel) -> str:
    side = "export" if channel.direction is Direction.EXPORT else "import"
    return f"{side} {'register reads' if channel.cumulative else 'usage'} in {channel.unit}"
