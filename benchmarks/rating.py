"""Rating alone, on one core, beside PySAM with its model reused. Both have the readings in memory.

python benchmarks/rating.py [--meters 200] [--rounds 5] [--tariff URDB.json]
"""

import argparse
from datetime import date
from decimal import localcontext
from pathlib import Path
from statistics import median
from time import perf_counter

import loads
import numpy as np
from peer_pysam import Model

from meterbook.adapters.files.tariffs.reader import read_tariff_file
from meterbook.domain.metering.series import Series
from meterbook.domain.rating.contract import Rating, RatingInputs
from meterbook.domain.rating.form import RateForm, compile_form
from meterbook.domain.values.number import ARITHMETIC
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity

YEAR = Period.of_days(date(loads.YEAR, 1, 1), date(loads.YEAR + 1, 1, 1), "UTC")
MONTHS = YEAR.months("UTC")


def series_of(meter: int) -> Series:
    starts = np.arange(*YEAR.seconds, 900)
    return Series.of(starts, starts + 900, loads.watt_hours(meter).ravel(), 3)


def rated(form: RateForm, year: Series) -> list[Rating]:
    """Each month's determinants, and its lines with all that explains them."""
    found = []
    for month in MONTHS:
        curve = year.cut(month)
        peak = curve.peak()
        determinants = (
            Quantity(name="KWH", value=curve.total(), unit="kWh"),
            Quantity(name="KW", value=peak.value, unit="kW", at=peak.at),
        )
        found.append(
            form.rate(RatingInputs(month, "UTC", "USD", determinants, curve={"KWH": curve}.get))
        )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=200)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--tariff", type=Path, default=loads.TARIFF)
    options = parser.parse_args()
    tariff = loads.tariff(options.tariff)
    form, model = compile_form(read_tariff_file(tariff).source, tariff.name), Model(tariff)
    ours, theirs = (
        [make(n) for n in range(options.meters)] for make in (series_of, loads.kilowatts)
    )
    rounds = []
    with localcontext(ARITHMETIC):
        for _ in range(options.rounds):
            began = perf_counter()
            bills = [[(e.total, len(e.lines)) for e in rated(form, each)] for each in ours]
            between = perf_counter()
            totals = [model.monthly_totals(each) for each in theirs]
            rounds.append((between - began, perf_counter() - between))
    for own, expected in zip(bills, totals, strict=True):
        assert all(loads.agrees(*bill, total) for bill, total in zip(own, expected, strict=True))
    own, peer = (1000 * median(side) / options.meters for side in zip(*rounds, strict=True))
    print(f"Rating {options.meters} meter-years; all monthly totals agree")
    print(f"meterbook {own:7.2f} ms a meter-year\nPySAM     {peer:7.2f} ms a meter-year")
    print(f"meterbook is {peer / own:.1f} times as fast")


if __name__ == "__main__":
    main()
