"""`meterbook bill` beside nemreader plus PySAM, as whole processes on one generated NEM12 file.

    python benchmarks/bill_nem12.py [--meters 100] [--rounds 3] [--tariff URDB.json] [--db URL]

Meterbook records everything and commits it; the peers store nothing.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import loads
import numpy as np
from harness import HERE, METERBOOK, timed


def check_agreement(ours: dict, theirs: dict) -> None:
    assert len(ours["bills"]) == 12 * len(theirs)
    for bill in ours["bills"]:
        expected = theirs[bill["account"]][int(bill["start"][5:7]) - 1]
        assert loads.agrees(bill["total"], len(bill["lines"]), expected), (bill, expected)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=100)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--tariff", type=Path, default=loads.TARIFF)
    parser.add_argument(
        "--db", help="an empty store to use, for one round; default: new SQLite files"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        usage, tariff = str(Path(folder, "usage.csv")), str(loads.tariff(options.tariff))
        loads.write_nem12(Path(usage), range(options.meters))
        bill = [*METERBOOK, "bill", usage, "--tariff", tariff, "--json"]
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
