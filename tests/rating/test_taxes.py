"""TAX and SECTION say which lines bear a tax and stand under a heading."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from meterbook import InputError
from meterbook.domain.rating.contract import RatingError, RatingInputs
from meterbook.domain.rating.form import compile_form
from meterbook.domain.values.period import Period

JUNE = RatingInputs(Period.of_days(date(2025, 6, 1), date(2025, 7, 1), "UTC"), "UTC", "USD")
TWO = "$A = 30; $B = 12;\n"
VAT = ["VAT 21%"]


def borne(rating):
    return {line.name: [each.label for each in line.taxes] for line in rating.lines}


@pytest.fixture
def taxes(trial):
    return lambda source, **given: borne(trial(source, **given).rating)


def test_a_tax_is_on_every_line_but_other_tax_and_changes_no_amount(bill, taxes):
    form = '$A = 30; TAX "VAT" PERCENT 21; ALL KWH CHARGE 0.2 INTO $E; $TAX = 3;'
    assert taxes(form, KWH=50) == {"A": VAT, "E": VAT, "TAX": []}
    assert bill(form, KWH=50) == {"A": "30.00", "E": "10.00", "TAX": "3.00"}


def test_on_follows_blocks_subtotals_and_changes(taxes):
    form = """
        BLOCK KWH FIRST 10 CHARGE 1 INTO $LOW ADDITIONAL CHARGE 2 TOTAL $E;
        $FEE = 8; $FEE = $FEE + 1; $OTHER = 5; $SUB = $E + $FEE;
        TAX "VAT" PERCENT 21 ON $SUB; TAX "Levy" PERCENT 2.50 ON $LOW;
    """
    expected = {"LOW": [*VAT, "Levy 2.5%"], "E, block 2": VAT, "FEE": VAT, "OTHER": []}
    assert taxes(form, KWH=50) == expected


def test_one_tax_may_have_two_percents_and_nought_is_zero_rated(trial):
    form = TWO + 'TAX "VAT" PERCENT 21 ON $A INCLUDED; TAX "VAT" PERCENT 0 ON $B;'
    found = [line.taxes for line in trial(form).rating.lines]
    assert [(tax.percent, tax.included, tax.category) for (tax,) in found] == [
        (21, True, "standard"),
        (0, False, "zero"),
    ]


@pytest.mark.parametrize(("used", "label"), [(5, "VAT 6%"), (50, "VAT 21%")])
def test_the_percent_is_worked_out_where_the_tax_is_reached(taxes, used, label):
    form = """$A = 30; $LOW = 6;
        IF KWH < 10 THEN TAX "VAT" PERCENT $LOW; ELSE TAX "VAT" PERCENT (20 + 1); END IF;"""
    assert taxes(form, KWH=used) == {"A": [label]}


def test_a_tax_holds_after_done_and_once_in_a_loop(taxes):
    form = """FOR EACH N IN NUMBER 2 ALL N CHARGE 1 INTO $A;
        TAX "Levy" PERCENT 1 ON $A; END FOR;
        DONE; TAX "VAT" PERCENT 21;"""
    assert taxes(form) == {"A": ["Levy 1%", *VAT], "A (2)": ["Levy 1%", *VAT]}


def test_a_rider_taxes_the_lines_of_the_form_that_includes_it():
    rider = 'TAX "VAT" PERCENT 21 ON $B;'
    assert "$B is not a revenue" in str(compile_form(rider, "vat").warnings[0])
    form = compile_form('INCLUDE "VAT";' + TWO, "main")
    assert borne(form.rate(replace(JUNE, riders={"VAT": rider}))) == {"A": [], "B": VAT}


@pytest.mark.parametrize("on", ["", "ON $A, $B", "ON $EFFECTIVE_REVENUE"])
def test_a_minimum_bears_the_tax_that_all_lines_bear(trial, on):
    form = TWO + f'$EFFECTIVE_REVENUE = MAX($A + $B, 50); TAX "VAT" PERCENT 21 {on};'
    rating = trial(form).rating
    assert (borne(rating)["Adjustment to total"], rating.warnings) == (VAT, ())


def test_a_discount_on_lines_that_are_taxed_differently_holds_the_bill(trial):
    form = TWO + '$EFFECTIVE_REVENUE = ($A + $B) * 0.9; TAX "VAT" PERCENT 21 ON $A;'
    assert "only some lines bear VAT 21%" in trial(form).rating.warnings[0]


def test_rounding_bears_the_taxes_of_the_largest_line(taxes):
    form = """ROUNDING "TOTAL"; $A = 1.004; $B = 7.004;
        TAX "VAT" PERCENT 6 ON $A; TAX "VAT" PERCENT 21 ON $B;"""
    assert taxes(form) == {"A": ["VAT 6%"], "B": VAT, "Rounding": VAT}


def test_what_is_cleared_takes_its_tax_into_its_subtotal(taxes):
    form = TWO + '$S = $A + $B; CLEAR $A; TAX "VAT" PERCENT 21 ON $A;'
    assert taxes(form) == {"B": [], "S": VAT}


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ('TAX "VAT" PERCENT 21 ON $AA;', r"\$AA is not a revenue identifier"),
        ('SECTION "Supply" ON $C;', r"\$C is not a revenue identifier"),
        ('ALL 1 CHARGE $P INTO $C; $P = 2; TAX "VAT" PERCENT 2 ON $P;', "is a price"),
        ('TAX "VAT" PERCENT -1;', "must be 0 to 100"),
        ('TAX "VAT" PERCENT 2100;', "must be 0 to 100"),
        ('TAX "VAT" PERCENT 21; TAX "vat" PERCENT 6 ON $A;', "puts VAT on some of these lines"),
        ('TAX " " PERCENT 21;', "needs a name"),
        ('TAX "VAT" 21;', "expected PERCENT"),
        ('ROUNDING "UP";', "one way of rounding"),
        ('ROUNDING "LINES"; ROUNDING "TOTAL";', "one way of rounding"),
    ],
)
def test_a_check_refuses_a_bad_declaration_at_its_line(statement, cause):
    with pytest.raises(InputError, match=cause) as refused:
        compile_form(TWO + statement, "test.rate")
    assert [fault.line for fault in refused.value.faults] == [2]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ('TAX "VAT" PERCENT 1 - 2;', "must be 0 to 100"),
        ('TAX "VAT" PERCENT UNSET;', "cannot tax at UNSET"),
        ('$S = $A + $B; TAX "V" PERCENT 2 ON $S; TAX "V" PERCENT 6 ON $B;', "B bears V already"),
        ('$S = $A + $B; CLEAR $A, $B; TAX "V" PERCENT 2 ON $A;', "only a part of the line S"),
        ('SECTION "One" ON $A; SECTION "Two" ON $A;', 'in the section "One" already'),
    ],
)
def test_a_run_fails_at_the_line_of_a_bad_declaration(trial, statement, cause):
    with pytest.raises(RatingError, match=cause) as failed:
        trial(TWO + statement)
    assert failed.value.line == 2


def test_a_section_holds_the_lines_that_its_identifiers_add_up(trial):
    form = TWO + '$C = 1; $S = $A + $C; SECTION "Delivery" ON $S;'
    assert [line.section for line in trial(form).rating.lines] == ["Delivery", None, "Delivery"]


def test_the_new_words_are_still_identifiers(bill, taxes):
    form = """
        PERCENT = 5; INCLUDED = 2; ROUNDING = 3; SECTION = 4;
        SECTION "FEES" ON = 10; END SECTION;
        TAX = ON * PERCENT / 100; REVENUE TAX "Sales tax";
        IF ON > INCLUDED THEN $A = ON + INCLUDED * ROUNDING + SECTION; END IF;
    """
    assert bill(form) == {"Sales tax": "0.50", "A": "20.00"}
    taxed = form + 'TAX "VAT" PERCENT PERCENT + ON + INCLUDED ON $A INCLUDED;'
    assert taxes(taxed) == {"Sales tax": [], "A": ["VAT 17%"]}


def test_a_trial_shows_tax_net_and_total(book, files):
    form = files.form(
        '$A = 106; $B = 12.34; TAX "Duty" PERCENT 6 ON $A INCLUDED; TAX "VAT" PERCENT 21;'
    )
    found = book.rates.run(form)
    # 106 holds 6 of duty. 21% of 112.34 is 23.5914.
    assert [(each.name, str(each.taxable), str(each.amount)) for each in found.taxes] == [
        ("Duty", "100.00", "6.00"),
        ("VAT", "112.34", "23.59"),
    ]
    assert (found.net, found.total) == (Decimal("112.34"), Decimal("141.93"))
    assert sum(line.amount for line in found.lines) == found.total
    assert book.rates.check(form).taxes == (
        "Duty at 6%, included in $A",
        "VAT at 21%, added to all lines",
    )
