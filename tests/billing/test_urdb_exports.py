"""What a URDB record makes of exported energy. Each amount is worked out in its test."""

from datetime import date
from decimal import Decimal
from itertools import pairwise

import pytest

from support.public_data import DATA, expected, needs_public_data
from support.urdb import amounts, by_hour, totals, write_intervals, write_record

SILENT = by_hour("energy", [[{"rate": 0.2}]]) | {"fixedchargefirstmeter": 10}
NETTED = SILENT | {"dgrules": "Net Metering"}
SUMMER = [[int(5 <= month <= 8)] * 24 for month in range(12)]
AFTERNOONS = [[int(hour >= 12) for hour in range(24)]] * 12
WINTER = {
    "2024-10-01": (100, 400),
    "2024-11-01": (300, 200),
    "2024-12-01": (250, 100),
    "2025-01-01": (200, 100),
}
"""Imports and exports. The bank holds 300, 200 and 50 kWh, and the 50 lapse."""
WINTER_TOTALS = ["10.00", "10.00", "10.00", "30.00"]
PUBLIC = expected("net_metering")


@pytest.fixture
def statements(tmp_path):
    def written(flows, end="2025-02-01", name="usage.csv"):
        spans = zip(pairwise([*flows, end]), flows.values(), strict=True)
        rows = "".join(f"M,{a},{b},{bought},{sold}\n" for (a, b), (bought, sold) in spans)
        (tmp_path / name).write_text(f"meter,start,end,import kwh,export kwh\n{rows}")
        return [tmp_path / name]

    return written


@pytest.fixture
def edited(book, tmp_path):
    def form(record, **values):
        lines = book.rates.import_(write_record(tmp_path, record)).source.splitlines()
        for name, value in values.items():
            at = next(at for at, line in enumerate(lines) if line.startswith(f"{name} = "))
            lines[at] = f"{name} = {value};"
        (tmp_path / "edited.rate").write_text("\n".join(lines))
        return tmp_path / "edited.rate"

    return form


def agree(book, tmp_path, record, **more):
    write_record(tmp_path, record)
    (tmp_path / "site.yaml").write_text(
        f"""
rates: [{{id: R, file: tariff.json}}]
devices: [M]
measurement_cycles: [{{id: C, monthly: {{first: {more["first"]}}}}}]
service_points: [{{id: P, timezone: America/Denver, installs: M, cycles: C}}]
usage_subscriptions: [{{id: S, service_points: P, recipient: billing, usage_groups: standard}}]
accounts: [A, B]
service_agreements: [{{id: G, account: A, subscription: S, rates: R, start: {more["start"]}}}]
"""
    )
    book.config.apply(tmp_path / "site.yaml")


@needs_public_data
@pytest.mark.parametrize(
    "label",
    [
        pytest.param(label, marks=[pytest.mark.full_only] * bool(n % 8))
        for n, label in enumerate(PUBLIC)
    ],
)
def test_a_solar_home_pays_the_published_totals(book, label):
    folder = DATA / "net_metering"
    run = book.bill([folder / "load.csv"], folder / f"{label}.json", meter="M")
    assert run.issues == ()
    for bill, total in zip(run.bills, PUBLIC[label], strict=True):
        lines = sum(1 for line in bill.lines if line.amount)
        assert abs(bill.total - Decimal(str(total))) <= Decimal("0.00505") * max(lines, 1)


def test_a_surplus_is_banked_until_december_ends(book, tmp_path, statements):
    files, tariff = statements(WINTER), write_record(tmp_path, NETTED)
    assert book.compare(files, [tariff]).results[0].total == 60
    run = book.bill(files, tariff)
    assert (totals(run), run.warnings) == (WINTER_TOTALS, ())
    report = {row.label: row.value for row in book.explain(run.bills[1].id).report}
    assert report == {"Net metering bank brought forward, kWh": "300", "Net metering bank": "200"}
    invoice = book.billing.invoice(run.bills[1].id).decode()
    assert "200 kWh" in invoice.partition("Net metering bank")[2][:200]
    assert book.audit.verify().ok


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (0, 2, 3, 1)])
def test_months_in_any_order_cost_what_one_run_does(book, tmp_path, statements, order):
    tariff, edges = write_record(tmp_path, NETTED), [*WINTER, "2025-02-01"]
    for at in order:
        book.bill(statements({edges[at]: WINTER[edges[at]]}, edges[at + 1], f"{at}.csv"), tariff)
    assert book.accounts.show("M").payoff == 60
    assert book.audit.verify().ok


def test_a_correction_reaches_the_months_that_drew_on_the_bank(book, tmp_path, statements):
    tariff = write_record(tmp_path, NETTED)
    book.bill(statements(WINTER), tariff)
    book.bill(statements({"2024-10-01": (100, 250)}, "2024-11-01", "again.csv"), tariff)
    # The bank holds 150 and 50, so December pays for 100 kWh.
    assert book.accounts.show("M").payoff == 80


def test_a_signed_file_with_no_exports_still_draws_on_the_bank(book, tmp_path):
    tariff = write_record(tmp_path, NETTED)
    sunny = write_intervals(
        tmp_path, "2025-03-21", "2025-04-01", kwh=lambda at: -2 if 6 <= at.hour < 18 else 1
    )
    dull = write_intervals(tmp_path, "2025-04-01", "2025-05-01", name="b.csv", kwh=lambda at: 1)
    book.bill([sunny], tariff, meter="M")
    # Eleven days bank 12 kWh each, and April uses 720.
    assert amounts(book.bill([dull], tariff, meter="M").bills[0])["Energy"] == "117.60"


def test_a_missing_month_holds_no_bill_of_a_meter_that_never_exports(book, tmp_path):
    tariff = write_record(tmp_path, NETTED)
    for start, end in (("2025-01-01", "2025-02-01"), ("2025-03-01", "2025-04-01")):
        (tmp_path / "m.csv").write_text(f"meter,start,end,kwh\nM,{start},{end},100\n")
        assert totals(book.bill([tmp_path / "m.csv"], tariff)) == ["30.00"]


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        ({"TRUE_UP_PRICE": "0.04"}, ["10.00", "10.00", "8.00", "30.00"]),
        ({"TRUE_UP_MONTH": 11, "TRUE_UP_PRICE": "0.04"}, ["10.00", "2.00", "40.00", "30.00"]),
        ({"TRUE_UP_MONTH": 0}, ["10.00", "10.00", "10.00", "20.00"]),
        ({"BANK_IN": '"MONEY"'}, WINTER_TOTALS),
        ({"BANK_IN": '"MONEY"', "TRUE_UP_SHARE": "0.5"}, ["10.00", "10.00", "5.00", "30.00"]),
    ],
)
def test_the_true_up_can_be_edited_and_no_minimum_takes_it_back(
    book, statements, edited, values, wanted
):
    form = edited(NETTED | {"mincharge": 10}, **values)
    assert totals(book.bill(statements(WINTER), form)) == wanted


@pytest.mark.parametrize(("bank", "total"), [('"KWH"', "144.00"), ('"MONEY"', "36.00")])
def test_only_a_bank_in_money_pays_for_another_period(book, tmp_path, edited, bank, total):
    record = by_hour("energy", [[{"rate": 0.1}], [{"rate": 0.3}]], AFTERNOONS)
    form = edited(record | {"dgrules": "Net Metering"}, BANK_IN=bank)
    usage = write_intervals(
        tmp_path, "2025-06-01", "2025-07-01", kwh=lambda at: -1 if at.hour >= 12 else 4
    )
    # 1,440 kWh at 0.10, and a surplus of 360 at 0.30
    assert totals(book.bill([usage], form, meter="M")) == [total]


def test_bills_from_mid_month_carry_the_bank_over_seasons_and_true_up_once(
    book, tmp_path, statements
):
    record = by_hour("energy", [[{"rate": 0.1}], [{"rate": 0.2}]], SUMMER)
    agree(
        book, tmp_path, record | {"dgrules": "Net Metering"}, first="2024-09-15", start="2024-08-15"
    )
    flows = [(0, 900), (300, 0), (300, 0), (100, 0), (100, 0), (70, 0)]
    edges = [f"2024-{month:02}-15" for month in range(8, 13)] + ["2025-01-15"]
    book.readings.import_(statements(dict(zip(edges, flows, strict=True)), "2025-02-15")[0])
    book.batch.run("nightly", business_date=date(2025, 2, 20))
    # The 100 kWh that are left on 15 January lapse, so only the last 70 are paid for.
    assert book.accounts.show("A").payoff == 7


def test_a_leaver_has_the_whole_bank_and_the_newcomer_none(book, tmp_path, statements):
    agree(book, tmp_path, NETTED, first="2025-04-01", start="2025-03-01")
    flows = {"2025-03-01": (0, 300), "2025-04-01": (350, 10), "2025-04-16": (100, 10)}
    book.readings.import_(statements(flows, "2025-05-01")[0])
    book.accounts.move("P", on=date(2025, 4, 16), to="B", business_date=date(2025, 5, 2))
    book.batch.run("nightly", business_date=date(2025, 5, 2))
    assert [book.accounts.show(each).payoff for each in "AB"] == [10 + 5 + 8, 5 + 18]


def test_a_record_that_does_not_say_is_warned_of_only_where_there_are_exports(
    book, tmp_path, statements
):
    tariff, files = write_record(tmp_path, SILENT), statements(WINTER)
    for result in (book.compare(files, [tariff]), book.bill(files, tariff)):
        assert sum("--exports net-metering" in each for each in result.warnings) == 1
    asked = book.bill(files, tariff, exports="net-metering")
    assert (totals(asked), asked.warnings) == (WINTER_TOTALS, ())
    assert book.compare(statements({"2025-01-01": (5, 0)}), [tariff]).warnings == ()


def test_the_record_prevails_over_the_option(book, tmp_path, statements):
    run = book.bill(statements(WINTER), write_record(tmp_path, NETTED), exports="net-billing")
    assert (totals(run), "the record says Net Metering" in run.warnings[0]) == (WINTER_TOTALS, True)


@pytest.mark.parametrize(
    ("rule", "total"),
    [
        ("Net Billing Instantaneous", "15.00"),  # 96 kWh at 0.20, less 84 at 0.05
        ("Buy All Sell All", "15.00"),
        ("Net Billing Hourly", "4.20"),  # 12 hours buy 2 kWh, and 12 sell 1
    ],
)
def test_net_billing_pays_the_sell_price_on_what_its_rule_leaves(
    book, tmp_path, edited, rule, total
):
    def kwh(at):
        return 4 if at.minute == 0 else -2 if at.hour < 12 else -5

    usage = write_intervals(tmp_path, "2025-06-01", "2025-06-02", 30, kwh=kwh)
    record = by_hour("energy", [[{"rate": 0.2, "sell": 0.05}]]) | {"dgrules": rule}
    assert totals(book.bill([usage], write_record(tmp_path, record), meter="M")) == [total]
    unpriced = by_hour("energy", [[{"rate": 0.2}]] * 2, AFTERNOONS) | {"dgrules": rule}
    run = book.bill([usage], write_record(tmp_path, unpriced), meter="N")
    assert "Set SELL_PRICE" in run.warnings[-1]
    assert totals(book.bill([usage], edited(unpriced, SELL_PRICE="0.05"), meter="N")) == [total]


def test_an_imported_form_takes_the_option_too(book, tmp_path):
    asked = book.rates.import_(write_record(tmp_path, SILENT), exports="net-metering")
    assert asked == book.rates.import_(write_record(tmp_path, NETTED))


@pytest.mark.parametrize("months", [pytest.param(1, marks=pytest.mark.full_only), 2, 3])
def test_a_yearly_minimum_is_due_once_a_year_on_bills_from_mid_month(
    book, tmp_path, statements, months
):
    record = by_hour("energy", [[{"rate": 0.1}]]) | {"annualmincharge": 1200}
    agree(book, tmp_path, record, first="2030-01-15", start="2023-01-15")
    edges = [date(2023 + n // 12, n % 12 + 1, 15) for n in range(0, 25, months)]
    flows = {str(edge): (100 * months, 0) for edge in edges[:-1]}
    book.readings.import_(statements(flows, str(edges[-1]))[0])
    for start, end in pairwise(edges):
        book.usage.request("S", start=start, end=end)
    book.billing.run(business_date=edges[-1])
    # On monthly bills the year ends on 15 December, so the last month has paid only its energy.
    assert book.accounts.show("A").payoff == (2310 if months == 1 else 2400)


def test_a_move_prorates_a_ratchet_and_the_report_shows_the_real_bank(book, tmp_path):
    more = {"flatdemandstructure": [[{"rate": 3}]], "lookbackpercent": 0.5, "lookbackrange": 3}
    agree(book, tmp_path, NETTED | more, first="2025-06-01", start="2025-05-01")
    sunny = {
        "meter": lambda at: "M",
        "kwh": lambda at: 1 if at.month == 6 else -1 if at.hour else 8,
    }
    book.readings.import_(write_intervals(tmp_path, "2025-05-01", "2025-07-01", **sunny))
    book.batch.run("nightly", business_date=date(2025, 6, 2))
    book.accounts.move("P", on=date(2025, 6, 16), to="B", business_date=date(2025, 7, 2))
    book.batch.run("nightly", business_date=date(2025, 7, 2))
    # May banks 31 x 15 kWh and peaks at 8 kW. Half of June is then billed on half of that peak.
    assert book.accounts.show("A").payoff == (10 + 24) + (5 + 6)
    last = max(book.billing.list(account="A").bills, key=lambda bill: bill.number or 0)
    assert Decimal(book.explain(last.id).report[0].value) == 465
