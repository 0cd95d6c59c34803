"""The public URDB tariffs, against totals that this project did not calculate with its engine."""

import csv
import json
from collections import Counter
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache

import numpy as np
import pytest

from meterbook.adapters.files.tariffs.reader import read_tariff_file
from meterbook.domain.metering.series import Series
from meterbook.domain.rating.contract import BILL_TOTAL, PastPeriod, RatingInputs
from meterbook.domain.rating.form import compile_form
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from support.public_data import DATA, expected, needs_public_data

pytestmark = needs_public_data

EXPECTED = expected("urdb")
TARIFFS = sorted(path.stem for path in (DATA / "urdb").glob("*.json") if path.stem != "expected")
MONTHS = Period.of_days(date(2018, 1, 1), date(2019, 1, 1), "UTC").months("UTC")


@cache
def readings(load):
    with (DATA / "loads" / f"{load}.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    return [(datetime.fromisoformat(at).replace(tzinfo=UTC), Decimal(kwh)) for at, kwh in rows]


@cache
def monthly_series(load):
    starts = np.array([int(at.timestamp()) for at, _ in readings(load)])
    units = [int(kwh * 10**6) for _, kwh in readings(load)]
    series = Series.of(starts, starts + starts[1] - starts[0], units, 6)
    return [series.cut(month) for month in MONTHS]


def year_of_bills(label, load, folder=DATA / "urdb"):
    tariff = read_tariff_file(folder / f"{label}.json")
    form, history, bills = compile_form(tariff.source, label), [], []
    for month, net in zip(MONTHS, monthly_series(load), strict=True):
        curves = {"KWH": net.imported()}
        if net.values.min() < 0:
            curves["KWH_EXPORT"] = net.exported()
        values = {name: curve.total() for name, curve in curves.items()}
        values["KW"] = curves["KWH"].peak().value
        determinants = [Quantity(name=name, value=value) for name, value in values.items()]
        past = history[: form.history_depth]
        bill = form.rate(RatingInputs(month, "UTC", "USD", determinants, {}, past, curves.get))
        history.insert(0, PastPeriod(month, {**values, BILL_TOTAL: bill.total}))
        bills.append(bill)
    return bills


def assert_within_half_a_cent_a_line(bills, totals):
    for bill, total in zip(bills, totals, strict=True):
        assert bill.total == sum(line.amount for line in bill.lines)
        assert float(bill.total) == pytest.approx(total, rel=0, abs=0.005 * len(bill.lines) + 1e-4)


@pytest.mark.parametrize(
    ("label", "load"), [(label, load) for label in EXPECTED for load in EXPECTED[label]]
)
def test_a_tariff_gives_the_published_monthly_totals(label, load):
    assert_within_half_a_cent_a_line(year_of_bills(label, load), EXPECTED[label][load])


def record_of(label):
    record = json.loads((DATA / "urdb" / f"{label}.json").read_text(encoding="utf-8"))
    return record["items"][0] if "items" in record else record


def climb(tiers, amount, days=0, demand=0, prices=("rate", "adj")):
    cost = floor = 0
    for tier in tiers:
        factor = {"kWh daily": days, "kWh/kW": demand}.get(tier.get("unit"), 1)
        is_open = tier is tiers[-1] or "max" not in tier
        ceiling = float("inf") if is_open else max(floor, tier["max"] * factor)
        cost += max(0, min(amount, ceiling) - floor) * sum(tier.get(key, 0) for key in prices)
        floor = ceiling
    return cost


def period_at(record, kind, at):
    days = "weekend" if at.weekday() >= 5 else "weekday"
    return record[f"{kind}{days}schedule"][at.month - 1][at.hour]


def plain_totals(record, load):
    """The billing rules, reading by reading in floats, with none of the engine."""
    rows, peaks, totals = readings(load), [], []
    per_hour = 3600 / (rows[1][0] - rows[0][0]).total_seconds()
    for month in range(12):
        own = [(at, float(kwh)) for at, kwh in rows if at.month == month + 1]
        days, bought, sold, period_peaks = own[-1][0].day, Counter(), Counter(), Counter()
        for at, kwh in own:
            (bought if kwh > 0 else sold)[period_at(record, "energy", at)] += abs(kwh)
            if "demandratestructure" in record:
                period = period_at(record, "demand", at)
                period_peaks[period] = max(period_peaks[period], kwh * per_hour)
        flagged = [
            p for p, flag in zip(peaks, record.get("lookbackmonths", ()), strict=False) if flag
        ]
        peaks.append(max(kwh for _, kwh in own) * per_hour)
        demand = max(peaks[-1], record.get("lookbackpercent", 0) * max(flagged, default=0))
        total = record.get("fixedchargefirstmeter", 0)
        total *= days if record.get("fixedchargeunits") == "$/day" else 1
        for flow, sign, prices in ((bought, 1, ("rate", "adj")), (sold, -1, ("sell",))):
            for period, kwh in (+flow).items():
                tiers = record["energyratestructure"][period]
                total += (
                    sign * climb(tiers, flow.total(), days, demand, prices) * kwh / flow.total()
                )
        total += bought.total() * record.get("fueladjustmentsmonthly", [0] * 12)[month]
        if "flatdemandstructure" in record:
            total += climb(record["flatdemandstructure"][record["flatdemandmonths"][month]], demand)
        total += sum(climb(record["demandratestructure"][p], kw) for p, kw in period_peaks.items())
        totals.append(total)
    return totals


@pytest.mark.parametrize("load", ["residential", "large_office_chicago", "site_15min"])
@pytest.mark.parametrize("label", [label for label in TARIFFS if label not in EXPECTED])
def test_a_tariff_without_published_totals_follows_the_billing_rules(label, load):
    totals = plain_totals(record_of(label), load)
    assert_within_half_a_cent_a_line(year_of_bills(label, load), totals)


@pytest.mark.parametrize("label", [one for one in TARIFFS if "'sell'" in str(record_of(one))])
def test_a_solar_home_earns_the_sell_price(label, tmp_path):
    record = record_of(label) | {"dgrules": "Net Billing Instantaneous"}
    (tmp_path / f"{label}.json").write_text(json.dumps(record))
    bills = year_of_bills(label, "residential_solar_net", tmp_path)
    assert any(line.amount < 0 for line in bills[5].lines)
    assert_within_half_a_cent_a_line(bills, plain_totals(record_of(label), "residential_solar_net"))


@pytest.mark.parametrize("label", TARIFFS)
def test_a_translated_form_is_clean_and_stands_by_itself(label, tmp_path):
    tariff = read_tariff_file(DATA / "urdb" / f"{label}.json")
    (tmp_path / "copy.rate").write_text(tariff.source, encoding="utf-8")
    copy = read_tariff_file(tmp_path / "copy.rate")
    assert (copy.source, copy.currency) == (tariff.source, "USD")
    assert compile_form(copy.source, label).warnings == ()
