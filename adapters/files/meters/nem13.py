"""NEM13: each 250 record states the quantity used between two reads of a register."""

from collections import defaultdict

import numpy as np

from meterbook.adapters.files.meters.document import Content, Document
from meterbook.adapters.files.meters.nem_records import (
    MARKET_ZONE,
    RESEND,
    channel_key,
    fields_of,
    market_time,
    quality_of,
    records,
    unit_of,
)
from meterbook.adapters.files.meters.readings import MISSING, Readings, series_of
from meterbook.adapters.files.tables.digits import NotANumberError, decimals
from meterbook.domain.metering.channel import Channel, ChannelReadings, Direction
from meterbook.domain.metering.series import summed
from meterbook.domain.values.unit import Unit

_REGISTER, _SERIAL, _DIRECTION = 3, 6, 7
_PREVIOUS_TIME, _PREVIOUS_QUALITY, _CURRENT_TIME, _CURRENT_QUALITY = 9, 10, 14, 15
_QUANTITY, _UNIT = 18, 19
# The indicator is from the market's side, which "exports" what a customer imports.
_DIRECTIONS = {"E": Direction.IMPORT, "I": Direction.EXPORT}

_Row = tuple[int, list[str]]


def read_nem13(text: str, document: Document) -> Content:
    streams: dict[tuple[str, str], list[_Row]] = defaultdict(list)
    for line, record in records(text, document):
        fields = fields_of(record, _UNIT + 1)
        if fields[0] == "250":
            streams[channel_key(fields, line, document)].append((line, fields))
            document.check_channels(len(streams))
        elif fields[0] != "550":
            cause = f"{fields[0][:40]!r} is not a NEM13 record: 100, 250, 550 or 900"
            raise document.refusal(cause, line, "Remove or correct the line.")
    channels = [_channel(*key, rows, document) for key, rows in streams.items()]
    return Content("NEM13", channels, MARKET_ZONE)


def _channel(meter: str, suffix: str, rows: list[_Row], document: Document) -> ChannelReadings:
    registers: dict[tuple[str, str], dict[Unit, list[_Row]]] = defaultdict(dict)
    kinds: set[tuple[str, Direction]] = set()
    for line, fields in rows:
        direction = _DIRECTIONS.get(fields[_DIRECTION].upper())
        if direction is None:
            cause = f"the direction is {fields[_DIRECTION][:40]!r}, not E or I"
            raise document.refusal(cause, line, RESEND)
        unit = unit_of(fields[_UNIT], line, document)
        kinds.add((unit.name, direction))
        if len(kinds) > 1:
            cause = f"{meter} {suffix} changes its unit or direction"
            raise document.refusal(cause, line, RESEND)
        register = fields[_SERIAL].lstrip("0"), fields[_REGISTER].lstrip("0")
        registers[register].setdefault(unit, []).append((line, fields))
    # A register's later record revises its earlier one, while other registers add to it.
    parts = [
        series_of(
            Readings.joined([_readings(rows, unit, document) for unit, rows in by_unit.items()]),
            document,
            later_stands=True,
        )
        for by_unit in registers.values()
    ]
    series = summed(parts)
    if len(series) < sum(map(len, parts)):
        cause = f"{meter} {suffix} has several registers for the same time, which were added up"
        document.warn(cause, kind="added registers")
    name, direction = kinds.pop()
    return ChannelReadings(meter, Channel(name=suffix, unit=name, direction=direction), series)


def _readings(rows: list[_Row], unit: Unit, document: Document) -> Readings:
    lines = np.array([line for line, _ in rows], np.int64)
    try:
        numbers = decimals([fields[_QUANTITY] or "0" for _, fields in rows])
    except NotANumberError as error:
        raise document.refusal(f"the quantity {error}", lines[error.index], RESEND) from None
    starts, ends = (
        np.array([market_time(fields[at], line, document) for line, fields in rows], np.int64)
        for at in (_PREVIOUS_TIME, _CURRENT_TIME)
    )
    quality = np.array([_quality(*row, document) for row in rows], np.uint8)
    for line, fields in rows:
        if fields[_QUANTITY].startswith("-") and fields[_DIRECTION].upper() == "E":
            cause = "the quantity consumed is negative, and is taken without its sign"
            document.warn(cause, line, kind="negative quantities")
    readings = Readings(starts, ends, abs(numbers.digits), numbers.places, quality, lines)
    # The opening read of a new meter is sent as nothing used in no time.
    return readings[(starts != ends) | (numbers.digits != 0)].converted(unit, document)


def _quality(line: int, fields: list[str], document: Document) -> int:
    """A quantity is as good as the worse of its two reads."""
    if not fields[_QUANTITY]:
        return MISSING
    flags = fields[_PREVIOUS_QUALITY] or "A", fields[_CURRENT_QUALITY]
    return max(quality_of(flag, line, document) for flag in flags)
