"""URDB records made up for one rule each."""

import json
from decimal import Decimal

import pytest

from meterbook.adapters.files.tariffs.reader import read_tariff_file
from meterbook.domain.errors import InputError
from meterbook.domain.rating.contract import RatingError
from meterbook.domain.rating.form import compile_form
from support.urdb import ALWAYS, by_hour

SUMMER_FROM_JULY = [[int(month >= 6)] * 24 for month in range(12)]
JULY_AFTERNOONS = [[int(month == 6 and hour >= 12) for hour in range(24)] for month in range(12)]
DEMAND = {"flatdemandstructure": [[{"rate": 10}]], "flatdemandmonths": [0] * 12}
JULY = ("2025-07-01", "2025-08-01")


ENERGY = by_hour("energy", [[{"rate": 0.1}]])


@pytest.fixture
def read(tmp_path):
    def written(record, name="tariff.json", encoding="utf-8"):
        text = record if isinstance(record, str) else json.dumps(record, indent=1)
        (tmp_path / name).write_text(text, encoding=encoding)
        return read_tariff_file(tmp_path / name)

    return written


def test_the_text_depends_on_content_alone(read):
    assert read({"items": [ENERGY]}, "a.rate", "utf-16").source == read(ENERGY, "b.txt").source


def test_a_month_with_one_period_needs_no_intervals(read, bill):
    source = read(by_hour("energy", [[{"rate": 0.1}], [{"rate": 0.3}]], JULY_AFTERNOONS)).source
    assert bill(source, KWH=100) == {"Energy, other hours": "10.00"}
    assert bill(source, KWH=744, load=[1], days=JULY) == {
        "Energy, other hours": "37.20",
        "Energy, Jul, 12:00-24:00": "111.60",
    }
    with pytest.raises(RatingError, match="no interval readings"):
        bill(source, KWH=100, days=JULY)


def test_a_bill_across_a_change_of_season_is_shared_by_days(read, bill):
    record = by_hour("energy", [[{"rate": 0.1}], [{"rate": 0.2}]], SUMMER_FROM_JULY) | {
        "flatdemandstructure": [[{"rate": 3}], [{"rate": 6}]],
        "flatdemandmonths": [hours[0] for hours in SUMMER_FROM_JULY],
        "fixedchargefirstmeter": 9,
    }
    assert bill(read(record).source, KWH=300, KW=10, days=("2025-06-21", "2025-07-21")) == {
        "Fixed charge": "9.00",
        "Energy, Jan-Jun": "10.00",
        "Energy, Jul-Dec": "40.00",
        "Demand, Jan-Jun": "10.00",
        "Demand, Jul-Dec": "40.00",
    }


def test_a_cut_month_prorates_fixed_and_minimum_charges_but_not_demand(read, bill):
    source = read(DEMAND | {"fixedchargefirstmeter": 30, "mincharge": 90}).source
    assert bill(source, KW=1, days=("2025-06-21", "2025-07-01")) == {
        "Fixed charge": "10.00",
        "Demand": "10.00",
        "Minimum charge top-up": "10.00",
    }


@pytest.mark.parametrize(("months_before", "top_up"), [(11, "640.00"), (2, "90.00")])
def test_a_yearly_minimum_tops_up_december_for_the_months_billed(read, bill, months_before, top_up):
    source = read(ENERGY | {"mincharge": 1200, "minchargeunits": "$/year"}).source
    totals = [0, *([50] * 11 if months_before == 11 else [100, 100])]
    given = {"KWH": 100, "BILL_TOTAL": totals}
    assert bill(source, **given) == {"Energy": "10.00"}
    december = bill(source, days=("2025-12-01", "2026-01-01"), **given)
    assert december == {"Energy": "10.00", "Yearly minimum top-up": top_up}


@pytest.mark.parametrize(("totals", "top_up"), [([100, None, 60], "130.00"), ([], "90.00")])
def test_a_yearly_minimum_leaves_out_a_month_whose_rating_failed(read, trial, totals, top_up):
    source = read(ENERGY | {"mincharge": 1200, "minchargeunits": "$/year"}).source
    given = {"KWH": [100, 7, 7, 7], "BILL_TOTAL": [0, *totals]}
    top = trial(source, days=("2025-12-01", "2026-01-01"), **given).rating.lines[-1]
    assert (top.name, str(top.amount)) == ("Yearly minimum top-up", top_up)


@pytest.mark.parametrize(
    ("lookback", "amount", "depth"),
    [({"lookbackrange": 2}, "400.00", 2), ({"lookbackmonths": [0, 0, 1, *[0] * 9]}, "500.00", 11)],
)
def test_a_ratchet_looks_at_its_range_or_its_months(read, bill, lookback, amount, depth):
    source = read(DEMAND | {"lookbackpercent": 0.5} | lookback).source
    assert bill(source, KW=[10, 80, None, 100, 900]) == {"Demand": amount}
    assert compile_form(source, "x").history_depth == 5 * depth  # Bills may be weekly.


def test_demand_is_measured_over_the_window_and_kept_for_the_ratchet(read, trial):
    source = read(DEMAND | {"demandwindow": 30, "lookbackpercent": 0.5, "lookbackrange": 3}).source
    rating = trial(source, KW=12, load=[3, 1], minutes=15).rating
    assert (rating.total, rating.saved[0].value) == (80, 8)
    assert trial(source, KW=3, load=[3, 1]).rating.total == trial(source, KW=3).rating.total == 30


def test_demand_without_a_peak_is_not_billed_as_zero(read, bill):
    with pytest.raises(RatingError, match="needs the peak demand"):
        bill(read(DEMAND | {"lookbackpercent": 0.5, "lookbackrange": 3}).source, KWH=5)


def test_export_earns_the_sell_price_if_there_is_any(read, bill):
    source = read(by_hour("energy", [[{"rate": 0.1, "sell": 0.04}]])).source
    assert bill(source, KWH=100) == {"Energy": "10.00"}
    assert bill(source, KWH=100, KWH_EXPORT=50) == {"Energy": "10.00", "Export": "-2.00"}


def test_export_without_a_sell_price_gets_a_line_at_zero_and_holds_no_bill(read, trial, bill):
    source = read(ENERGY).source
    rating = trial(source, KWH=100, KWH_EXPORT=50).rating
    export = rating.lines[-1]
    assert "no sell price" in export.name
    assert (export.quantity, export.amount, rating.total, rating.warnings) == (50, 0, 10, ())
    assert bill(source, KWH=100, KWH_EXPORT=0) == {"Energy": "10.00"}
    assert bill(source, KWH=100, unavailable={"KWH_EXPORT": "a gap"}) == {"Energy": "10.00"}


def test_prices_are_read_exactly(read, trial):
    source = read(json.dumps(ENERGY).replace("0.1", "1.23456789012345678e-1")).source
    assert Decimal(trial(source, KWH=1).values["$ENERGY"]) == Decimal("0.123456789012345678")


def test_a_priced_field_that_is_left_out_is_named(read):
    extra = {"coincidentratestructure": [[{"rate": 2}]], "demandreactivepowercharge": 0.4}
    warnings = read(ENERGY | extra | {"fixedchargeeaaddl": 0}).warnings
    assert [warning.split()[0] for warning in warnings] == list(extra)


def test_a_ratchet_is_found_in_the_case_that_the_api_documents(read, bill):
    source = read(DEMAND | {"lookbackPercent": 0.5, "lookbackRange": 2}).source
    assert bill(source, KW=[10, 80]) == {"Demand": "400.00"}


def test_a_record_of_the_bulk_download_gives_the_same_form(read):
    bulk = {
        "rateName": "Shop",
        "fixedChargeFirstMeter": 9,
        "energyRateStrux": [{"energyRateTiers": [{"rate": 0.1}]}],
        "energyWeekdaySched": ALWAYS,
        "energyWeekendSched": ALWAYS,
        "flatDemandStrux": [{"flatDemandTiers": [{"rate": 10}]}],
        "flatDemandUnits": "kW daily",
    }
    more = {"name": "Shop", "fixedchargefirstmeter": 9, "flatdemandunit": "kW daily"}
    assert read(f"```json\n{json.dumps(bulk)}\n```") == read(ENERGY | DEMAND | more)


def test_a_misspelt_field_is_named(read):
    record = by_hour("energy", [[{"rate": 1, "adjustment": 2}]]) | {"fixedchargefirstmetre": 9}
    tier, field = read(record).warnings
    assert tier.startswith("'adjustment' in energyratestructure is not billed")
    assert field.endswith("Did you mean fixedchargefirstmeter?")


def test_a_form_in_a_code_page_is_warned_of(read):
    tariff = read('$A = 1; REVENUE $A "Gebühr";', "a.rate", "cp1252")
    assert ("Gebühr" in tariff.source, "read as cp1252" in tariff.warnings[0]) == (True, True)


def test_text_in_a_record_stays_text(read, bill):
    text = '*/ "; $X = 1;\n$Y = 1;\r$Z = 1;\u2028$W = 1; /* \ud800'
    record = ENERGY | {"name": text, "label": text, "energyattrs": [{text: text}]}
    assert bill(read(record).source, KWH=100) == {"Energy": "10.00"}


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ('{\n"name": "x",\n"fixedchargefirstmeter": 1,,\n}', "line 3, .*not valid JSON"),
        ('{"fixedchargefirstmeter": 1,\n"FixedChargeFirstMeter": 2}', "line 2: .*given twice"),
        ('// Mine\n{"fixedchargefirstmeter": 1}', "JSON has no comments"),
        ('{"fixedchargefirstmeter": 1,}', "no comma follows the last"),
        ("[" + "0," * 200_000 + "0]", "over 200,000 values"),
        ("PK\x03\x04", "an Office document"),
        ({"flatdemandstructure": [[{"rate": 1, "unit": "MW"}]]}, "unit is .*one of: kW"),
        ({"flatdemandstructure": [[{"rate": 1, "unit": "hp"}]]}, "is hp, but flatdemandunit"),
        (DEMAND | {"lookbackpercent": 1, "lookbackrange": 2.5}, "a whole number of months"),
        ({"items": []}, "holds 0 tariffs"),
        ({"items": [ENERGY, ENERGY]}, "holds 2 tariffs"),
        (by_hour("energy", [[{"rate": None}]]), "rate is missing"),
        ({"name": "x"}, "no URDB tariff"),
        ("[" * 100_000, "nested too deeply"),
        (
            by_hour("energy", [[{"rate": "cheap"}]]),
            r'line 5: .*structure\[0\]\[0\].rate is "cheap"',
        ),
        (by_hour("energy", [[{"rate": float("nan")}]]), "must be a number"),
        (by_hour("energy", [[{"rate": 1}]], JULY_AFTERNOONS), r"schedule\[6\]\[12\] is 1, but"),
        (by_hour("energy", [[{"rate": 1}]], ALWAYS[:11]), "a list of 11, but must be .* 12 months"),
        ({"energyratestructure": [[{"rate": 1}]]}, "energyweekdayschedule is missing"),
        (DEMAND | {"flatdemandunit": "MW"}, "flatdemandunit is .*one of: kW"),
        (DEMAND | {"lookbackpercent": 80}, "must be 0 to 1"),
        ("start,kwh\n2025-01-01T00:00,1\n", "neither a rate form nor a URDB record"),
        ('<?xml version="1.0"?>\n<feed/>', "neither a rate form nor a URDB record"),
        ("A = 1;\0 B = 2; C = 3; D = 4;", "zero byte. Save it as UTF-8 text"),
        ("A = 1;\nB = ;", "line 2, column 5"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_broken_tariff_names_the_place_and_the_cause(read, record, message):
    with pytest.raises(InputError, match=f"tariff.json.*{message}"):
        read(record)
