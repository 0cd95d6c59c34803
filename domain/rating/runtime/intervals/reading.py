"""The cuts in a file of interval data, in the layouts that INTDEXPORT writes."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from html import unescape
from itertools import pairwise
from typing import Any

import numpy as np

from meterbook.domain.errors import InputError
from meterbook.domain.metering.series import SCALE_MAX, Ints, Series
from meterbook.domain.rating.runtime.curve import Curve, Fact
from meterbook.domain.rating.runtime.intervals.attributes import half_hours_west, unit_of
from meterbook.domain.rating.runtime.intervals.exact import narrowed
from meterbook.domain.rating.runtime.intervals.grid import end_of, filled, regular
from meterbook.domain.rating.runtime.intervals.status import CODES, MISSING, OF_QUALITY, Ranks
from meterbook.domain.rating.runtime.intervals.writing import CSV_HEADING, LSE_NUMBERS, Texts
from meterbook.domain.rating.runtime.outside import file_name, read_text
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import RunError, parse_number
from meterbook.domain.values.zone import zone_named

_CUT_STEPS = 300
_LENGTHS_MAX = 64
"""Turning quantities into rates takes a pass for each length."""
_STANDARD_NAMES = {"EST": "EST5EDT", "CST": "CST6CDT", "MST": "MST7MDT", "PST": "PST8PDT"}
_TIME = r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)([-+]\d\d:\d\d)"
_NUMBER = r"(-?\d{1,18}(?:\.\d{0,9})?|-?\.\d{1,9}|)"
_CSV_ROW = (
    rf"(?am)^([^,\n]{{1,130}},[^,\n]{{1,130}}),{_TIME},{_TIME},{_NUMBER},([^,\n]{{0,20}}),"
    r"(\w{0,6}),(actual|final|substituted|estimated|)(?:,([ A-Z0-9]?))?$"
)
_XML_CUT = r'\s*<cut recorder="([^"]{0,800})" channel="([^"]{0,800})" unit="([^"]{0,40})">'
_XML_ROW = rf'(?a)<i start="{_TIME}" end="{_TIME}" value="{_NUMBER}" status="([ A-Z0-9]?)"/>'
_LSE_VALUE = rf"(?a),{_NUMBER},([ A-Z0-9]?),\d{{0,14}}(?=,|\Z)"


def format_of(name: str) -> str:
    if (suffix := name.strip().rpartition(".")[2].upper()) not in _READERS:
        raise RunError(f'"{name[:80]}" must be a file whose name ends in .lse, .csv or .xml')
    return suffix


def cuts_in(run: Run, name: str) -> list[Curve]:
    reader, text = _READERS[format_of(name)], read_text(run, name)
    if ("cuts of", text) not in run.kept:
        run.spend(len(text) // 32)
        try:
            run.kept["cuts of", text] = list(reader(run, text.replace("\r\n", "\n")))
        except (ValueError, OverflowError, InputError) as error:
            raise RunError(f"{file_name(name)} is not interval data: {error}") from None
    found: list[Curve] = run.kept["cuts of", text]
    return found


def _columns(run: Run, pattern: str, text: str, expected: int) -> list[Texts]:
    run.spend(_CUT_STEPS + expected)
    rows = re.findall(pattern, text)
    if len(rows) != expected or not rows:
        raise ValueError(
            "a cut has no intervals, or one that is not laid out as INTDEXPORT does it"
        )
    return [np.array(column) for column in zip(*rows, strict=True)]


def _seconds(clocks: Texts, offsets: Texts) -> Ints:
    signed = np.strings.replace(offsets, ":", "").astype(np.int64)
    minutes = np.sign(signed) * (abs(signed) // 100 * 60 + abs(signed) % 100)
    seconds: Ints = clocks.astype("datetime64[s]").astype(np.int64) - 60 * minutes
    return seconds


def _ranks(codes: Texts) -> Ranks:
    letters, which = np.unique(codes, return_inverse=True)
    ranks: Ranks = np.array([CODES.index(each or " ") for each in letters], np.uint8)[which]
    return ranks


def _series(starts: Ints, ends: Ints, numbers: Texts, ranks: Ranks) -> Series:
    whole, _, fraction = np.strings.partition(np.strings.lstrip(numbers, "-"), ".")
    units = np.strings.add("0", whole).astype(np.int64).astype(object) * 10**SCALE_MAX
    units += np.strings.ljust(fraction, SCALE_MAX, "0").astype(np.int64).astype(object)
    if len(np.unique(ends - starts)) > _LENGTHS_MAX:
        raise ValueError(f"a cut has intervals of over {_LENGTHS_MAX} different lengths")
    ranks = np.where(numbers == "", MISSING, ranks)
    like = Series.of(starts, ends, np.zeros_like(starts), 0, ranks)
    return narrowed(like, np.where(np.strings.startswith(numbers, "-"), -units, units))


def _cut(run: Run, key: Sequence[str], unit: str, whole: Series, **more: Fact) -> Curve:
    run.spend(_CUT_STEPS)
    recorder, channel = (each.strip().removeprefix("'") for each in key)
    facts = {"RECORDER": recorder, "CHANNEL": parse_number(channel) or channel, **more}
    curve = Curve(f"{recorder},{channel}", whole, unit or None, unit.endswith("/h"))
    with suppress(RunError):  # Any other unit stays as the file spells it.
        known, is_rate = unit_of(unit)
        curve = replace(curve, unit=known, is_rate=is_rate)
    curve = curve.remade(run, filled(run, whole), "", facts=facts)
    return replace(curve, lacks=f"{curve.name} in a file") if len(curve.missing) else curve


def _of_csv(run: Run, text: str) -> Iterator[Curve]:
    before, *blocks = re.split(rf"(?m)^{CSV_HEADING.removesuffix(',status')}(?:,status)?$", text)
    if before.strip():
        raise ValueError(f"its first line is not {CSV_HEADING}")
    for block in filter(None, map(str.strip, blocks)):
        keys, *times, numbers, units, flows, qualities, codes = _columns(
            run, _CSV_ROW, block, block.count("\n") + 1
        )
        starts, ends = _seconds(*times[:2]), _seconds(*times[2:])
        named = [qualities == each for each in ("final", "substituted", "estimated")]
        ranks = np.where(codes == "", np.select(named, list(OF_QUALITY[1:])), _ranks(codes))
        changes = np.flatnonzero((keys[1:] != keys[:-1]) | (units[1:] != units[:-1])) + 1
        for first, end in pairwise([0, *changes.tolist(), len(keys)]):
            own = slice(first, end)
            whole = _series(starts[own], ends[own], numbers[own], ranks[own])
            flow = {"import": "D", "export": "R"}.get(flows[first], " ")
            yield _cut(run, str(keys[first]).split(","), str(units[first]), whole, DC_FLOW=flow)


def _of_xml(run: Run, text: str) -> Iterator[Curve]:
    *blocks, rest = text.split("</cut>")
    for block in [*blocks, rest] if rest.strip() else blocks:
        if block is rest or not (head := re.match(_XML_CUT, block)):
            raise ValueError("it must hold only cut elements, each with recorder, channel and unit")
        *times, numbers, codes = _columns(run, _XML_ROW, block, block.count("<") - 1)
        whole = _series(_seconds(*times[:2]), _seconds(*times[2:]), numbers, _ranks(codes))
        recorder, channel, unit = map(unescape, head.groups())
        yield _cut(run, (recorder, channel), unit, whole)


def _of_lse(run: Run, text: str) -> Iterator[Curve]:
    for block in filter(str.strip, re.split(r"(?m)^(?=00000001,)", text)):
        lines = re.findall(r"(?m)^0{6}(\d\d),(.*)$", block)
        run.spend(2 * len(lines))
        records = {int(sort): [*line.split(","), *[""] * 13] for sort, line in lines}
        if not {1, 2} <= records.keys() or not 0 < len(records[2][6]) < 9:
            raise ValueError("a cut lacks its record 00000001, or 00000002 with its SPI")
        rows = (row.rstrip() for row in re.findall(r"(?m)^1\d{7}(,.*)$", block))
        # Some writers put one more comma after the last interval of a row.
        data = "".join(row.removesuffix(",") if row.count(",") % 3 == 1 else row for row in rows)
        numbers, codes = _columns(run, _LSE_VALUE, data, -(-data.count(",") // 3))
        own = dict(each.partition("=")[::2] for each in records.get(29, ()))
        start, stop = (_lse_time(run, records, text) for text in records[1][2:4])
        step, start = int(records[2][6]), start.replace(fold=own.get("PASS") == "2")
        grid = regular(run, int(start.timestamp()), step, len(numbers))
        if all(abs(end_of(stop.replace(fold=n)) - grid.ends[-1]) >= step for n in (0, 1)):
            raise ValueError(f"the {len(numbers)} values of a cut do not end at its stop time")
        whole = _series(grid.starts, grid.ends, numbers, _ranks(codes))
        unit = own.get("UNIT", records[2][7])[:20]
        yield _cut(run, records[1][:2], unit, whole, **_lse_facts(records))


def _lse_time(run: Run, records: dict[int, list[str]], text: str) -> datetime:
    """In the zone that the file names, else so many half hours west of UTC, else the bill's."""
    name, west = records[2][12].strip(), records[2][9].strip()
    zone = _lse_zone(name)
    time = datetime.strptime(text.strip(), "%Y%m%d%H%M%S").replace(tzinfo=zone or run.zone)
    saving = time.dst() or timedelta()
    own = standard = (time.utcoffset() or timedelta()) - saving
    if not zone and west.isdecimal() and Decimal(west) != half_hours_west(run):
        standard = -timedelta(minutes=30) * ((int(west) + 23) % 48 - 23)
    if records[1][4] == "N":
        return time.replace(tzinfo=timezone(standard))
    return time if standard == own else time.replace(tzinfo=timezone(standard + saving))


def _lse_zone(name: str) -> tzinfo | None:
    try:
        return zone_named(_STANDARD_NAMES.get(name, name)) if name else None
    except InputError:
        return None


def _lse_facts(records: dict[int, list[str]]) -> dict[str, Any]:
    numbers = {
        name: parse_number(text) for name, text in zip(LSE_NUMBERS, records[2], strict=False)
    }
    added = (each.partition("=") for sort in range(30, 40) for each in records.get(sort, ())[:8])
    return {
        **{name: number for name, number in numbers.items() if number is not None},
        **{f"U.{name.strip().upper()}": text for name, equals, text in added if name and equals},
        "DSTPARTICIPANT": records[1][4] or "Y",
        "DESCRIPTOR": records.get(3, [""])[0],
        "ORIGIN": records.get(4, ["", ""])[1] or "M",
    }


_READERS: dict[str, Callable[[Run, str], Iterator[Curve]]] = {
    "LSE": _of_lse,
    "CSV": _of_csv,
    "XML": _of_xml,
}
