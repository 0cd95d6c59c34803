"""Everything that one meter has measured, as uploads laid one over another."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, ClassVar, Protocol

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.channel import Channel, Direction
from meterbook.domain.metering.series import Series, joined
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value

_READ_WINDOW_MAX = timedelta(days=32)

LoadSeries = Callable[[str], Series]


class Blobs(Protocol):
    def series(self, name: str) -> Series: ...

    def keep_series(self, series: Series) -> str: ...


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
    is_estimate: bool = False
    """Our own estimate. It lies over what was measured, and gives way to what comes later."""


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

    def uploads(self, channel: str, *, estimates: bool = True) -> list[Upload]:
        found = [each for each in self.state.uploads if each.channel == channel]
        if not any(each.is_estimate for each in found):
            return found
        # An estimated register read could contradict any later real one, so that retires it.
        known = self.channel(channel)
        newest = max(each.number for each in found if not each.is_estimate)
        since = newest if known and known.cumulative else 0
        return [
            each for each in found if not each.is_estimate or (estimates and each.number > since)
        ]

    def blobs_in(self, period: Period) -> list[str]:
        return [each.blob for each in self.state.uploads if each.period.overlaps(period)]

    def span(self, channel: str | None = None, *, estimates: bool = False) -> Period:
        """From the first reading to the last, of one channel or of all."""
        return Period.spanning(
            each.period
            for each in self.state.uploads
            if channel in (None, each.channel) and (estimates or not each.is_estimate)
        )

    def usage_span(self) -> Period | None:
        """The time for which there is usage. A register's ends as its last read is taken."""
        edges = [(self.span(each.name).seconds, each.cumulative) for each in self.state.channels]
        start = min(first for (first, _), _ in edges)
        end = max(last - cumulative for (_, last), cumulative in edges)
        return Period.of_seconds(start, end) if start < end else None

    def reach(self, upload: Upload) -> Period:
        """The time whose usage an upload can change. A register read's goes to its neighbours."""
        channel = self.channel(upload.channel)
        if not (channel and channel.cumulative):
            return upload.period
        own = upload.period
        others = [each for each in self.state.uploads if each.channel == upload.channel]
        measured = [each.period for each in others if not each.is_estimate]
        before = max((p.end for p in measured if p.end <= own.start), default=own.start)
        after = min((p.start for p in measured if p.start >= own.end), default=own.end)
        near = Period(
            start=min(before, own.start - _READ_WINDOW_MAX),
            end=max(after, own.end + _READ_WINDOW_MAX),
        )
        shaken = (each.period for each in others if each.is_estimate or each.period.overlaps(own))
        whole = Period.spanning([near, *shaken])
        return Period(start=whole.start - timedelta(seconds=1), end=whole.end)

    def in_force(
        self, channel: str, period: Period, load: LoadSeries, *, estimates: bool = True
    ) -> InForce:
        """The readings that touch a period."""
        parts: dict[int, Series] = {}
        reach, (first, last) = period, period.seconds
        for upload in self.uploads(channel, estimates=estimates):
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
        self, channel: str, series: Series, origin: Origin, blobs: Blobs, by: Cause
    ) -> Upload | None:
        """Record the readings that differ from what was measured before, if there are any."""
        standing = self.in_force(channel, series.span, blobs.series, estimates=False).series
        news = series.unlike(standing)
        if not len(news):
            return None
        corrected = int(news.overlapped_by(standing).sum()) if len(standing) else 0
        return self._upload(channel, news, origin, blobs, by, corrected=corrected)

    def record_estimate(
        self, channel: str, series: Series, origin: Origin, blobs: Blobs, by: Cause
    ) -> Upload:
        return self._upload(channel, series, origin, blobs, by, corrected=0, is_estimate=True)

    def _upload(
        self, channel: str, series: Series, origin: Origin, blobs: Blobs, by: Cause, **more: Any
    ) -> Upload:
        upload = Upload(
            number=len(self.state.uploads) + 1,
            channel=channel,
            blob=blobs.keep_series(series),
            period=series.span,
            readings=len(series),
            origin=origin,
            **more,
        )
        self._record(ReadingsRecorded, by, upload=upload)
        return upload


def _meaning(channel: Channel) -> str:
    side = "export" if channel.direction is Direction.EXPORT else "import"
    return f"{side} {'register reads' if channel.cumulative else 'usage'} in {channel.unit}"
