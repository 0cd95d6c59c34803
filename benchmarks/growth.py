"""How time and memory grow with the input, and with the history that a store holds.

python benchmarks/growth.py [--meters 1000] [--transactions 100000] [--only cycle|feed|bill]
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import bank
import loads
import utility
from harness import METERBOOK, quietly, timed

from meterbook import Meterbook

TRANSACTIONS_AN_ACCOUNT = 100


def tell(what: str, before: tuple, after: tuple) -> None:
    times = f"{before[0]:6.1f} to{after[0]:6.1f} s ({after[0] / before[0]:4.1f} times)"
    memory = f"{before[1]:5.0f} to{after[1]:5.0f} MB ({after[1] / before[1]:3.1f} times)"
    print(f"{what:<44}{times}{memory}", flush=True)


def tell_both(what: str, small: tuple, large: tuple, aged: tuple) -> None:
    """The two sizes tell how much of a run is start-up."""
    fixed = max(10 * small[0] - large[0], 0) / 9
    tell(f"{what}, ten times the input", small, large)
    tell(f"{what}, after a year", small, aged)
    tell("  without start-up", *((each[0] - fixed, each[1]) for each in (small, aged)))


def on_copy(store: Path, run) -> tuple:
    """The quicker of two runs, each on a copy."""
    copy = store.with_name("copy.db")
    return min(run(str(shutil.copy(store, copy)))[:2] for _ in range(2))


def bill(folder: Path, options: argparse.Namespace) -> None:
    found = []
    for meters in (options.meters // 100, options.meters // 10):
        loads.write_nem12(folder / "year.csv", range(meters))
        words = ["bill", folder / "year.csv", "--tariff", options.tariff, "--json"]
        found.append(timed([*METERBOOK, *map(str, words), "--db", f"{folder}/{meters}.db"]))
    tell("bill, ten times the meters", *found)


def cycle(folder: Path, options: argparse.Namespace) -> None:
    found = []
    for meters in (options.meters * 10, options.meters):
        store = folder / f"{meters}.db"
        utility.set_up(str(store), folder, meters, options.tariff)
        utility.measure(str(store), folder, meters, 1)
        found.insert(0, on_copy(store, lambda copy: utility.cycle(copy, 1)))
    for month in range(1, 13):
        utility.cycle(str(store), month)
        utility.measure(str(store), folder, meters, month + 1)
    tell_both("A cycle", *found, on_copy(store, lambda copy: utility.cycle(copy, 13)))


def feed(folder: Path, options: argparse.Namespace) -> None:
    file, fed, canceled = folder / "feed.csv", [], []

    def measure(store: Path) -> None:
        fed.append(on_copy(store, lambda copy: bank.charge(copy, file)))
        shutil.move(store.with_name("copy.db"), folder / "fed.db")
        with Meterbook.open(folder / "fed.db") as book:
            last = max(book.feeds.list().feeds, key=lambda each: each.uploaded)
        cancel = [*METERBOOK, "feeds", "cancel", last.id, "--json", "--db"]
        canceled.append(on_copy(folder / "fed.db", lambda copy: timed([*cancel, copy])))

    for count in (options.transactions * 10, options.transactions):
        store, accounts = folder / f"{count}.db", count // TRANSACTIONS_AN_ACCOUNT
        bank.set_up(store, folder, accounts)
        bank.write_feed(file, count, accounts, "2026-01")
        measure(store)
    for month in range(1, 13):
        bank.charge(
            store, bank.write_feed(folder / "past.csv", count, accounts, f"2025-{month:02}")
        )
        day = f"{2025 + month // 12}-{month % 12 + 1:02}-01"
        quietly("batch", "run", "billing", "--date", day, "--db", store)
    measure(store)
    for what, (large, small, aged) in (("A feed", fed), ("Canceling it", canceled)):
        tell_both(what, small, large, aged)


def main() -> None:
    parts = {each.__name__: each for each in (bill, cycle, feed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=1000)
    parser.add_argument("--transactions", type=int, default=100_000)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--tariff", type=Path, default=loads.TARIFF)
    options = parser.parse_args()
    options.tariff = loads.tariff(options.tariff).resolve()
    for name in [options.only] if options.only else parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), options)


if __name__ == "__main__":
    main()
