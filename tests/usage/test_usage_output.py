"""What the usage and readings commands tell a user."""

import io

import pytest

from meterbook.domain.errors import NotFoundError
from meterbook.entrypoints.cli.usage import show_seeder


def test_usage_with_date_breaks_also_shows_the_whole(utility, book, capsys):
    utility.set_up().measure("2025-01-01", "2025-02-01")
    show_seeder(
        book.usage.request("S1", start="2025-01-01", end="2025-02-01", breaks=["2025-01-11"])
    )
    parts, whole = capsys.readouterr().out.split("as a whole")
    assert ("240" in parts, "504" in parts, "744" in whole) == (True, True, True)


def test_exporting_a_channel_that_the_meter_lacks_names_those_it_has(utility, book):
    utility.measure("2025-01-01", "2025-01-02")
    with pytest.raises(NotFoundError, match=r"no channel 'E1'\. It has: kWh"):
        book.readings.export(io.StringIO(), "M1", channel="E1")
