"""Made-up CDR plans on loads that are simple enough to work out by hand."""

import json
from datetime import date, timedelta
from decimal import Decimal

import pytest

from meterbook import InputError

WEEK = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
BRISBANE, SYDNEY, NO_STATE = "3000000001", "4000000001", "9000000001"


def flat(price, **more):
    return {"rateBlockUType": "singleRate", "singleRate": {"rates": [{"unitPrice": price}]}, **more}


def season(start="01-01", end="12-31", price="0.20", **more):
    return {"startDate": start, "endDate": end, "dailySupplyCharge": "1", **flat(price), **more}


def by_time(*windows):
    rates = [
        {
            "displayName": name,
            "rates": [{"unitPrice": price}],
            "timeOfUse": [{"days": WEEK, "startTime": start, "endTime": end}],
        }
        for name, price, start, end in windows
    ]
    return {"rateBlockUType": "timeOfUseRates", "timeOfUseRates": rates}


def demand(**changes):
    window = {"days": WEEK, "startTime": "15:00", "endTime": "21:00"}
    periods = {"measurementPeriod": "MONTH", "chargePeriod": "DAY"}
    return {"demandCharges": [{"amount": "0.50", **window, **periods, **changes}]}


def export(price):
    single = {"rates": [{"unitPrice": price}]}
    return {"payerType": "RETAILER", "tariffUType": "singleTariff", "singleTariff": single}


def amounts(bill):
    return {line.name: str(line.amount) for line in bill.lines}


@pytest.fixture
def plan(tmp_path):
    def write(*periods, distributor="Energex", **contract):
        data = {
            "planId": "MADE@UP",
            "geography": {"distributors": [distributor]},
            "electricityContract": {"tariffPeriod": list(periods) or [season()], **contract},
        }
        (tmp_path / "plan.json").write_text(json.dumps({"data": data}, indent=1))
        return tmp_path / "plan.json"

    return write


@pytest.fixture
def home(tmp_path):
    def write(nmi=BRISBANE, first=date(2025, 6, 1), days=30, **channels):
        """A channel is its kWh in every half hour, or a function of the day and the half hour."""
        rows = ["100,NEM12,202510010000,A,B"]
        for suffix, kwh in (channels or {"E1": 1}).items():
            rows.append(f"200,{nmi},{''.join(channels)},{suffix},{suffix},N1,M1,kWh,30,")
            for day in (first + timedelta(n) for n in range(days)):
                values = (str(kwh(day, n) if callable(kwh) else kwh) for n in range(48))
                rows.append(f"300,{day:%Y%m%d},{','.join(values)},A,,,20251001000000,")
        (tmp_path / "home.csv").write_text("\n".join([*rows, "900"]))
        return [tmp_path / "home.csv"]

    return write


def test_gst_is_added_to_charges_is_within_membership_and_spares_feed_in(book, home, plan):
    fee = {"type": "MEMBERSHIP", "term": "ANNUAL", "amount": "132"}
    tariff = plan(controlledLoad=[flat("0.10")], solarFeedInTariff=[export("0.05")], fees=[fee])

    (bill,) = book.bill(home(E1=1, E2=0.5, B1=0.25), tariff).bills

    # Supply 30, usage 1,440 x 0.20 and controlled load 720 x 0.10 are 390. Feed-in is 360 x 0.05.
    assert bill.total == 390 * Decimal("1.1") + 11 - 18
    assert sum(tax.amount for tax in bill.taxes) == 39 + 1
    assert book.audit.verify().ok


@pytest.mark.parametrize(("zone", "peak"), [("AEST", "1.00"), ("LOCAL", "0.00")])
def test_a_window_follows_the_plans_clock_in_summer(book, home, plan, zone, peak):
    rates = by_time(("Peak", "1", "15:00", "20:59"), ("Rest", "0", "21:00", "14:59"))
    files = home(SYDNEY, date(2025, 1, 6), 1, E1=lambda _, n: int(n == 41))  # 20:30 AEST

    (bill,) = book.bill(files, plan(season(**rates), timeZone=zone)).bills

    assert amounts(bill)["Usage: Peak"] == peak


@pytest.mark.parametrize(
    ("nmi", "options", "hours"),
    [(NO_STATE, {}, 9.5), (SYDNEY, {}, 10), (SYDNEY, {"timezone": "Australia/Perth"}, 8)],
)
def test_the_zone_is_the_users_then_the_meters_then_the_plans(
    book, home, plan, nmi, options, hours
):
    run = book.bill(home(nmi, days=2), plan(distributor="SA Power Networks"), **options)

    assert run.bills[0].start.utcoffset() == timedelta(hours=hours)
    assert any("Australia/Adelaide" in text for text in run.warnings) == (not options)


def test_a_zone_that_nothing_tells_is_asked_for(book, home, plan):
    with pytest.raises(InputError, match="--timezone"):
        book.bill(home(NO_STATE, days=1), plan(distributor="Unheard of"))


def test_a_meter_stored_in_market_time_is_not_billed_an_hour_out(book, home, plan):
    book.bill(home(SYDNEY, days=1), plan(), timezone="UTC+10:00")

    with pytest.raises(InputError, match="Australia/Sydney"):
        book.bill(home(SYDNEY, days=1), plan())


def test_a_saved_translation_gives_the_same_bill_in_the_same_zone(book, home, plan, tmp_path):
    tariff = plan(controlledLoad=[flat("0.10"), flat("0.15")])
    (tmp_path / "plan.rate").write_text(book.rates.import_(tariff, controlled_load="2").source)

    (bill,) = book.bill(
        home(SYDNEY, date(2025, 1, 6), 1, E1=1, E2=1), tmp_path / "plan.rate"
    ).bills[:1]

    assert bill.start.utcoffset() == timedelta(hours=11)
    assert amounts(bill)["Controlled load E2"] == "7.20"


def test_each_channel_takes_the_controlled_load_that_is_named(book, home, plan):
    tariff = plan(controlledLoad=[flat("0.10"), flat("0.15")])

    run = book.bill(home(days=1, E1=1, E2=2, E3=3, E4=4), tariff, controlled_load="E3=2, e4=1")

    found = amounts(run.bills[0])
    assert found["Usage"] == "28.80"
    assert (found["Controlled load E3"], found["Controlled load E4"]) == ("21.60", "19.20")


@pytest.mark.parametrize(
    ("channels", "loads", "options"),
    [
        ({"E1": 1, "E2": 1}, [], {}),
        ({"E1": 1, "E3": 1}, [flat("0.10")], {}),
        ({"E1": 1, "E2": 1}, [flat("0.10")], {"controlled_load": "E3=1"}),
    ],
)
def test_a_channel_in_doubt_is_not_billed(book, home, plan, channels, loads, options):
    run = book.bill(home(days=1, **channels), plan(controlledLoad=loads), **options)

    assert all(bill.status != "complete" for bill in run.bills)
    assert "--controlled-load" in run.issues[0].message


def test_a_month_across_two_seasons_has_each_ones_days_energy_and_blocks(book, home, plan):
    blocks = {"period": "P1D", "rates": [{"unitPrice": "0.1", "volume": 10}, {"unitPrice": "0.3"}]}
    tariff = plan(season("01-01", "06-10"), season("06-11", "12-31", singleRate=blocks))

    (bill,) = book.bill(home(E1=lambda day, _: 1 if day.day <= 10 else 0.5), tariff).bills

    assert bill.net == 30 + 480 * Decimal("0.2") + 200 * Decimal("0.1") + 280 * Decimal("0.3")


def spikes(day, half_hour):
    """At 18:00, as many kWh as the month's number. Noon is higher, but outside the window."""
    return {36: day.month, 24: 20}.get(half_hour, 0)


@pytest.mark.parametrize(
    ("start", "end", "changes", "dollars"),
    [
        ("06-01", "09-01", {}, (12 * 30 + 14 * 31 + 16 * 31) / 2),
        ("06-01", "09-01", {"amount": "10", "chargePeriod": "MONTH"}, 10 * (12 + 14 + 16)),
        ("06-15", "07-15", {}, 14 * 30 / 2),
        ("06-21", "07-01", {"amount": "9", "chargePeriod": "MONTH"}, 9 * 12 / 3),
    ],
)
def test_demand_in_periods_other_than_months(
    book, home, plan, tmp_path, start, end, changes, dollars
):
    tariff = plan(season(price="0", dailySupplyCharge="0", **demand(**changes)))
    (tmp_path / "book.yaml").write_text(
        f"""
rates: [{{id: PLAN, file: {tariff.name}}}]
devices: ["{BRISBANE}"]
service_points: [{{id: P, timezone: Australia/Brisbane, installs: [{{device: "{BRISBANE}"}}]}}]
usage_subscriptions:
  - {{id: S, recipient: billing, service_points: [P], usage_groups: [standard]}}
accounts: [{{id: A, currency: AUD}}]
service_agreements: [{{id: G, account: A, subscription: S, rates: PLAN}}]
"""
    )
    book.config.apply([tmp_path / "book.yaml"])
    book.readings.import_(home(days=92, E1=spikes))
    book.usage.request("S", start=f"2025-{start}", end=f"2025-{end}")

    (bill,) = book.billing.run(business_date=date(2025, 9, 2)).bills

    assert book.billing.show(bill.id).net == dollars


def test_demand_can_be_each_days_peak_in_a_window_that_is_given(book, home, plan):
    tariff = plan(season(**demand(measurementPeriod="DAY", startTime="00:00", endTime="00:00")))
    files = home(days=7, E1=lambda day, n: {36: day.day, 24: 20}.get(n, 0))

    run = book.bill(files, tariff, demand_peak="day", demand_window="Mon-Fri 15:00-21:00")

    assert amounts(run.bills[0])["Demand (kW-days)"] == "20.00"  # 2 to 6 June: 40 kW at 0.50


def test_the_first_version_of_the_standard_is_read(book, home, plan):
    old = {"startDate": "07-01", "endDate": "06-30", "dailySupplyCharges": "1", **flat("0.20")}
    days = {"weekdays": False, "saturday": False, "sunday": True}
    tariff = plan(
        {**old, **demand(days=days, startTime="1500", endTime="2100")},
        controlledLoad={"dailyCharge": "0.5", "rates": [{"unitPrice": "0.10"}]},
        solarFeedInTariff=[{**export("0"), "singleTariff": {"amount": "0.05"}}],
    )

    (bill,) = book.bill(home(days=1, E1=1, E2=1, B1=1), tariff).bills

    assert bill.net == sum(map(Decimal, ("1", "9.6", "1", "0.5", "4.8", "-2.4")))


def test_the_bill_names_what_is_left_out_and_a_plans_text_stays_text(book, home, plan):
    name = 'Ten" off”;\n$X = 99; //'
    share = {"methodUType": "percentOfUse", "percentOfUse": {"rate": "0.1"}, "displayName": name}
    tariff = plan(discounts=[{"type": each, **share} for each in ("GUARANTEED", "CONDITIONAL")])

    run = book.bill(home(days=1), tariff)

    assert run.bills[0].net == 1 + Decimal("9.6") * Decimal("0.9")
    assert amounts(run.bills[0])["Not billed: conditional discounts"] == "0.00"
    assert any("conditional discounts" in text for text in run.warnings)


SMALL_YEARLY = {"period": "P1Y", "rates": [{"unitPrice": "1", "volume": 11}, {"unitPrice": "2"}]}


@pytest.mark.parametrize(
    ("periods", "contract", "said"),
    [
        ([], {"controlledLoad": [flat("0.1"), flat("0.2")]}, r"--controlled-load.*2 \(at 0.2\)"),
        ([], {"solarFeedInTariff": [export("0.1"), export("0.2")]}, r"--feed-in.*2 \(at 0.2\)"),
        ([], {"fees": [{"type": "MEMBERSHIP", "term": "FIXED", "amount": "9"}]}, "--membership"),
        ([], {"discounts": [{"type": "GUARANTEED", "methodUType": "fixedAmount"}]}, "--leave-out"),
        ([], {"controledLoad": [flat("0.1")]}, "no field of the standard"),
        ([season(singleRate=SMALL_YEARLY)], {}, "--block-period"),
        ([season(**demand(measurementPeriod="DAY"))], {}, "--demand-peak"),
        ([season(**demand(days=[]))], {}, "--demand-window"),
        ([season(**demand(amount="12"))], {}, "--demand-price"),
        ([season(**demand(measureUnit="KVA"))], {}, "not priced by the kW"),
        ([season(price="28.5")], {}, "cents"),
        ([season("01-01", "11-30")], {}, "no seasons with usage rates on Dec 1"),
        ([season(**by_time(("A", "1", "00:00", "12:00")))], {}, "no price for Monday at 12:00"),
        ([season(**by_time(*[("A", "1", "00:00", "00:00")] * 2))], {}, "two prices for Monday"),
    ],
)
def test_a_plan_that_needs_a_guess_is_refused(book, plan, periods, contract, said):
    with pytest.raises(InputError, match=rf"plan.json, line \d+: .*{said}"):
        book.rates.import_(plan(*periods, **contract))


@pytest.mark.parametrize(
    ("data", "said"),
    [({"plans": []}, "list of plans"), ({"planId": "G", "fuelType": "GAS"}, "gas plan")],
)
def test_other_answers_of_the_api_are_named(book, tmp_path, data, said):
    (tmp_path / "other.json").write_text(json.dumps({"data": data}))

    with pytest.raises(InputError, match=said):
        book.rates.import_(tmp_path / "other.json")
