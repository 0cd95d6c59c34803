"""The worked forms give what a calculation by hand does."""

from datetime import datetime, timedelta
from decimal import Decimal

import pytest

FOLDER = "examples/tariffs"


@pytest.fixture
def total(book, files, pytestconfig):
    def billed(form, text):
        tariff = pytestconfig.rootpath / FOLDER / form
        (bill,) = book.bill([files.write("m.csv", text)], tariff, periods=periods(text)).bills
        assert bill.status == "complete"
        return bill.total

    def periods(text):
        return "readings" if text.startswith("start,end") else None

    return billed


def july(step, value):
    times = (
        datetime.fromisoformat("2025-07-01") + timedelta(minutes=n)
        for n in range(0, 31 * 1440, step)
    )
    return "start,kwh\n" + "".join(f"{at.isoformat()},{value(at)}\n" for at in times)


def test_capacity_takes_one_peak_a_day(total):
    # Hours of 8 and 7 kWh on one day, then 4 and 2: the mean is 4.67, and not 6.33.
    peaks = {(3, 8): 4, (3, 18): 3.5, (9, 7): 2, (20, 7): 1}
    text = july(30, lambda at: peaks.get((at.day, at.hour), 0.5))
    assert total("capacity.rate", text) == 210 + Decimal("0.42") * (740 + 21)


def test_called_days_are_critical_in_the_evening_alone(total):
    # July 2025 has 23 weekdays, of which two were called.
    want = Decimal("0.95") * 10 + Decimal("0.28") * 105 + Decimal("0.14") * (744 - 115)
    assert total("critical_peak.rate", july(60, lambda _: 1)) == want


def test_gas_is_priced_by_its_energy(total):
    # 90 m3 are 1,004.7438 kWh: 63.70, and 29 days are 9.18. VAT on 72.88 is 3.64.
    text = "start,end,m3\n2025-01-10 00:00,2025-02-08 00:00,90\n"
    assert total("gas.rate", text) == Decimal("76.52")


def test_water_above_the_budget_costs_more(total):
    # In June, 18 m3 indoors and 10.8 outdoors.
    want = Decimal("19.80") + Decimal("17.28") + Decimal("38.08") + 14
    assert total("water.rate", "start,end,m3\n2025-06-01 00:00,2025-07-01 00:00,40\n") == want
