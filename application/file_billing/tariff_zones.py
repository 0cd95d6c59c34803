"""Finds the local zone of meters that are billed on an Australian plan.

NEM12 times are UTC+10 in every state, but a plan's days and hours are those of the home.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from meterbook.application.commands.runner import CommandRunner
from meterbook.application.definitions.lookup import referring
from meterbook.application.ports.meter_files import MeterFileReader, ReadOptions
from meterbook.application.ports.tariff_files import TariffFile
from meterbook.application.readings.intake import Intake, read_files
from meterbook.domain.errors import InputError
from meterbook.domain.metering.channel import MeterFile
from meterbook.domain.metering.site import Device, ServicePoint
from meterbook.domain.values.zone import local

_BY_NMI = {
    "4|7001|N[A-G]": "Australia/Sydney",
    "6|V[A-E]": "Australia/Melbourne",
    "3|Q[A-G]": "Australia/Brisbane",
    "2|SA": "Australia/Adelaide",
    "8000|T0": "Australia/Hobart",
}
"""By how a National Metering Identifier starts."""
_BOTH_SEASONS = (datetime(2025, 1, 1, tzinfo=UTC), datetime(2025, 7, 1, tzinfo=UTC))


def read_for(
    tariffs: Iterable[TariffFile],
    read: MeterFileReader,
    sources: Any,
    options: ReadOptions,
    commands: CommandRunner | None,
) -> Intake:
    """As `read_files`, but in the home's zone where a tariff needs it and no one names it."""
    plans = [each.zones for each in tariffs if each.zones is not None]
    if options.timezone or not plans:
        return read_files(read, sources, options, commands)
    sources = list(sources) if hasattr(sources, "__next__") else sources
    intake = read_files(read, sources, options, commands)
    offered = list(dict.fromkeys(zone for each in plans for zone in each))
    stored = _stored_zones(intake.meters, commands)
    chosen = {meter: _zone_of(meter, intake, stored.get(meter), plans) for meter in intake.meters}
    zones = list(dict.fromkeys(zone for zone, _ in chosen.values()))
    if len(set(map(_clock, zones))) > 1:
        raise InputError(
            f"the meters are in {' and '.join(zones)}. Bill each by itself, or give --timezone."
        )
    zone, why = chosen[intake.meters[0]]
    if all(map(_is_in_market_time, intake.files)):
        intake = Intake([replace(each, zone=zone) for each in intake.files])
    elif any(each.zone != zone for each in intake.files):
        intake = read_files(read, sources, options.model_copy(update={"timezone": zone}), commands)
    others = [each for each in offered if _clock(each) != _clock(zone)]
    doubt = f", though the plan is offered in {' and '.join(others)}" if others else ""
    if others or why:
        intake.warnings.append(
            f"billed in the time zone {zone}{why}{doubt}. "
            "If the meter is in another, give --timezone and use a new store."
        )
    return intake


def _stored_zones(meters: Sequence[str], commands: CommandRunner | None) -> dict[str, str]:
    points = commands.read(lambda w: referring(w, ServicePoint, Device, meters)) if commands else {}
    return {
        meter: point.timezone
        for meter, found in points.items()
        for point in found
        if not point.timezone_guessed
    }


def _zone_of(
    meter: str, intake: Intake, stored: str | None, plans: Sequence[Sequence[str]]
) -> tuple[str, str]:
    """With the reason, if it was inferred."""
    file = intake.deliveries[meter][0].file
    if (stored or "").startswith("Australia/"):
        return stored or "", ""
    if not stored and file.zone.startswith("Australia/") and not file.zone_guessed:
        return file.zone, ""
    is_nmi = _is_in_market_time(file) and len(meter) in (10, 11)
    by_nmi = (zone for start, zone in _BY_NMI.items() if is_nmi and re.match(start, meter))
    likeliest = list(dict.fromkeys(each[0] for each in plans if each))
    if zone := next(by_nmi, None):
        why = f", as the NMI {meter} tells"
    elif len(set(map(_clock, likeliest))) == 1:
        zone, why = likeliest[0], ", where the plan is offered"
    else:
        raise InputError(
            f"neither the meter {meter} nor the plan tells its time zone. Give --timezone, such "
            f"as {', '.join(likeliest or _BY_NMI.values())}."
        )
    if stored and _clock(stored) != _clock(zone):
        raise InputError(
            f"meter {meter} is stored in the zone {stored}, but its local time is {zone}{why}. "
            f"Use another store, or give --timezone {stored} to bill by that clock."
        )
    return stored or zone, why


def _is_in_market_time(file: MeterFile) -> bool:
    return file.format in ("NEM12", "NEM13")


def _clock(zone: str) -> tuple[timedelta | None, ...]:
    return tuple(local(each, zone).utcoffset() for each in _BOTH_SEASONS)
