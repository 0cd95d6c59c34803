"""ROUNDING, on whole periods, on cut ones and on records. Cuts keep their taxes too."""

from datetime import date
from decimal import Decimal

import pytest

from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.prorating import rate_parts
from meterbook.domain.rating.contract import RatingInputs, share_of
from meterbook.domain.rating.form import compile_form
from meterbook.domain.values.period import Period
from support.home import Home, money

CAPPED = """ROUNDING "LINES"; $A = 20.114; $B = 7.334; $CREDIT = 0 - MIN(90, $A + $B);"""
THREE = """ROUNDING "TOTAL"; $A = 5.004; $B = 6.004; $C = 7.007;"""


def july(first, end):
    return Period.of_days(date(2025, 7, first), date(2025, 7 + end // 32, end % 32 or 1), "UTC")


def rated(source, *parts):
    """A service without a meter, with a version of the rate for each part of July."""
    whole, own, form = july(1, 32), Period.spanning(parts), compile_form(source, "test.rate")
    share = share_of(own, whole, "UTC")
    given = [RatingInputs(whole, "UTC", "USD", part=part, bill_share=share) for part in parts]
    found = rate_parts([(form, each) for each in given], None, Due("", own, whole, False))
    return [part.rating for part in found.parts]


def test_a_capped_credit_takes_off_what_is_printed(bill):
    assert bill(CAPPED) == {"A": "20.11", "B": "7.33", "CREDIT": "-27.44"}


def test_each_block_is_rounded_before_it_is_added_up(trial):
    form = 'ROUNDING "LINES"; BLOCK 2 FIRST 1 CHARGE 0.126 ADDITIONAL CHARGE 0.236 TOTAL $E;'
    assert trial(form).values["$E"] == "0.37"


def test_prices_keep_their_decimals(bill):
    form = """ROUNDING "LINES"; $PRICE = 0.1234; ALL KWH CHARGE $PRICE INTO $E;
        $FEE = 0.3288; $FEE = $FEE * NUMDAYS;"""
    assert bill(form, KWH=1000) == {"E": "123.40", "FEE": "9.86"}


@pytest.mark.parametrize("total", ["", "$A + $B + $C", "ROUND($A + $B + $C, 2)"])
def test_the_total_is_rounded_once(bill, total):
    # 18.015 is 18.02, and the lines print as 18.01.
    form = THREE + (total and f"$EFFECTIVE_REVENUE = {total};")
    assert bill(form) == {"A": "5.00", "B": "6.00", "C": "7.01", "Rounding": "0.01"}


def test_a_minimum_is_not_called_rounding(bill):
    lines = bill(THREE + "$EFFECTIVE_REVENUE = MAX($A + $B + $C, 25);")
    assert list(lines.items())[3:] == [("Adjustment to total", "6.99")]


def test_a_capped_credit_leaves_nothing_wherever_the_period_is_cut():
    for day in range(2, 32):
        (moved,) = rated(CAPPED, july(1, day))
        exact = Decimal("20.114") * (day - 1) / 31
        assert (moved.lines[0].amount, moved.total) == (round(exact, 2), 0)
        assert [each.total for each in rated(CAPPED, july(1, day), july(day, 32))] == [0, 0]


def test_the_total_stands_wherever_the_price_changes():
    for day in range(2, 30):
        parts = rated(THREE, july(1, day), july(day, 30), july(30, 32))
        assert sum(line.amount for each in parts for line in each.lines) == Decimal("18.02")


def test_the_total_of_a_move_is_its_share_rounded_once():
    # 18.015 * 10 / 31 is 5.8113.
    assert rated(THREE, july(1, 11))[0].total == Decimal("5.81")


def test_the_lines_of_a_cut_period_keep_their_taxes_and_sections():
    form = '$A = 31; TAX "VAT" PERCENT 21; SECTION "Fixed" ON $A;'
    lines = [line for each in rated(form, july(3, 11), july(11, 32)) for line in each.lines]
    assert [(e.amount, e.taxes[0].label, e.section) for e in lines] == [
        (8, "VAT 21%", "Fixed"),
        (21, "VAT 21%", "Fixed"),
    ]


@pytest.mark.parametrize(("way", "total"), [("LINES", "0.002468"), ("TOTAL", "0.002469")])
def test_a_record_is_not_rounded_to_cents(way, total):
    form = compile_form(f'ROUNDING "{way}"; $A = 0.0012344; $B = 0.0012344;', "test.rate")
    inputs = RatingInputs(july(1, 2), "UTC", "USD", rounded_to=Decimal("1E-6"))
    assert form.rate(inputs).total == Decimal(total)


def test_a_metered_bill_is_rounded_once_across_a_change_of_price(book, files):
    form = 'ROUNDING "TOTAL"; ALL KWH CHARGE {0} INTO $A; ALL KWH CHARGE {0} INTO $B;'
    versions = [
        {"start": None, "source": form.format("0.10032")},
        {"start": "2025-04-11", "source": form.format("0.20011")},
    ]
    home = Home(book, files)
    home.open(
        first="2025-05-01",
        agreement={"start": "2025-04-01"},
        rates=[{"id": "R", "versions": versions}],
    )
    home.measure("2025-04-01", "2025-05-01", lambda _start: 1, minutes=1440)
    home.night("2025-05-02")
    # 2.0064 + 8.0044 is 10.0108. The four lines print as 10.00.
    assert home.owed("A") == money("10.01")
    assert book.audit.verify().differences == ()
