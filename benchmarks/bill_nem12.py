"""`meterbook bill` beside nemreader plus PySAM, as whole processes on one generated NEM12 file.

    python benchmarks/bill_nem12.py [--meters 100] [--rounds 3] [--tariff URDB.json] [--db URL]

Meterbook records everything and commits it; the peers store nothing.
"""

import argparse
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from processes import timed

HERE = Path(__file__).resolve().parent
TARIFF = HERE.parents[1] / "shared/data/urdb/608c4eec5457a357322165f8.json"
YEAR = 2018  # PySAM's year starts on a Monday and has no leap day.


def write_nem12(path: Path, meters: int) -> None:
    random = np.random.default_rng(2018)
    days = [date(YEAR, 1, 1) + timedelta(days=n) for n in range(365)]
    shape = 1.2 + np.sin(np.linspace(-2, 4.28, 96))
    with path.open("w") as file:
        file.write("100,NEM12,201901010000,MDP,RETAILER\n")
        for meter in range(meters):
            file.write(f"200,NMI{meter:07},E1,1,E1,N1,S{meter},kWh,15,\n")
            load = random.uniform(5, 60) * shape * random.uniform(0.6, 1.4, (len(days), 96))
            for day, values in zip(days, load.tolist(), strict=True):
                cells = ",".join(f"{value:.3f}" for value in values)
                file.write(f"300,{day:%Y%m%d},{cells},A,,,20190101000000,\n")
        file.write("900\n")


def check_agreement(ours: dict, theirs: dict) -> None:
    assert len(ours["bills"]) == 12 * len(theirs)
    for bill in ours["bills"]:
        expected = theirs[bill["account"]][int(bill["start"][5:7]) - 1]
        assert abs(float(bill["total"]) - expected) <= 0.005 * len(bill["lines"]), (bill, expected)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=100)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--tariff", type=Path, default=TARIFF)
    parser.add_argument(
        "--db", help="an empty store to use, for one round; default: new SQLite files"
    )
    options = parser.parse_args()
    if not options.tariff.exists():
        sys.exit(f"{options.tariff} is missing. Give a URDB record with --tariff.")

    with tempfile.TemporaryDirectory() as folder:
        usage, tariff = str(Path(folder, "usage.csv")), str(options.tariff)
        write_nem12(Path(usage), options.meters)
        bill = [sys.executable, "-m", "meterbook", "bill", usage, "--tariff", tariff, "--json"]
        ours, theirs = [], []
        for round_ in range(1 if options.db else options.rounds):
            ours.append(timed([*bill, "--db", options.db or f"{folder}/{round_}.db"]))
            theirs.append(timed([sys.executable, str(HERE / "peer_pysam.py"), usage, tariff]))
            check_agreement(ours[-1][2], theirs[-1][2])

    medians = [np.median([run[:2] for run in runs], axis=0) for runs in (ours, theirs)]
    print(f"{options.meters} meter-years of 15-minute data; all monthly totals agree")
    for name, (seconds, megabytes) in zip(("meterbook", "nemreader + PySAM"), medians, strict=True):
        print(f"{name:<20}{seconds:7.2f} s{megabytes:7.0f} MB")
    print(f"meterbook is {medians[1][0] / medians[0][0]:.1f} times as fast")


if __name__ == "__main__":
    main()
