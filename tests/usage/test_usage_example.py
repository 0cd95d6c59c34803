import pytest

from support.examples import run_example
from support.utility import figures


def test_the_usage_example_ends_as_its_readme_says(tmp_path):
    with run_example("usage", tmp_path) as book:
        found = {
            (each.subscription, each.status): book.usage.show(each.id)
            for each in book.usage.list().usage
        }
        assert [each.status for each in book.seeders.list().seeders].count("error") == 1

    home_day = 38 * 0.2 + 10 * 0.9
    peak = 21 * 10 * 0.9  # January has 23 weekdays, and two of them are holidays.
    assert {
        key: {k: float(v) for k, v in figures(each).items()} for key, each in found.items()
    } == {
        ("EXCHANGED", "sent"): {"KWH": 244 + 310},
        ("EVENINGS", "subsequent_correction"): pytest.approx(
            {"KWH": 31 * home_day, "KWH_PEAK": peak, "KWH_OFF_PEAK": 31 * home_day - peak}
        ),
        ("EVENINGS", "sent"): pytest.approx(
            {"KWH": 31 * home_day + 10, "KWH_PEAK": peak + 10, "KWH_OFF_PEAK": 31 * home_day - peak}
        ),
        ("SOLAR", "sent"): pytest.approx({"KWH": 31 * 36 * 0.3, "KWH_EXPORT": 31 * 12 * 1.1}),
        ("SWITCHER", "sent"): pytest.approx(
            {"KWH": 31 * home_day, "KWH_PEAK": 9 * 9, "KWH_OFF_PEAK": 12 * home_day - 81}
        ),
        ("MILL", "approval_in_progress"): {"KWH": 31 * 120 * 40, "KW": 320, "KVA": 400},
        ("MILL", "calculation_deferred"): {},
        ("SILENT", "issue_detected"): {},
        ("MISREAD", "discarded"): {"KWH": 60440},
    }
    assert len(found["SWITCHER", "sent"].sub_transactions) == 2
    assert [found["EVENINGS", each].estimated for each in ("subsequent_correction", "sent")] == [
        True,
        False,
    ]
    assert (
        len((tmp_path / "meterbook-outbox/RETAILER-USAGE-000001.jsonl").read_text().splitlines())
        == 4
    )
