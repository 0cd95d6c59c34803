"""Meterbook's long-running commands, as real processes, and what the tests need of the machine."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pytest


def lacking(what):
    pytest.fail(what) if os.environ.get("CI") else pytest.skip(what)


@contextmanager
def running(log, *words, **environment):
    """Once it has printed its first line, which is its `greeting`."""
    command = [sys.executable, "-m", "meterbook", *map(str, words)]
    with (
        log.open("a") as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, env=os.environ | environment
        ) as process,
    ):
        try:
            process.greeting = process.stdout.readline().strip()
            assert process.greeting, log.read_text()
            yield process
        finally:
            process.kill()


@contextmanager
def serving(log, db, *words, **environment):
    with running(log, "serve", "--port", 0, "--db", db, *words, **environment) as process:
        process.url = process.greeting.split()[-1]
        yield process
