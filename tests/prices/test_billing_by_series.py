"""Bills by price series. Expected amounts are worked out here, a quarter-hour at a time."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest

from meterbook import InputError
from support.files import instants

OSLO = "Europe/Oslo"
SPOT = '$ENERGY = INTDVALUE(INTDLOAD(KWH) * SERIES("SPOT"));'
WORKED = Path(__file__).resolve().parents[2] / "examples/tariffs/spot.rate"


def cents(amount):
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


def listing(files, name, heading, first, end, minutes, value, zone="UTC"):
    """`value` gives that of each interval by its number, or None to leave it out."""
    times = enumerate(instants(first, end, minutes, zone))
    rows = (f"{at.isoformat()},{value(n)}\n" for n, at in times if value(n) is not None)
    return files.write(name, f"start,{heading}\n" + "".join(rows))


def prices(files, value, first="2025-01-31", end="2025-02-02", name="p.csv", minutes=60):
    return listing(files, name, "price", first, end, minutes, value)


def two_days(book, files, series, form=SPOT, **usage):
    used = files.usage("2025-01-31", "2025-02-02", **usage)
    return book.bill([used], files.form(form), series=series and {"spot": series})


def totals(run):
    return [each.total for each in run.bills if each.status == "complete"]


@pytest.mark.parametrize(("load_minutes", "price_minutes"), [(60, 15), (15, 60), (15, 15)])
def test_spot_plus_margin_is_exact_across_the_clock_change(
    book, files, load_minutes, price_minutes
):
    def kwh(n):
        return Decimal(n * 37 % 1009) / 1000

    def price(n):
        return Decimal(n * 7919 % 30011 - 4000) / 100

    month = "2025-10-01", "2025-11-01"
    usage = listing(files, "u.csv", "kwh", *month, load_minutes, kwh, OSLO)
    spot = listing(files, "p.csv", "EUR/MWh", *month, price_minutes, price, OSLO)
    minutes = range(0, 745 * 60, 15)
    used = [kwh(at // load_minutes) * 15 / load_minutes for at in minutes]
    cost = sum(each * price(at // price_minutes) for each, at in zip(used, minutes, strict=True))
    net = cents(cost / 1000) + cents(sum(used) * Decimal("0.015")) + Decimal("4.90")
    run = book.bill([usage], WORKED, series={"SPOT": spot}, timezone=OSLO)
    assert totals(run) == [net + cents(net * Decimal("0.21"))]


def test_a_total_is_exact_where_an_average_price_is_not(book, files):
    thirds = prices(files, lambda n: int(n % 3 == 0), minutes=20)
    form = '$ENERGY = INTDVALUE(SERIES("SPOT") * INTDLOAD(KWH)) * 1000000000;'
    assert totals(two_days(book, files, thirds, form)) == [8_000_000_000] * 2


def test_series_of_different_lengths_add_up(book, files):
    book.series.import_(
        "FEE", files.write("f.csv", "month,price\n2025-01,1\n2025-02,2\n"), timezone="UTC"
    )
    form = '$ENERGY = INTDVALUE(INTDLOAD(KWH) * (SERIES("FEE") + SERIES("SPOT") + 10));'
    spot = prices(files, lambda n: n % 4, minutes=15)
    assert totals(two_days(book, files, spot, form)) == [24 * 12.5, 24 * 13.5]


def test_a_bill_verifies_and_names_its_file_and_again_changes_nothing(stored_book, files):
    book, spot = stored_book, prices(files, lambda _: 2)
    first, seal = two_days(book, files, spot), book.audit.seal()
    assert two_days(book, files, spot).bills == first.bills
    assert book.series.import_("SPOT", spot).new == 0
    assert book.audit.seal() == seal
    book.series.import_("SPOT", prices(files, lambda _: 3, name="later.csv"))
    (used,) = book.explain(first.bills[0].id).prices
    assert (used.series, used.file, used.prices) == ("SPOT", "p.csv", 24)
    assert book.audit.verify().ok


def test_a_correction_rebills_only_the_bill_that_it_touches(book, files):
    january, _ = two_days(book, files, prices(files, lambda _: 2)).bills
    fix = files.write("fix.csv", "start,end,price\n2025-02-01T05:15Z,2025-02-01T05:30Z,10\n")
    assert book.series.import_("SPOT", fix).corrected == 1
    book.billing.run(business_date=date(2025, 3, 5))
    standing = book.billing.list(status="complete").bills
    assert sorted(each.total for each in standing) == [48, 50]
    assert january.id in {each.id for each in standing}
    assert book.audit.verify().ok


@pytest.mark.parametrize("hole", [lambda n: n == 30, lambda n: n >= 30])
def test_usage_without_a_price_holds_its_bill_until_the_price_comes(book, files, hole):
    assert totals(two_days(book, files, prices(files, lambda n: None if hole(n) else 2))) == [48]
    (todo,) = book.todos.list().todos
    assert "SPOT has no price for 2025-02-01 06:00" in todo.message
    book.series.import_("SPOT", prices(files, lambda _: 2))
    book.billing.run(business_date=date(2025, 3, 5))
    assert [each.total for each in book.billing.list(status="complete").bills] == [48, 48]
    assert not book.todos.list().todos
    assert book.audit.verify().ok


def test_a_period_wholly_without_prices_or_without_the_series_is_not_billed(book, files):
    run = two_days(book, files, None)
    assert not totals(run)
    assert "no series SPOT" in run.issues[0].message
    run = two_days(book, files, prices(files, lambda _: 2, end="2025-02-01"))
    assert totals(run) == [48]
    assert "SPOT has no price for 2025-02-01 00:00" in run.issues[0].message


def test_an_interval_without_usage_needs_no_price(book, files):
    spot = prices(files, lambda n: None if n == 30 else 2)
    assert totals(two_days(book, files, spot, at={"2025-02-01T06:00": "0"})) == [48, 46]


def test_an_average_of_prices_with_a_gap_holds_the_bill(book, files):
    form = 'ALL KWH CHARGE INTDVALUE(SERIES("SPOT"), "AVERAGE") INTO $ENERGY;'
    run = two_days(book, files, prices(files, lambda n: None if n == 30 else 2), form)
    assert totals(run) == [48]
    assert "SPOT, first for 2025-02-01 06:00" in run.issues[0].message


def test_series_is_still_an_identifier(book, files):
    form = 'SERIES = 3; $ENERGY = SERIES * INTDVALUE(INTDLOAD(KWH) * SERIES("SPOT"));'
    assert totals(two_days(book, files, prices(files, lambda _: 2), form)) == [144, 144]


def test_compare_lays_given_prices_over_stored_ones_and_stores_nothing(book, files):
    book.series.import_("SPOT", prices(files, lambda _: 2))
    given = {"SPOT": prices(files, lambda _: 3, first="2025-02-01", name="new.csv")}
    usage = files.usage("2025-01-31", "2025-02-02")
    assert book.compare([usage], [files.form(SPOT)], series=given).results[0].total == 120
    assert book.series.show("SPOT").highest == 2


def test_a_refused_file_of_prices_leaves_nothing_behind(book, files):
    with pytest.raises(InputError, match=r"p\.csv.*7.*'2x'"):
        two_days(book, files, prices(files, lambda n: "2x" if n == 5 else 2))
    assert not book.readings.list().channels
    assert not book.series.list().series


def test_a_date_with_an_offset_tells_the_repeated_hours_apart(book, files):
    form = '$GAP = DATE("2025-10-26T02:00:00+01:00") - DATE("2025-10-26 02:00+02:00");'
    usage = files.usage("2025-10-26", "2025-10-27", zone=OSLO)
    assert totals(book.bill([usage], files.form(form), timezone=OSLO)) == [3600]


def test_over_http_a_series_is_an_upload_and_never_a_file_of_the_server(web, files):
    spot = prices(files, lambda _: 2)
    form = [
        ("files", ("u.csv", files.usage("2025-01-31", "2025-02-01").read_bytes())),
        ("tariff", ("t.rate", SPOT)),
        ("attachments", ("p.csv", spot.read_bytes())),
    ]
    assert web.post("/api/v1/bill", params={"series": f"SPOT={spot}"}, files=form).is_client_error
    run = web.result(web.post("/api/v1/bill", params={"series": "SPOT=p.csv"}, files=form))
    assert run["bills"][0]["total"] == "48.00"
    assert web.post("/api/v1/series/FEE?filename=f.csv", content=spot.read_bytes()).is_success
    assert [each["name"] for each in web.get("/api/v1/series").json()["series"]] == ["FEE", "SPOT"]


def test_a_move_out_is_billed_at_the_prices_of_its_own_days(book, files):
    spot = prices(files, lambda n: 1 if n < 240 else 2, "2025-01-01", "2025-02-01")
    book.bill([files.usage("2025-01-01", "2025-02-01")], files.form(SPOT), series={"SPOT": spot})
    assert totals(book.accounts.move("M1", on=date(2025, 1, 11))) == [240]
