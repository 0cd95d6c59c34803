"""Functions that load the total of several channels: of a unit, a list or a group."""

from datetime import datetime

from meterbook.domain.metering.channel import Direction
from meterbook.domain.rating.functions.definition import Name, function
from meterbook.domain.rating.functions.interval_loads import back_from
from meterbook.domain.rating.metered import Customers, Served
from meterbook.domain.rating.runtime import factors, records
from meterbook.domain.rating.runtime.cuts import channels, places, totals
from meterbook.domain.rating.runtime.cuts.channels import curve_at, found_or_not
from meterbook.domain.rating.runtime.cuts.places import CutPlace, channel_place
from meterbook.domain.rating.runtime.intervals.curve import Curve
from meterbook.domain.rating.runtime.intervals.grid import period_of, regular
from meterbook.domain.rating.runtime.intervals.status import coded
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Handle, RunError, Value, to_date
from meterbook.domain.rating.tables import ACCOUNT_ID
from meterbook.domain.values.period import Period
from meterbook.domain.values.zone import HOUR_SECONDS


@function("INTDLOADUOM", steps=50)
def load_unit(run: Run, uom: str, end_use: str = "") -> Handle:
    """The total of the account's channels in a unit, and of an end use, in this period."""
    return found_or_not(run, f"UOM {uom}", totals.unit_curve(run, uom, end_use, run.inputs.billed))


@function("INTDLOADUOMDATES", steps=50)
def load_unit_dates(run: Run, uom: str, end_use: str, start: datetime, stop: datetime) -> Handle:
    """The total of the account's channels in a unit, and of an end use, between two times."""
    curve = totals.unit_curve(run, uom, end_use, period_of(run, start, stop))
    return found_or_not(run, f"UOM {uom}", curve)


@function("INTDLOADUOMHIST", back_from(2), steps=50)
def load_unit_periods(
    run: Run, uom: str, end_use: str = "", nearest: int | None = None, furthest: int | None = None
) -> Handle:
    """The total of the account's channels in a unit, and of an end use, over bill periods."""
    curve = totals.unit_curve(run, uom, end_use, totals.history_span(run, nearest, furthest))
    return found_or_not(run, f"UOM {uom}", totals.from_first_reading(run, curve))


def _behind(run: Run, determinant: str) -> list[Served]:
    if not (flow := totals.flow_of(determinant.strip().upper())) or flow[1]:
        raise RunError(f"{determinant[:64]} is no total of channels, as KWH and KWH_EXPORT are")
    return [
        each
        for each in totals.served(run, Customers(), run.inputs.billed)
        if each.counts and (each.channel.unit, each.direction) == (flow[0], flow[2])
    ]


@function("CHANNELNAMES", steps=50)
def channel_names(run: Run, source: Name) -> str:
    """The channels that add to a determinant in this period, in order, as in "E1,E2"."""
    used = (each for each in _behind(run, source) if each.series.values.any())
    return ",".join(sorted({each.channel.name.upper() for each in used}))


@function("INTDLOADNAMED", steps=50)
def load_named(run: Run, source: Name, channel: str) -> Handle:
    """The part of a determinant that the agreement's channels of one name measured."""
    name = channel.strip().upper()
    parts = [
        (Curve(name, coded(each.series), each.channel.unit), [each.period])
        for each in _behind(run, source)
        if each.channel.name.upper() == name
    ]
    return found_or_not(run, name, totals.totalled(run, name, parts, run.inputs.billed))


def _own_channels(run: Run) -> list[str]:
    rows = records.rows_of(run, records.table_named(run, "CHANNEL")).values()
    return [row["UIDCHANNEL"] for row in rows]


def _listed(run: Run, name: str) -> list[CutPlace]:
    where, _, own_name = name.rpartition(";")
    found = [channel_place(run, f"{where};{key}") for key in totals.keys_in(run, own_name)]
    owned = set(_own_channels(run))
    return [each for each in found if each.key in owned or not run.context.account]


def _list_total(run: Run, name: str, period: Period) -> Curve | None:
    return totals.places_total(run, name, _listed(run, name), period)


@function("INTDLOADLIST", steps=50)
def load_list(run: Run, channel_list: Name) -> Handle:
    """The total of the account's channels that are in a list, in this period."""
    return found_or_not(run, channel_list, _list_total(run, channel_list, run.inputs.billed))


@function("INTDLOADLISTDATES", steps=50)
def load_list_dates(run: Run, channel_list: Name, start: datetime, stop: datetime) -> Handle:
    """The total of the account's channels that are in a list, between two times."""
    curve = _list_total(run, channel_list, period_of(run, start, stop))
    return found_or_not(run, channel_list, curve)


@function("INTDLOADLISTHIST", back_from(1), steps=50)
def load_list_periods(
    run: Run, channel_list: Name, nearest: int | None = None, furthest: int | None = None
) -> Handle:
    """The total of the account's channels that are in a list, over a range of bill periods."""
    curve = _list_total(run, channel_list, totals.history_span(run, nearest, furthest))
    return found_or_not(run, channel_list, totals.from_first_reading(run, curve))


@function("INTDLOADLISTENERGY", steps=50)
def load_energy(run: Run, channel_list: Name | None = None) -> Handle:
    """The kWh of the account's or a list's cuts that start in this period, each of them whole."""
    period, name = run.inputs.billed, channel_list or "energy"
    sides: dict[CutPlace, Served | None]
    if channel_list:
        sides = dict.fromkeys(_listed(run, channel_list))
    else:
        every = totals.served(run, Customers(run.context.account), period)
        billed = (each for each in every if each.counts and each.direction is Direction.IMPORT)
        sides = {channel_place(run, each.channel.key): each for each in billed}
    parts: list[totals.Part] = []
    for place, served in sides.items():
        for span in channels.cut_periods(run, place):
            curve = curve_at(run, place, span) if period.start <= span.start < period.end else None
            if curve and curve.quantity_unit == "kWh":
                curve = channels.side_of(run, curve, served) if served else curve
                parts.append((curve.as_quantity(), [span]))
    whole = Period.spanning(spans[0] for _, spans in parts) if parts else period
    return found_or_not(run, name, totals.totalled(run, name, parts, whole))


@function("INTDLOADSP", steps=200)
def load_group(
    run: Run,
    group: Name,
    service_type: str = "",
    factor_code: str = "",
    start: Value = None,
    stop: Value = None,
) -> Handle:
    """The total of the accounts whose attribute AGGREGATIONGROUP names a group; 0s if none does."""
    where, _, name = group.strip().rpartition(";")
    if not name:
        raise RunError("INTDLOADSP needs the name of an aggregation group")
    first, last = (
        to_date(given or run.facts.cells[edge].value, run.zone)
        for given, edge in ((start, "BILL_START"), (stop, "BILL_STOP"))
    )
    period = period_of(run, first, last)
    accounts = records.rows_of(run, records.table_named(run, "ACCOUNT")).values()
    members = [
        r[ACCOUNT_ID] for r in accounts if r.get("AGGREGATIONGROUP", "").upper() == name.upper()
    ]
    if code := factors.code_in(factor_code).upper():
        table = records.table_named(run, "ACCTFACTORHIST")
        members = [
            key
            for key in members
            if any(
                row["CODE"].upper() == code and records.in_force(run, table, row, first, last)
                for row in records.rows_of(run, table, key).values()
            )
        ]
    kind = service_type.strip() or None
    found = [each for key in members for each in totals.served(run, Customers(key, kind), period)]
    units = [each.channel.unit for each in found]
    unit = units[0] if kind and units and "kWh" not in units else "kWh"
    if not found:
        count = -((period.seconds[0] - period.seconds[1]) // HOUR_SECONDS)
        zeros = regular(run, period.seconds[0], HOUR_SECONDS, count, 0)
        return found_or_not(run, name, Curve(name[:64], zeros, unit))
    if places.table_named(where) == places.STANDARD:
        return found_or_not(run, name, totals.served_total(run, name, found, period, unit))
    keys = (f"{where};{each.channel.key}" for each in found if each.channel.unit == unit)
    curve = totals.places_total(run, name, [channel_place(run, key) for key in keys], period)
    return found_or_not(run, name, curve)
