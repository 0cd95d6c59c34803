"""What is said of a form before it runs."""

import pytest

from meterbook.domain.errors import InputError
from meterbook.domain.rating.contract import RatingInputs
from meterbook.domain.rating.form import compile_form
from meterbook.domain.rating.functions.registry import BUILT_IN
from meterbook.domain.values.period import Period
from support.public_data import DATA, needs_public_data


def faults(source):
    with pytest.raises(InputError) as failure:
        compile_form(source, "x.rate").check(RatingInputs(Period.of_seconds(0, 1), "UTC", "USD"))
    return failure.value.faults


def test_a_fault_has_its_place_a_caret_and_a_hint():
    (fault,) = faults("A = 1;\nB = MAXRNGE(KW);")
    assert str(fault).split("\n") == [
        "x.rate, line 2, column 5: there is no function MAXRNGE. Did you mean MAXRANGE?",
        "    B = MAXRNGE(KW);",
        "        ^",
    ]


def test_every_fault_of_syntax_is_found_at_once():
    source = "A = 1\nB = * 2;\nIF A > THEN\n C = 1;\nEND IF;\nD = 1 @ 2;\nE = (3;"
    assert [fault.line for fault in faults(source)] == [1, 2, 3, 6, 7]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("// nothing", "no statements"),
        ("A = 1", "';' is missing"),
        ("IF 1 = 1 THEN A = 1;", "ends inside an IF"),
        ("ALL KWH CHRGE 1 INTO $A;", "Did you mean CHARGE?"),
        ("IGNOR $A;", "Did you mean IGNORE?"),
        ("TOTAL = 1;", "TOTAL is a reserved word"),
        ("A = 1e5;", "not a number"),
        ("A = 1,200;", "expected ';'"),
        ("A = MAX($1,000.00, B);", "'$1,000.00' has a thousands separator"),
        ("A = MIN(B, 20,000);", "'20,000' has a thousands separator"),
        ('SELECT BILL_PERIOD WHEN "WET" A = 1; END SELECT;', "Declare it, as in SEASON"),
        ('A = "open;', "not closed"),
        ("A = 1; /* open", "never ends"),
        ("A = '02/30/2025';", "not a date"),
        ("A = ROUND();", "ROUND(value, [places])"),
        ("A = #B[];", "needs an index"),
        ("A = 1; IGNORE A;", "needs a revenue identifier"),
        ("SELECT 1 WHEN 1 A = 1; WHEN 1 A = 2; END SELECT;", "has this WHEN value already"),
        ("BLOCK KWH FROM 0 TO 5 CHARGE 1 FROM 6 CHARGE 2 TOTAL $E;", "must start at 5"),
        ("BLOCK KWH FIRST 5 CHARGE 1 NEXT 5 CHARGE 2 TOTAL $E;", "must have no limit"),
        ("REVENUE $T TOTAL; $EFFECTIVE_REVENUE = 1;", "declared as the total"),
        ('SEASON "WINTER" DATES "Oct-Mar"; A = SEASONVALUE("WINTR", 1);', "Did you mean WINTER?"),
        ('SEASON "S" DATES "Jun 31-Aug";', "DATES cannot be"),
        ('TIME_OF_USE "S" PERIOD "P" HOURS "9:00-25:00";', "HOURS cannot be"),
        ('A = INTDTOU(INTDLOAD(KWH), "S");', "no time-of-use schedule"),
        ("A = " + "(" * 5000 + "1" + ")" * 5000 + ";", "nested too deeply"),
        ("IF 1 THEN " * 500 + "END IF;" * 500, "nested too deeply"),
        ("A = $" + "1" * 100_000 + ".1.;", "not a number"),
        ("A = 1;" * 100_000, "longer than"),
    ],
    ids=lambda text: text[:30],
)
def test_a_broken_form_is_refused_with_the_cause(source, message):
    assert message in str(faults(source)[0])


@pytest.mark.parametrize("name", ["GETADOCONNECTION", "GETDATASOURCE", "SETBINPATH"])
def test_a_function_with_no_meaning_here_is_refused_with_what_to_use_instead(name):
    (fault,) = faults(f"A = {name}();")
    assert "not supported" in fault.cause
    assert "CALLSTOREDPROC" in fault.remedy or "folder" in fault.remedy


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("PRICE = 1; ALL KWH CHARGE PRIZE INTO $E;", "PRIZE is never set.*Did you mean PRICE"),
        ("$M = 5; $E = KWH; $EFFECTIVE_REVENUE = MAX($M, $E);", "even when it is not chosen"),
        ("$F = 5; $C = 1; $EFFECTIVE_REVENUE = $F - $C;", "subtracted here"),
        ("$M = MAX($1,500, KWH);", "1,500' is read as two numbers"),
        ("$FEE = 9; $VAT = 0.2; $TAX = $FEE * $VAT;", "FEE and .VAT are multiplied"),
    ],
)
def test_a_likely_mistake_gets_a_warning(source, message):
    (warning,) = compile_form(source, "x").warnings
    with pytest.raises(InputError, match=message):
        raise InputError(warning)


def test_the_usual_determinants_need_no_setting():
    source = "H = INTDLOAD(KWH); X = KW + KWH_EXPORT + KVARH + THERM + M3 + NUMDAYS + H.TOTAL;"
    assert compile_form(source, "x").warnings == ()


@needs_public_data
def test_the_registry_has_every_function_of_the_language():
    listed = (DATA.parent / "specs/rules-language/functions.tsv").read_text("utf-8")
    own = ["CHANNELNAMES", "INTDLOADNAMED", "INTDTOUCURVE", "INTDTOUZONE", "SERIES"]
    own += ["HASSERIES", "HISTANY"]
    names = sorted([*own, *(line.split()[0] for line in listed.splitlines())])
    assert [each.name for each in BUILT_IN] == names
    assert sum(not each.supported for each in BUILT_IN) == 3


def test_a_form_from_a_word_processor_gives_the_typed_forms_bill(bill):
    form = """SEASON \u201cS\u201d DATES \u201cJun\u00a01\u2013Aug 31\u201d;\u200b
        // The next line follows a manual line break.\vX = KWH\u00a0\u2013 2 \u00d7 \u22123;
        IF X \u2265 16 AND BILL_START = \u20182025\u201106\u201101\u2019 THEN
            ALL SEASONVALUE("S", X) CHARGE 1 \u00f7 4 INTO $E;
        END IF;
        REVENUE $E \u00ab\u00a0Day \u2013 night\u00a0\u00bb;"""
    assert bill(form, KWH=10) == {"Day \u2013 night": "4.00"}


@pytest.mark.parametrize(
    ("source", "words"),
    [('X = "Off\u00a0peak";', "holds a no-break space"), ("X = MAX(1, $0,11);", "two numbers")],
)
def test_what_looks_right_and_is_not_is_warned_of(source, words):
    [warning] = compile_form(source, "a.rate").warnings
    assert words in warning.cause
