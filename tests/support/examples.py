"""Runs an example's script as a user would."""

import os
import subprocess
import sys
from pathlib import Path

from meterbook import Meterbook

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def run_example(name, folder):
    """From another directory, on a store of its own. Gives that store, opened."""
    store = folder / "example.db"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "METERBOOK_DB": str(store)}
    script = [EXAMPLES / name / "run.sh"]
    ran = subprocess.run(
        script, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return Meterbook.open(store)
