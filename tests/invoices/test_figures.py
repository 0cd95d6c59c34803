"""How figures are written and drawn."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from babel import Locale

from meterbook.adapters.invoices.chart import bar_chart
from meterbook.adapters.invoices.wording import Wording
from meterbook.application.billing.invoice import Bar, Chart

ENGLISH = Wording(Locale("en"), "USD")


@pytest.mark.parametrize(
    ("rate", "currency", "text"),
    [
        ("0.2", "USD", "0.20"),
        ("0.123450", "USD", "0.12345"),
        ("0.333333333333", "USD", "0.33333333"),
        ("0.0000000001234", "USD", "0.000000000123"),
        ("1E+3", "JPY", "1,000"),
        ("-2", "KWD", "\N{MINUS SIGN}2.000"),
    ],
)
def test_a_rate_is_neither_shorter_than_money_nor_rounded_to_nothing(rate, currency, text):
    assert Wording(Locale("en"), currency).rate(Decimal(rate)) == text


def test_a_period_counts_wall_clock_days_and_gives_times_off_midnight():
    start = datetime(2025, 3, 30, tzinfo=ZoneInfo("Europe/Berlin"))
    short_day = SimpleNamespace(start=start, end=start.replace(day=31))
    assert (ENGLISH.period(short_day), ENGLISH.days(short_day)) == ("30 Mar 2025", "1")
    morning = SimpleNamespace(start=start, end=start.replace(hour=6))
    assert ENGLISH.period(morning) == "30 Mar 2025 00:00 to 30 Mar 2025 06:00"


def weekly(*values):
    edges = [datetime(2025, 1, 1, tzinfo=UTC) + timedelta(weeks=n) for n in range(len(values) + 1)]
    bars = [
        Bar(start=edges[n], end=edges[n + 1], value=value, estimated=False, is_on_this_bill=False)
        for n, value in enumerate(values)
    ]
    return bar_chart(ENGLISH, Chart(determinant="KWH", unit="kWh", bars=bars), "Energy")


@pytest.mark.parametrize(
    ("values", "baseline", "bars"),
    [
        ((50, 200), 100, [(75, 25), (0, 100)]),
        ((30, -10), 75, [(0, 75), (75, 25)]),
        ((0, 0), 100, [(100, 0), (100, 0)]),
    ],
)
def test_bars_are_in_proportion_and_start_at_zero(values, baseline, bars):
    chart = weekly(*values)
    assert (chart.baseline, [(each.top, each.height) for each in chart.columns]) == (baseline, bars)


def test_bars_in_one_month_are_named_by_their_last_day_and_large_ones_are_shortened():
    shown = [(each.label[0], each.figure) for each in weekly(1234, 12345678).columns]
    assert shown == [("to 7 Jan", "1,234"), ("to 14 Jan", "12.3M")]
