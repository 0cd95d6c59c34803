"""Runs an example's script as a user would, but with each `meterbook` command in this process.

Starting Python for every command would take most of the time. `.ci/check-installs` does that.
"""

import os
import subprocess
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

from meterbook import Meterbook
from support.shell import meterbook

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"

# It sends its directory, rate folder and arguments on one line, and waits for the exit status.
STAND_IN = """#!/usr/bin/env bash
printf '%s\\0' "$PWD" "${{METERBOOK_RATE_FILES:-}}" "$@" >&{asks}; echo >&{asks}
read -r status <&{answers}
cat "$0.out"
exit "$status"
"""


def run_example(name, folder):
    """From another directory, on a store of its own. Gives that store, opened."""
    store, command = folder / "example.db", folder / "meterbook"
    (asked, asks), (answers, answered) = os.pipe(), os.pipe()
    command.write_text(STAND_IN.format(asks=asks, answers=answers), "utf-8")
    command.chmod(0o755)
    environment = {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}", "METERBOOK_DB": str(store)}
    with chdir(folder), patch.dict(os.environ, environment):
        script = subprocess.Popen([EXAMPLES / name / "run.sh"], pass_fds=(asks, answers))
        for each in (asks, answers):
            os.close(each)
        with script, os.fdopen(asked) as lines, os.fdopen(answered, "w") as statuses:
            for line in lines:
                directory, os.environ["METERBOOK_RATE_FILES"], *words, _ = line.split("\0")
                with chdir(directory):
                    ran = meterbook(*words)
                command.with_suffix(".out").write_text(ran.out, "utf-8")
                print(ran.err, end="")
                print(ran.status, file=statuses, flush=True)
    assert script.returncode == 0
    return Meterbook.open(store)
