"""URDB's tiers of hours' use and its kinds of demand. Each amount is worked out in its test."""

from datetime import date

import pytest

from meterbook.adapters.files.tariffs.reader import read_tariff_file
from support.urdb import amounts, by_hour, totals, write_intervals, write_record

DEMAND = {"flatdemandstructure": [[{"rate": 10}]]}
KVA = DEMAND | {"flatdemandunit": "kVA"}
AFTERNOONS = [[int(hour >= 12) for hour in range(24)]] * 12
TIMED_KVA = by_hour("demand", [[{"rate": 1}], [{"rate": 10}]], AFTERNOONS) | {
    "demandrateunit": "kVA"
}


@pytest.fixture
def monthly(book, tmp_path):
    def billed(record, **columns):
        values = [one if isinstance(one, list) else [one] for one in columns.values()]
        rows = [
            f"M,2025-{month:02}-01,2025-{month + 1:02}-01,{','.join(map(str, row))}\n"
            for month, row in enumerate(zip(*values, strict=True), 1)
        ]
        (tmp_path / "m.csv").write_text(f"meter,start,end,{','.join(columns)}\n{''.join(rows)}")
        return book.bill([tmp_path / "m.csv"], write_record(tmp_path, record))

    return billed


@pytest.fixture
def one_day(book, tmp_path):
    def billed(record, minutes=60, **columns):
        usage = write_intervals(tmp_path, "2025-06-02", "2025-06-03", minutes, **columns)
        run = book.bill([usage], write_record(tmp_path, record), meter="M")
        assert run.issues == ()
        return amounts(run.bills[0])

    return billed


def hours(limit, rate):
    return {"rate": rate, "unit": "kWh/kW"} | ({"max": limit} if limit else {})


def block(limit, rate):
    return {"rate": rate, "unit": "kWh"} | ({"max": limit} if limit else {})


FIRST, REST = [block(3000, 0.12), block(None, 0.1)], [hours(400, 0.02), hours(None, 0.01)]
SECOND = [hours(400, 0), block(4000, 0.03), block(None, 0.02), block(None, 0.01)]


@pytest.mark.parametrize(
    ("tiers", "kw", "total"),
    [
        ([hours(200, 0), *FIRST, *REST], 50, "1360.00"),  # 360 + 700 + 200 + 100
        ([hours(200, 0), *FIRST, *REST], 10, "540.00"),  # 240 + 0 + 40 + 260
        ([*FIRST, hours(200, 0), *REST], 50, "1360.00"),
        ([hours(200, 0), FIRST[0], *REST, FIRST[1]], 50, "1360.00"),
        ([hours(200, 0), *FIRST, *SECOND], 50, "1400.00"),  # 360 + 700 + 120 + 120 + 100
        ([hours(200, 0), block(None, 0.1)], 50, "2000.00"),  # 10,000 are free
    ],
)
def test_blocks_lie_within_the_hours_use_that_heads_them(monthly, tiers, kw, total):
    run = monthly(by_hour("energy", [tiers]), kwh=30_000, kw=kw)
    assert (totals(run), run.warnings) == ([total], ())


def test_tiers_that_may_be_blocks_are_noted_where_it_matters(monthly):
    record = by_hour("energy", [[block(3000, 0.12), hours(200, 0.1), *REST]])
    small, large = monthly(record, kwh=[4000, 4000], kw=[10, 50]).bills
    assert (small.total, large.total) == (360 + 20, 360 + 100)
    assert [len([e for e in amounts(one) if "in full" in e]) for one in (small, large)] == [1, 0]


@pytest.mark.parametrize(
    "columns",
    [{"kva": 50}, {"kvar": 30}, {"kwh": 4000, "kvarh": 3000}],
    ids=lambda columns: "-".join(columns),
)
def test_kva_come_from_whatever_the_meter_states(monthly, columns):
    run = monthly(KVA, **{"kwh": 100, "kw": 40} | columns)
    assert (amounts(run.bills[0]), run.issues) == ({"Demand": "500.00"}, ())


def test_the_peak_in_kva_need_not_be_that_in_kw(one_day):
    lines = one_day(
        KVA | TIMED_KVA,
        kwh=lambda at: {3: 12, 15: 10}.get(at.hour, 1),
        kvarh=lambda at: {3: 5, 15: 24}.get(at.hour, 0),
    )
    assert list(lines.values()) == ["260.00", "13.00", "260.00"]


def test_a_bill_by_kva_says_when_it_had_only_kw(one_day):
    *charged, note = sorted(
        one_day(KVA | TIMED_KVA, kwh=lambda at: 4).items(), key=lambda e: e[1] == "0.00"
    )
    assert [amount for _, amount in charged] == ["40.00", "4.00", "40.00"]
    assert note[0].startswith("Not billed: the power factor")


def test_a_ratchet_remembers_kva(monthly):
    record = KVA | {"lookbackpercent": 0.5, "lookbackrange": 3}
    run = monthly(record, kwh=[9, 9], kw=[80, 4], kvar=[60, 3])
    assert totals(run) == ["1000.00", "500.00"]


def test_a_ratchet_may_have_a_share_for_each_month(monthly):
    record = DEMAND | {"demandratchetpercentage": [0.9, 0.5, 0, 0.8, *[0] * 8]}
    run = monthly(record, kwh=[9] * 4, kw=[100, 10, 10, 10])
    assert totals(run) == ["1000.00", "500.00", "100.00", "800.00"]


def test_horsepower_is_taken_from_the_peak_and_the_bill_says_so(one_day):
    timed = TIMED_KVA | {"demandrateunit": "hp"}
    lines = one_day(DEMAND | {"flatdemandunit": "hp"} | timed, kwh=lambda at: 7.46)
    assert list(lines.values()) == ["0.00", "100.00", "10.00", "100.00"]
    assert next(iter(lines)).startswith("Horsepower is taken from the measured peak")


def test_tiers_by_horsepower_have_their_limits_in_horsepower(monthly):
    tiers = [[{"rate": 10, "max": 4}, {"rate": 1}]]
    run = monthly({"flatdemandstructure": tiers, "flatdemandunit": "hp"}, kwh=9, kw=7.46)
    assert totals(run) == ["46.00"]


@pytest.mark.parametrize(("window", "amount"), [(15, "16.00"), (60, "7.00")])
def test_reactive_demand_is_the_peak_of_its_window(one_day, window, amount):
    record = DEMAND | {"demandreactivepowercharge": 0.5, "demandwindow": window}
    lines = one_day(record, 15, kwh=lambda at: 1, kvarh=lambda at: 2 if at.minute else 8)
    assert lines == {"Demand": "40.00", "Reactive demand": amount}


def test_the_bill_and_the_invoice_say_what_is_left_out(book, monthly, tmp_path):
    more = {"demandreactivepowercharge": 0.5, "demandwindow": 120}
    run = monthly(DEMAND | more, kwh=9, kw=4)
    notes = [name for name in amounts(run.bills[0]) if name.startswith("Not billed: ")]
    invoice = book.billing.invoice(run.bills[0].id).decode()
    assert (totals(run), len(notes), all(each in invoice for each in notes)) == (["40.00"], 2, True)
    (never,) = read_tariff_file(tmp_path / "tariff.json").left_out
    assert never.startswith("the demand window")


def test_seasons_that_leave_months_out_hold_no_bill(monthly):
    record = {
        "flatdemandstructure": [[{"rate": 0}], [{"rate": 1}], [{"rate": 2}]],
        "flatdemandmonths": [0, 1, 2, *[0] * 9],
    }
    assert totals(monthly(record, kwh=[9] * 3, kw=[5] * 3)) == ["0.00", "5.00", "10.00"]


@pytest.mark.parametrize(
    "dates",
    [
        {"startdate": 1388563200, "enddate": 1420012800},
        {"effectiveDate": {"$date": "2014-01-01T08:00:00Z"}, "endDate": {"$date": 1420012800000}},
    ],
)
def test_a_record_is_in_force_through_its_end_date(tmp_path, dates):
    tariff = read_tariff_file(write_record(tmp_path, DEMAND | dates))
    assert (tariff.start, tariff.end) == (date(2014, 1, 1), date(2015, 1, 1))


def test_coincident_demand_is_the_load_at_each_peak_of_the_system(book, tmp_path):
    record = DEMAND | {
        "coincidentratestructure": [[{"rate": 1}], [{"rate": 10}]],
        "coincidentschedule": AFTERNOONS,
    }
    tariff, month = write_record(tmp_path, record), ("2025-06-01", "2025-07-01")
    usage = write_intervals(tmp_path, *month, 30, kwh=lambda at: at.hour + at.minute // 30)
    lacking = amounts(book.bill([usage], tariff, meter="M").bills[0])
    assert [name[:29] for name in lacking] == ["Demand", "Not billed: coincident demand"]
    peaks = {(3, 7): 900, (20, 17): 950}
    system = write_intervals(
        tmp_path, *month, name="system.csv", mw=lambda at: peaks.get((at.day, at.hour), 500)
    )
    run = book.bill([usage], tariff, meter="M", series={"SYSTEM_LOAD": f"{system}#mw"})
    # The hour from 07:00 has 7 + 8 kWh, and the one from 17:00 has 17 + 18.
    assert (list(amounts(run.bills[0]).values()), run.issues) == (["480.00", "15.00", "350.00"], ())
    assert book.audit.verify().ok
