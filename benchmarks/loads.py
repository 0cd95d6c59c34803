"""Made-up 15-minute loads, the same on every run, and the tariff that they are billed under."""

import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

TARIFF = Path(__file__).resolve().parents[2] / "shared/data/urdb/608c4eec5457a357322165f8.json"
YEAR = 2018  # PySAM's year starts on a Monday and has no leap day.
DAYS = [date(YEAR, 1, 1) + timedelta(days=n) for n in range(365 + 31)]
_SHAPE = 1.2 + np.sin(np.linspace(-2, 4.28, 96))


def tariff(given: Path) -> Path:
    if not given.exists():
        sys.exit(f"{given} is missing. Give a URDB record with --tariff.")
    return given


def name_of(meter: int) -> str:
    return f"NMI{meter:07}"


def watt_hours(meter: int, days: int = 365) -> np.ndarray:
    """A row for each of the year's first days."""
    random = np.random.default_rng([YEAR, meter])
    return (random.uniform(5000, 60_000) * _SHAPE * random.uniform(0.6, 1.4, (days, 96))).astype(
        int
    )


def kilowatts(meter: int) -> list[float]:
    return (watt_hours(meter).ravel() * 0.004).tolist()


def nem12_lines(meters: range, first: int, end: int) -> Iterator[str]:
    yield "100,NEM12,201903010000,MDP,RETAILER\n"
    row = "300,%s," + "%.3f," * 96 + "A,,,20190301000000,\n"
    days = [f"{day:%Y%m%d}" for day in DAYS[first:end]]
    for meter in meters:
        yield f"200,{name_of(meter)},E1,1,E1,N1,S{meter},kWh,15,\n"
        for day, values in zip(days, (watt_hours(meter, end)[first:] / 1000).tolist(), strict=True):
            yield row % (day, *values)
    yield "900\n"


def write_nem12(path: Path, meters: range, first: int = 0, end: int = 365) -> None:
    with path.open("w") as file:
        file.writelines(nem12_lines(meters, first, end))


def agrees(total: object, lines: int, expected: float) -> bool:
    """PySAM does not round, so each line may be off by half a cent."""
    return abs(float(total) - expected) <= 0.005 * lines + 1e-6
