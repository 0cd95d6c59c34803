"""Public data lives beside the repository, in ../shared/data. Tests that need it skip without."""

import json
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"

needs_public_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")


def expected(folder):
    """A folder's expected.json, or nothing when the data is absent."""
    path = DATA / folder / "expected.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
