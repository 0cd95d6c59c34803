"""A feed from CSV to completed charges, beside the same steps as set-based SQL in PostgreSQL.

    python benchmarks/feeds.py [--transactions 1000000] [--accounts 10000] [--rounds 3]

Each side is one process, starts with its accounts and prices in place, and commits every step.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from subprocess import DEVNULL, run
from uuid import uuid4

import numpy as np
import psycopg
import yaml
from processes import timed

HERE = Path(__file__).resolve().parent
POSTGRES = os.environ.get("METERBOOK_TEST_POSTGRES", "postgresql://postgres@127.0.0.1/postgres")
METERBOOK = [sys.executable, "-m", "meterbook"]
MIX = {"ACH": 0.80, "WIRE": 0.05, "CHECK": 0.10, "INTERNAL": 0.025, "INQUIRY": 0.025}
ROWS_AT_ONCE = 20_000
BOTH_COMMANDS = """
import contextlib, io, sys
from meterbook.entrypoints.cli.main import main

store, feed = sys.argv[1:]
with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
    main(["feeds", "upload", feed, "--source", "core", "--db", store])
main(["feeds", "aggregate", "--json", "--db", store])
"""


def write_feed(path: Path, transactions: int, accounts: int) -> None:
    """A little at a time: a child's peak memory counts this process's."""
    random = np.random.default_rng(2025)
    with path.open("w") as file:
        file.write("id,date,account,type,amount,currency\n")
        for first in range(0, transactions, ROWS_AT_ONCE):
            count = min(ROWS_AT_ONCE, transactions - first)
            columns = (
                random.integers(1, 32, count).tolist(),
                random.integers(0, accounts, count).tolist(),
                random.choice(list(MIX), count, p=list(MIX.values())).tolist(),
                random.integers(100, 2_000_000, count).tolist(),
            )
            file.writelines(
                f"T{first + n},2025-03-{day:02},A{key},{kind},{cents // 100}.{cents % 100:02},USD\n"
                for n, (day, key, kind, cents) in enumerate(zip(*columns, strict=True))
            )


def write_config(path: Path, accounts: int) -> None:
    config = yaml.safe_load((HERE.parent / "examples/bank/config.yaml").read_text())
    keys = [f"A{n}" for n in range(accounts)]
    config["accounts"] = [{"id": key, "price_lists": "WITH_WIRES"} for key in keys]
    config["service_agreements"] = [{"id": f"{key}-FEES", "account": key} for key in keys]
    path.write_text(yaml.dump(config))


@contextmanager
def schema(server: str):
    """The URL of an empty schema, which goes afterwards."""
    name = f"meterbook_bench_{uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE SCHEMA {name}")
        try:
            yield f"{server}{'&' if '?' in server else '?'}options=-csearch_path%3D{name}"
        finally:
            connection.execute(f"DROP SCHEMA {name} CASCADE")


def ours(store: str, feed: Path) -> tuple[float, float, dict]:
    seconds, megabytes, done = timed([sys.executable, "-c", BOTH_COMMANDS, store, str(feed)])
    return seconds, megabytes, done["transactions"]


def our_charges(store: str) -> list[tuple]:
    listed = run(
        [*METERBOOK, "charges", "list", "--db", store, "--json"], capture_output=True, check=True
    )
    charges = json.loads(listed.stdout)["charges"]
    return sorted((c["account"], c["product"], c["count"], c["amount"] or "") for c in charges)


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

    runs = {"meterbook on SQLite": [], "meterbook on PostgreSQL": [], "staged SQL": []}
    with tempfile.TemporaryDirectory() as name:
        feed, config, empty, store = (Path(name, e) for e in ("f.csv", "c.yaml", "0.db", "1.db"))
        write_feed(feed, options.transactions, options.accounts)
        write_config(config, options.accounts)
        apply = [*METERBOOK, "config", "apply", str(config), "--db"]
        run([*apply, str(empty)], check=True, stdout=DEVNULL)
        for round_ in range(1, options.rounds + 1):
            with schema(options.postgres) as own, schema(options.postgres) as peer:
                shutil.copy(empty, store)
                run([*apply, own], check=True, stdout=DEVNULL)
                found = [ours(str(store), feed), ours(own, feed)]
                seconds, statuses = theirs(peer, feed, options.accounts)
                for each, figures in zip(runs.values(), [*found, (seconds, np.nan)], strict=True):
                    each.append(figures[:2])
                assert found[0][2] == found[1][2] == statuses, (found, statuses)
                if round_ == options.rounds:
                    assert our_charges(str(store)) == our_charges(own) == their_charges(peer)

    print(
        f"{options.transactions:,} transactions, {options.accounts:,} accounts; all charges agree"
    )
    peer_seconds = np.median(runs["staged SQL"], axis=0)[0]
    for name, each in runs.items():
        seconds, megabytes = np.median(each, axis=0)
        ratio = f"{megabytes:7.0f} MB{peer_seconds / seconds:6.1f} times as fast"
        print(f"{name:<26}{seconds:7.2f} s{'' if np.isnan(megabytes) else ratio}")


if __name__ == "__main__":
    main()
