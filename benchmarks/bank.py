"""A made-up bank, at the prices of `examples/bank`."""

import sys
from pathlib import Path

import numpy as np
import yaml
from harness import HERE, quietly, timed

MIX = {"ACH": 0.80, "WIRE": 0.05, "CHECK": 0.10, "INTERNAL": 0.025, "INQUIRY": 0.025}
_ROWS_AT_ONCE = 20_000
_BOTH_COMMANDS = """
import contextlib, io, sys
from meterbook.entrypoints.cli.main import main

store, feed, *more = sys.argv[1:]
with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
    main(["feeds", "upload", feed, "--source", "core", "--db", store])
main(["feeds", "aggregate", "--json", "--db", store, *more])
"""


def write_feed(path: Path, transactions: int, accounts: int, month: str = "2025-03") -> Path:
    random = np.random.default_rng(int(month.replace("-", "")))
    with path.open("w") as file:
        file.write("id,date,account,type,amount,currency\n")
        for first in range(0, transactions, _ROWS_AT_ONCE):
            count = min(_ROWS_AT_ONCE, transactions - first)
            columns = (
                random.integers(1, 29, count).tolist(),
                random.integers(0, accounts, count).tolist(),
                random.choice(list(MIX), count, p=list(MIX.values())).tolist(),
                random.integers(100, 2_000_000, count).tolist(),
            )
            file.writelines(
                f"{month}-{n},{month}-{day:02},A{key},{kind},{cents // 100}.{cents % 100:02},USD\n"
                for n, (day, key, kind, cents) in enumerate(zip(*columns, strict=True), first)
            )
    return path


def set_up(store: object, folder: Path, accounts: int) -> None:
    config = yaml.safe_load((HERE.parent / "examples/bank/config.yaml").read_text())
    keys = [f"A{n}" for n in range(accounts)]
    config["accounts"] = [{"id": key, "price_lists": "WITH_WIRES"} for key in keys]
    config["service_agreements"] = [{"id": f"{key}-FEES", "account": key} for key in keys]
    (folder / "bank.yaml").write_text(yaml.dump(config))
    quietly("config", "apply", folder / "bank.yaml", "--db", store)


def charge(store: object, feed: Path, *more: str) -> tuple[float, float, dict]:
    """Upload and aggregate, in one process."""
    command = [sys.executable, "-c", _BOTH_COMMANDS, str(store), str(feed), *more]
    seconds, megabytes, done = timed(command)
    return seconds, megabytes, done["transactions"]
