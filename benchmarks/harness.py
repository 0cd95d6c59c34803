"""Runs and times whole processes, on stores that go afterwards."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

HERE = Path(__file__).resolve().parent
METERBOOK = [sys.executable, "-m", "meterbook"]
POSTGRES = os.environ.get("METERBOOK_TEST_POSTGRES", "postgresql://postgres@127.0.0.1/postgres")

# On Linux a child's peak memory starts at its parent's, so a small parent goes between.
_BETWEEN = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:]).pid, 0)
open(sys.argv[1], "w").write(str(usage.ru_maxrss))
sys.exit(os.waitstatus_to_exitcode(status))
"""


def timed(command: list[str]) -> tuple[float, float, dict]:
    """Seconds, the peak megabytes of its largest process, and the JSON that it printed."""
    with tempfile.NamedTemporaryFile() as peak:
        between = [sys.executable, "-S", "-c", _BETWEEN, peak.name]
        started = time.perf_counter()
        done = subprocess.run([*between, *command], stdout=subprocess.PIPE, check=True)
        seconds = time.perf_counter() - started
        megabytes = int(peak.read()) / (2**20 if sys.platform == "darwin" else 2**10)
        return seconds, megabytes, json.loads(done.stdout)


def quietly(*words: object) -> None:
    subprocess.run([*METERBOOK, *map(str, words)], check=True, stdout=subprocess.DEVNULL)


@contextmanager
def schema(server: str):
    """The URL of an empty schema, which goes afterwards."""
    import psycopg

    name = f"meterbook_bench_{uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE SCHEMA {name}")
        try:
            yield f"{server}{'&' if '?' in server else '?'}options=-csearch_path%3D{name}"
        finally:
            connection.execute(f"DROP SCHEMA {name} CASCADE")
