"""A feed from CSV to completed charges, beside the same steps as set-based SQL in PostgreSQL.

    python benchmarks/feeds.py [--transactions 1000000] [--accounts 10000] [--rounds 3]

Each side is one process, starts with its accounts and prices in place, and commits every step.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import bank
import numpy as np
import psycopg
from harness import HERE, METERBOOK, POSTGRES, schema, timed


def our_charges(store: str) -> list[tuple]:
    charges = timed([*METERBOOK, "charges", "list", "--db", store, "--json"])[2]["charges"]
    return sorted((c["account"], c["product"], c["count"], c["amount"] or "") for c in charges)


def afterwards(store: str) -> dict[str, tuple]:
    commands = {
        "listing the charges": ["charges", "list"],
        "billing them": ["billing", "run", "--date", "2025-04-01"],
    }
    return {
        name: timed([*METERBOOK, *words, "--db", store, "--json"])[:2]
        for name, words in commands.items()
    }


def theirs(url: str, feed: Path, accounts: int) -> tuple[float, dict]:
    with psycopg.connect(url, autocommit=True) as connection:
        setup = (HERE / "peer_tables.sql").read_text().replace(":accounts", str(accounts))
        connection.execute(setup)
    seconds, _, statuses = timed([sys.executable, str(HERE / "peer_sql.py"), url, str(feed)])
    return seconds, statuses


def their_charges(url: str) -> list[tuple]:
    query = "SELECT account, product, count, coalesce(amount::text, '') FROM charge"
    with psycopg.connect(url) as connection:
        return sorted(connection.execute(query).fetchall())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transactions", type=int, default=1_000_000)
    parser.add_argument("--accounts", type=int, default=10_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--postgres", default=POSTGRES, help="a server on which to make schemas")
    options = parser.parse_args()

    runs = {
        "meterbook on SQLite": [],
        "meterbook on PostgreSQL": [],
        "staged SQL": [],
        "DuckDB, grouping alone": [],
    }
    with tempfile.TemporaryDirectory() as name:
        feed, empty, store = (Path(name, each) for each in ("f.csv", "0.db", "1.db"))
        bank.write_feed(feed, options.transactions, options.accounts)
        bank.set_up(empty, Path(name), options.accounts)
        for round_ in range(1, options.rounds + 1):
            with schema(options.postgres) as own, schema(options.postgres) as peer:
                shutil.copy(empty, store)
                bank.set_up(own, Path(name), options.accounts)
                found = [bank.charge(store, feed), bank.charge(own, feed)]
                limit = timed([sys.executable, str(HERE / "peer_duckdb.py"), str(feed)])
                assert limit[2]["transactions"] == options.transactions
                seconds, statuses = theirs(peer, feed, options.accounts)
                for each, figures in zip(
                    runs.values(), [*found, (seconds, np.nan), limit], strict=True
                ):
                    each.append(figures[:2])
                assert found[0][2] == found[1][2] == statuses, (found, statuses)
                if round_ == options.rounds:
                    assert our_charges(str(store)) == our_charges(own) == their_charges(peer)
                    after = afterwards(str(store))

    print(
        f"{options.transactions:,} transactions, {options.accounts:,} accounts; all charges agree"
    )
    peer_seconds = np.median(runs["staged SQL"], axis=0)[0]
    for name, each in runs.items():
        seconds, megabytes = np.median(each, axis=0)
        ratio = f"{megabytes:7.0f} MB{peer_seconds / seconds:6.1f} times as fast"
        print(f"{name:<26}{seconds:7.2f} s{'' if np.isnan(megabytes) else ratio}")
    for name, (seconds, megabytes) in after.items():
        ratio = f"{seconds / found[0][0]:6.1f} of the feed's time"
        print(f"{name:<26}{seconds:7.2f} s{megabytes:7.0f} MB{ratio}")


if __name__ == "__main__":
    main()
