"""A recorded monthly cycle, beside PySAM's time for as many meter-months, unrecorded.

python benchmarks/cycle.py [--meters 10000] [--workers 2] [--rounds 3] [--tariff URDB.json]
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path
from time import perf_counter

import loads
import numpy as np
import utility
from peer_pysam import Model

from meterbook import Meterbook


def theirs(model: Model, meter_years: int) -> tuple[float, list[float]]:
    """Its seconds, without making the loads, and each meter's January."""
    seconds, totals = 0.0, []
    for load in map(loads.kilowatts, range(meter_years)):
        began = perf_counter()
        totals.append(model.monthly_totals(load)[0])
        seconds += perf_counter() - began
    return seconds, totals


def check_agreement(store: Path, meters: int, expected: list[float]) -> None:
    with Meterbook.open(store) as book:
        bills = book.billing.list(status="complete").bills
        assert [each.number for each in bills] == list(range(1, meters + 1))
        for bill, total in zip(bills, expected, strict=False):
            assert loads.agrees(bill.total, len(book.billing.show(bill.id).lines), total)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=10_000)
    parser.add_argument("--workers", type=int, default=min(os.cpu_count() or 1, 12))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--tariff", type=Path, default=loads.TARIFF)
    options = parser.parse_args()
    tariff = loads.tariff(options.tariff).resolve()
    model, peer, runs = Model(tariff), [], {count: [] for count in (1, options.workers)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ready, store = folder / "ready.db", folder / "store.db"
        utility.set_up(str(ready), folder, options.meters, tariff)
        utility.measure(str(ready), folder, options.meters, 1)
        for _ in range(options.rounds):
            seconds, expected = theirs(model, max(options.meters // 12, 1))
            peer.append(seconds)
            for workers, figures in runs.items():
                shutil.copy(ready, store)
                figures.append(utility.cycle(str(store), 1, workers)[:2])
                check_agreement(store, options.meters, expected)

    print(f"A cycle of {options.meters:,} meters; the {len(expected):,} that PySAM priced agree")
    for workers, figures in runs.items():
        seconds, megabytes = np.median(figures, axis=0)
        ratio = f"{seconds / np.median(peer):6.1f} times PySAM's time"
        print(f"meterbook, --workers {workers:<3}{seconds:7.2f} s{megabytes:7.0f} MB each{ratio}")
    print(f"{'PySAM':<24}{np.median(peer):7.2f} s")


if __name__ == "__main__":
    main()
