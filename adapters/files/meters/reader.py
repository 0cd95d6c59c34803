"""The way in: picks a reader by content, unpacks archives, and names meters and the zone."""

import re
from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from os import PathLike
from pathlib import Path, PurePosixPath

from meterbook.adapters.files.meters.document import UNNAMED, Content, Document
from meterbook.adapters.files.meters.green_button import read_green_button
from meterbook.adapters.files.meters.nem12 import read_nem12
from meterbook.adapters.files.meters.nem13 import read_nem13
from meterbook.adapters.files.meters.nem_records import nem_format
from meterbook.adapters.files.tables import archive
from meterbook.adapters.files.text import decode, encoding_doubt, read_bytes
from meterbook.application.meter_files import MeterSource, ReadOptions
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.metering.channel import ChannelReadings, Direction, MeterFile
from meterbook.domain.values.unit import unit_named

NESTING_MAX = 2
NAME_CHARACTERS_MAX = 200
INTERVAL_MINUTES_MAX = 366 * 1440

_FRAME_NAME = "readings"
_NOT_DATA = re.compile(
    r"(^|/)(\.[^./]|__MACOSX/)|\.(pdf|html?|xslt?|xsd|md|png|jpe?g)$|readme", re.I
)
_NAME = re.compile(rf"[^\x00-\x1f\x7f-\x9f]{{1,{NAME_CHARACTERS_MAX}}}")
_XML = re.compile(r"\s*<[?!A-Za-z]")
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']((?!utf)[\w-]{1,40})["']""", re.I)

_Part = tuple[Document, Content]


def read_meter_file(source: MeterSource, options: ReadOptions) -> MeterFile:
    """Read a whole file or data frame, or raise InputError."""
    _check(options)
    if isinstance(source, str | PathLike):
        path = Path(source)
        data = read_bytes(path)
        whole = Document(path.name, options)
        parts = [_read(content, name, options) for name, content in _files(data, whole)]
        return _meter_file(whole, parts, sha256(data).hexdigest(), path.stem)
    from meterbook.adapters.files.meters.table import read_readings
    from meterbook.adapters.files.tables.frames import table_of_frame

    table, document = table_of_frame(source, _FRAME_NAME), Document(_FRAME_NAME, options)
    parts = [(document, read_readings(table, "data frame", document))]
    return _meter_file(Document(_FRAME_NAME, options), parts, table.fingerprint(), _FRAME_NAME)


def _check(options: ReadOptions) -> None:
    if options.unit is not None and not unit_named(options.unit):
        remedy = "Give --unit one such as kWh, Wh, kW, kVArh, m3 or therm."
        raise InputError(Fault(f"unknown unit {options.unit!r}", remedy=remedy))
    minutes = options.interval_minutes
    if minutes is not None and not 1 <= minutes <= INTERVAL_MINUTES_MAX:
        raise InputError(f"--interval-minutes must be from 1 to {INTERVAL_MINUTES_MAX}")
    if options.meter is not None and not options.meter.strip():
        raise InputError("--meter must not be blank")


def _files(data: bytes, whole: Document) -> Iterator[tuple[str, bytes]]:
    """The file itself, or the files in it. The limits hold for all levels together."""
    pending = [(whole.name, data, 0)]
    bytes_left, files_left = archive.UNZIPPED_BYTES_MAX, archive.MEMBERS_MAX
    while pending:
        name, data, depth = pending.pop()
        if archive.is_workbook(data) or not archive.is_archive(data):
            yield name, data
            continue
        if depth == NESTING_MAX or files_left < 0:
            cause = "the archive holds too many archives, one inside another"
            raise whole.refusal(cause, remedy="Unzip it, and give the files in it.")
        inside = []
        for member, content in archive.members(data, name, bytes_left):
            bytes_left, files_left = bytes_left - len(content), files_left - 1
            if not _NOT_DATA.search(member):
                inside.append((f"{name}/{member}" if member else name, content, depth + 1))
            elif not PurePosixPath(member).name.startswith("."):
                whole.warn(f"{member} is not meter data, and is left out", kind="other files")
        pending += reversed(inside)


def _read(data: bytes, name: str, options: ReadOptions) -> _Part:
    # The modules for tables are imported late because polars takes longer to load than most
    # NEM and Green Button files take to read.
    document = Document(name, options)
    workbook = archive.is_workbook(data)
    if workbook:
        from meterbook.adapters.files.tables.workbook import sheet_text

        text = sheet_text(data, name, options.sheet)
    else:
        declared = _DECLARED_ENCODING.match(data)
        encoding = options.encoding or (declared[1].decode() if declared else None)
        text = decode(data, name, encoding)
        if doubt := encoding_doubt(data, name, encoding):
            document.pass_on(doubt)
    if nem := nem_format(text):
        return document, (read_nem12 if nem == "NEM12" else read_nem13)(text, document)
    if _XML.match(text):
        return document, read_green_button(text, document)
    from meterbook.adapters.files.meters.table import read_readings
    from meterbook.adapters.files.tables.table import table_of_text

    table = table_of_text(text, name, None if workbook else options.separator)
    return document, read_readings(table, "Excel" if workbook else "CSV", document)


def _meter_file(whole: Document, parts: list[_Part], digest: str, stem: str) -> MeterFile:
    options = whole.options
    channels = _merged(parts, (options.meter or stem).strip())
    if not channels:
        raise whole.refusal("the file holds no readings", remedy="Check that it is the right file.")
    meters = {each.meter for _, content in parts for each in content.channels}
    if options.meter and not meters & {UNNAMED, options.meter}:
        whole.warn("--meter is ignored, because the file names its meters")
    zones = list(dict.fromkeys(content.zone for _, content in parts if content.zone))
    if len(zones) > 1 and not options.timezone:
        # Files for single months show only their own offset, which a named zone explains.
        zones.sort(key=lambda zone: zone.startswith("UTC"))
        cause = f"its files imply several zones, and {zones[0]} is used"
        whole.warn(cause, remedy="Choose another with --timezone.")
    return MeterFile(
        name=whole.name,
        sha256=digest,
        format=", ".join(dict.fromkeys(content.format for _, content in parts)),
        zone=options.timezone or (zones[0] if zones else "UTC"),
        channels=channels,
        warnings=(*whole.warnings, *(text for part, _ in parts for text in part.warnings)),
        zone_stated=bool(options.timezone or zones),
        meter_stated=bool(options.meter) or UNNAMED not in meters,
    )


def _merged(parts: list[_Part], default_meter: str) -> tuple[ChannelReadings, ...]:
    """Each channel once. Where the files of an archive share a time, the later one stands."""
    merged: dict[tuple[str, str], ChannelReadings] = {}
    for document, content in parts:
        for each in content.channels:
            if not len(each.series):
                cause = f"{each.meter} {each.channel.name} has no values, and is left out".strip()
                document.warn(cause, kind="empty channels")
                continue
            key = each.meter or default_meter, each.channel.name
            if flawed := next((text for text in key if not _NAME.fullmatch(text)), None):
                cause = f"the name {flawed[:40]!r} is too long, or holds a control character"
                raise document.refusal(cause, remedy=f"Keep it to {NAME_CHARACTERS_MAX} letters.")
            newer = _overlaid(merged[key], each, document) if key in merged else each
            merged[key] = replace(newer, meter=key[0])
        document.check_channels(len(merged))
    return tuple(merged.values())


def _overlaid(
    older: ChannelReadings, newer: ChannelReadings, document: Document
) -> ChannelReadings:
    was, now = older.channel, newer.channel
    place = f"{older.meter} {now.name}"
    exports = [channel.direction is Direction.EXPORT for channel in (was, now)]
    if (was.unit, was.cumulative, exports[0]) != (now.unit, now.cumulative, exports[1]):
        cause = f"{place} comes twice, in another unit or direction"
        raise document.refusal(cause, remedy="Give each channel a name of its own.")
    changed = newer.series.unlike(older.series)
    if changed.overlapped_by(older.series).any():
        cause = f"{place} has other values than an earlier file gave for the same time"
        if newer.meter == UNNAMED:
            raise document.refusal(cause, remedy="Unzip the files, and give each its --meter.")
        document.warn(f"{cause}, and the later ones stand", kind="repeated readings")
    channel = was if was.direction is Direction.NET else now
    return ChannelReadings(older.meter, channel, older.series.overlaid(newer.series))
