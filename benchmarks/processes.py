"""Times whole processes."""

import json
import os
import subprocess
import sys
import tempfile
import time


def timed(command: list[str]) -> tuple[float, float, dict]:
    """Seconds, peak megabytes, and the JSON that a process printed."""
    with tempfile.TemporaryFile() as out:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=out)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{command} exited with {process.returncode}")
        out.seek(0)
        return (
            seconds,
            usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
            json.load(out),
        )
