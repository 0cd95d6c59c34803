"""Green Button (ESPI) XML: blocks of readings, tied by links to a reading type and usage point."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from meterbook.adapters.files.meters.dials import are_dials
from meterbook.adapters.files.meters.document import UNNAMED, Content, Document
from meterbook.adapters.files.meters.green_button_feed import Entry, entries_of
from meterbook.adapters.files.meters.green_button_links import Stream, streams_of
from meterbook.adapters.files.meters.green_button_zone import zone_of_parameters
from meterbook.adapters.files.meters.naming import channel_name
from meterbook.adapters.files.meters.readings import (
    MISSING,
    Readings,
    check_years,
    scaled,
    series_of,
)
from meterbook.adapters.files.meters.zones import zone_of_offsets
from meterbook.adapters.files.tables.digits import Decimals, NotANumberError, decimals
from meterbook.adapters.files.tables.spelling import offset_seconds
from meterbook.domain.metering.channel import Channel, ChannelReadings, Direction
from meterbook.domain.metering.series import Ints, Quality, Series
from meterbook.domain.values.unit import Unit, unit_named
from meterbook.domain.values.zone import DAY_SECONDS, HOUR_SECONDS, instant

_UNITS = {
    "31": "joule",
    "38": "W",
    "42": "m3",
    "61": "VA",
    "63": "VAr",
    "71": "VAh",
    "72": "Wh",
    "73": "VArh",
    "119": "ft3",
    "128": "gal",
    "132": "btu",
    "134": "litre",
    "169": "therm",
}
# Edited by hand; estimated by a reference day or by interpolation; questionable; forecast.
_QUALITIES = {"7": Quality.SUBSTITUTED} | dict.fromkeys(("8", "9", "10", "12"), Quality.ESTIMATED)
_FLOWS = {"4": Direction.NET, "19": Direction.EXPORT} | dict.fromkeys(
    ("", "0", "1"), Direction.IMPORT
)
_REGISTER_ACCUMULATIONS = ("1", "2", "3", "9")
_DELTA_ACCUMULATION = "4"
_POWER_MAX = 12
_MONTH_SECONDS_MIN = 20 * DAY_SECONDS


@dataclass(frozen=True)
class _Kind:
    meter: str
    unit: str
    direction: Direction
    cumulative: bool
    per_hour: bool


def read_green_button(text: str, document: Document) -> Content:
    entries = entries_of(text, document)
    streams = streams_of(entries, document)
    if not streams:
        cause = "this XML holds no Green Button interval readings"
        raise document.refusal(cause, remedy="Check that it is the download of usage data.")
    meters = _meters(streams, document)
    found: dict[_Kind, list[Readings]] = defaultdict(list)
    for stream in streams:
        if read := _read(stream, meters[stream.usage_point], document):
            found[read[0]].append(read[1])
    document.check_channels(len(found))
    channels = [
        _channel(kind, parts, found, document)
        for kind, parts in found.items()
        if not _is_redundant(kind, found, document)
    ]
    if not channels:
        raise document.refusal("no reading has a value, in a unit and flow that can be billed")
    return Content("Green Button", channels, _zone(entries, streams, channels, document))


def _meters(streams: list[Stream], document: Document) -> dict[Entry | None, str]:
    """A usage point's address names its meter, unless it is a mere position such as `1`."""
    points = list(dict.fromkeys(stream.usage_point for stream in streams))
    names: dict[Entry | None, str] = {}
    taken: set[str] = set()
    for position, point in enumerate(points, 1):
        owner, _, own = ["", "", "", *(point.address if point else "").split("/")][-3:]
        name = next((text for text in (own, f"{owner}-{own}") if _is_distinctive(text)), UNNAMED)
        if len(points) == 1:
            name = UNNAMED if document.options.meter else name
        elif name == UNNAMED or name in taken:
            prefix = document.options.meter or document.name.rsplit(".", 1)[0]
            name = f"{prefix}-{own or position}"
            name = f"{name}-{position}" if name in taken else name
        names[point] = name
        taken.add(name)
    return names


def _is_distinctive(text: str) -> bool:
    return len(text.replace("-", "").lstrip("0")) > 5 and len(re.findall("[0-9]", text)) > 3


def _read(stream: Stream, meter: str, document: Document) -> tuple[_Kind, Readings] | None:
    fields, line = stream.reading_type.fields, stream.reading_type.line or None
    code, direction = fields.get("uom", ""), _FLOWS.get(fields.get("flowDirection", ""))
    if direction is None or code not in (*_UNITS, "", "0"):
        what = f"unit code {code[:9]}" if direction else f"flow {fields['flowDirection'][:9]}"
        document.warn(f"readings of {what} are not usage, and are left out", line)
        return None
    readings = _readings(stream, document)
    unit = _unit(fields, line, document)
    order = readings.starts.argsort(kind="stable")
    present = readings[order[readings.quality[order] != MISSING]]
    if not len(present):
        return None
    values, _ = scaled(Decimals(present.digits, present.places), present.lines, document)
    accumulation = fields.get("accumulationBehaviour")
    cumulative = (
        not unit.per_hour
        and (accumulation != _DELTA_ACCUMULATION or bool(document.options.value_kind))
        and are_dials(
            values,
            int(present.lines[0]),
            document,
            labelled=accumulation in _REGISTER_ACCUMULATIONS,
            timed=True,
        )
    )
    if cumulative:
        present = replace(present, starts=present.ends, ends=present.ends + 1)
    kind = _Kind(meter, unit.name, direction, cumulative, unit.per_hour)
    return kind, present.converted(unit, document)


def _unit(fields: dict[str, str], line: int | None, document: Document) -> Unit:
    unit = document.unit(unit_named(_UNITS.get(fields.get("uom", ""), "")), line)
    power = fields.get("powerOfTenMultiplier") or "0"
    if not re.fullmatch(r"[+-]?[0-9]{1,2}", power) or abs(int(power)) > _POWER_MAX:
        cause = f"powerOfTenMultiplier is {power[:40]!r}, not from -{_POWER_MAX} to {_POWER_MAX}"
        raise document.refusal(cause, line, "Download the file again.")
    return replace(unit, power=unit.power + int(power))


def _readings(stream: Stream, document: Document) -> Readings:
    fields = stream.reading_type.fields
    starts, durations, values, codes, _ = zip(*stream.readings, strict=True)
    lines = np.array(stream.lines, np.int64)
    minutes = document.options.interval_minutes
    usual = fields.get("intervalLength") or (str(minutes * 60) if minutes else "")
    if not usual and fields.get("accumulationBehaviour") in _REGISTER_ACCUMULATIONS:
        usual = "0"
    begins = _seconds(list(starts), "start", lines, document)
    lengths = _seconds([text or usual for text in durations], "duration", lines, document)
    check_years(begins, lines, document)
    check_years(begins + lengths, lines, document)
    numbers = _numbers([text or "0" for text in values], "value", lines, document)
    default = fields.get("defaultQuality", "")
    qualities = {
        text: max(_QUALITIES.get(code, 0) for code in text.split() or [default])
        for text in set(codes)
    }
    quality = np.fromiter(map(qualities.__getitem__, codes), np.uint8)
    quality[~np.fromiter(map(bool, values), np.bool_)] = MISSING
    return Readings(begins, begins + lengths, numbers.digits, numbers.places, quality, lines)


def _numbers(texts: list[str], what: str, lines: Ints, document: Document) -> Decimals:
    try:
        # A comma would part one number into two.
        if "," in "".join(texts):
            at = next(index for index, text in enumerate(texts) if "," in text)
            raise NotANumberError(at, texts[at])
        return decimals(texts)
    except NotANumberError as error:
        cause = f"the {what} {error}" if texts[error.index] else f"the reading has no {what}"
        raise document.refusal(cause, lines[error.index], "Download the file again.") from None


def _seconds(texts: list[str], what: str, lines: Ints, document: Document) -> Ints:
    units, scale = scaled(_numbers(texts, what, lines, document), lines, document)
    whole: Ints = units // 10**scale
    return whole


def _is_redundant(kind: _Kind, found: dict[_Kind, list[Readings]], document: Document) -> bool:
    """Whether other readings hold the same energy better, so that both would bill it twice."""
    if kind.per_hour and replace(kind, per_hour=False) in found:
        what = "demand"
    elif kind.cumulative and replace(kind, cumulative=False) in found:
        what = "register"
    elif kind.direction is Direction.NET and all(
        replace(kind, direction=side) in found for side in (Direction.IMPORT, Direction.EXPORT)
    ):
        what = "net"
    elif kind.direction is not Direction.NET and _has_only_net(kind, found):
        what = kind.direction.value
    else:
        return False
    document.warn(f"{what} readings in {kind.unit} are left out: other readings hold that usage")
    return True


def _has_only_net(kind: _Kind, found: dict[_Kind, list[Readings]]) -> bool:
    present = {side for side in Direction if replace(kind, direction=side) in found}
    return Direction.NET in present and len(present) == 2


def _channel(
    kind: _Kind, parts: list[Readings], found: dict[_Kind, list[Readings]], document: Document
) -> ChannelReadings:
    direction = kind.direction
    if kind.cumulative:
        direction = Direction.IMPORT if direction is Direction.NET else direction
    elif direction is Direction.IMPORT and replace(kind, direction=Direction.EXPORT) not in found:
        direction = Direction.NET
    series = _finest(parts, document)
    if direction is Direction.EXPORT and series.values.max() <= 0:
        series = series.with_values(-series.values)
    name = channel_name(kind.unit, direction, kind.cumulative)
    channel = Channel(name=name, unit=kind.unit, direction=direction, cumulative=kind.cumulative)
    return ChannelReadings(kind.meter, channel, series)


def _finest(parts: list[Readings], document: Document) -> Series:
    """One series from all. Where usage comes both by the day and by the hour, the hours stand."""
    by_length: dict[int, list[Readings]] = defaultdict(list)
    for part in parts:
        usual = int(np.sort(part.ends - part.starts)[len(part) // 2])
        days = round(min(usual, _MONTH_SECONDS_MIN) / DAY_SECONDS)
        by_length[days * DAY_SECONDS or usual].append(part)
    whole = Series.empty()
    for length in sorted(by_length, reverse=True):
        finer = series_of(_abutted(Readings.joined(by_length[length]), document), document)
        if whole.overlapped_by(finer).any():
            document.warn("some usage comes at two interval lengths, and the shorter one stands")
        whole = whole.overlaid(finer)
    return whole


def _abutted(readings: Readings, document: Document) -> Readings:
    """Close the hour by which a long reading misses the next, where the clocks changed in it."""
    readings = readings[readings.starts.argsort(kind="stable")]
    following = np.append(readings.starts[1:], readings.ends[-1])
    long = readings.ends - readings.starts >= DAY_SECONDS - HOUR_SECONDS
    astray = long & (abs(following - readings.ends) == HOUR_SECONDS)
    if astray.any():
        cause = "a reading overlaps or misses the next by an hour, and now ends where that starts"
        document.warn(f"{cause} ({astray.sum()} in all)", readings.lines[astray.argmax()])
    return replace(readings, ends=np.where(astray, following, readings.ends))


def _zone(
    entries: list[Entry], streams: list[Stream], channels: list[ChannelReadings], document: Document
) -> str | None:
    if document.options.timezone or not channels:
        return None
    year = instant(max(each.series.starts[-1] for each in channels)).year
    stated = {
        tuple(entry.fields.items()): entry
        for entry in entries
        if entry.kind == "LocalTimeParameters"
    }
    if stated:
        if len(stated) > 1:
            cause = "the file has several LocalTimeParameters, and the first is used"
            document.warn(cause, remedy="Choose the zone with --timezone.")
        return zone_of_parameters(next(iter(stated.values())), year, document)
    marked = [
        (int(start), offset)
        for stream in streams
        for start, *_, text in stream.readings
        if text
        and re.fullmatch("[0-3]?[0-9]{1,9}", start)
        and (offset := offset_seconds(text)) is not None
    ]
    instants, offsets = np.array(marked, np.int64).reshape(-1, 2).T
    return zone_of_offsets(instants, offsets, document)
