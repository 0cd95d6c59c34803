"""Which lines a form gives, and how they add up to its total."""

from decimal import Decimal

import pytest

from meterbook.domain.rating.contract import RatingError

TIERS = "BLOCK KWH FIRST 60 CHARGE 0.1 ADDITIONAL CHARGE 0.2 TOTAL $E;"
BLOCKS = {"E, block 1": "6.00", "E, block 2": "8.00"}
DIFFERENCE = "Adjustment to total"

RULES = {
    "names drop the dollar": ("ALL KWH CHARGE $0.1 INTO $E; $F = 5;", {"E": "10.00", "F": "5.00"}),
    "a label names the line": ('REVENUE $F "Meter fee"; $F = 5;', {"Meter fee": "5.00"}),
    "REVENUE makes any name revenue": ('FEE = 5; REVENUE FEE "Fee"; OTHER = 1;', {"Fee": "5.00"}),
    "blocks without INTO are told apart": (TIERS, BLOCKS),
    "a subtotal is no line": ("$A = 1; $B = 2; $S = $A + $B + $UNSET;", {"A": "1.00", "B": "2.00"}),
    "a subtotal of nothing is no line": ("$S = $A + $B;", {}),
    "a subtotal may pass through a plain name": (
        "$A = 1; $B = 2; S = $A + $B; $T = S;",
        {"A": "1.00", "B": "2.00"},
    ),
    "a sum and more bills only the more": ("$A = 1; $S = $A + 4;", {"A": "1.00", "S": "4.00"}),
    "a tax leaves its base a line": ("$F = 10; $T = $F * 0.05;", {"F": "10.00", "T": "0.50"}),
    "charging on revenue leaves it a line": (
        "$F = 10; ALL $F CHARGE 0.05 INTO $T;",
        {"F": "10.00", "T": "0.50"},
    ),
    "a price is no line": ("$P = 0.1; ALL KWH CHARGE $P INTO $E;", {"E": "10.00"}),
    "a price may be multiplied out": ("$P = 0.1; $E = KWH * $P;", {"E": "10.00"}),
    "a daily price is a price": ("$P = 0.5; $F = $P * NUMDAYS;", {"F": "15.00"}),
    "the parts of a price are prices": (
        "$B = 0.1; $FUEL = 0.02; $P = $B + $FUEL; ALL KWH CHARGE $P INTO $E;",
        {"E": "12.00"},
    ),
    "a price that goes unused is still a price": (
        "$HI = 2; $LO = 0.1; IF KWH > 500 THEN P = $HI; ELSE P = $LO; END IF; $E = P * KWH;",
        {"E": "10.00"},
    ),
    "a tax rate is a price": (
        "$R = 0.1; $F = 10; $T = $F * $R; $EFFECTIVE_REVENUE = $F + $T;",
        {"F": "10.00", "T": "1.00"},
    ),
    "what the total adds up is no price": (
        "$F = 10; $X = $F * KWH / 1000; $EFFECTIVE_REVENUE = $F + $X;",
        {"F": "10.00", "X": "1.00"},
    ),
    "an average price leaves its amount a line": (
        "$E = KWH * 0.1; ALL 20 CHARGE -$E / KWH INTO $C;",
        {"E": "10.00", "C": "-2.00"},
    ),
    "a fee may prorate itself": ("$F = 31; $F = $F * NUMDAYS / 31;", {"F": "30.00"}),
    "the last assignment stands": ("$F = 5; $F = 7;", {"F": "7.00"}),
    "an assignment replaces a charge": ("ALL KWH CHARGE 0.1 INTO $E; $E = 20;", {"E": "20.00"}),
    "a change to a charge is shown beside it": (
        "ALL KWH CHARGE 0.1 INTO $E; $E = $E * 0.9;",
        {"E": "10.00", "E adjustment": "-1.00"},
    ),
    "a floor on blocks tops them up": (
        f"{TIERS} $E = MAX($E, 20);",
        {**BLOCKS, "E adjustment": "6.00"},
    ),
    "rounding a charge adds no line": (
        "ALL KWH CHARGE 0.10004 INTO $E; $E = ROUND($E, 2); $EFFECTIVE_REVENUE = $E;",
        {"E": "10.00"},
    ),
    "a running sum is one line": (
        "FOR EACH P IN SET 0.1, 0.2 $S = $S + KWH * P; END FOR;",
        {"S": "30.00"},
    ),
    "each pass of ALL is a line": (
        "FOR EACH I IN NUMBER 2 ALL KWH CHARGE I INTO $C; $S = $S + $C; END FOR;",
        {"C": "100.00", "C (2)": "200.00"},
    ),
    "each summed pass of an assignment is a line": (
        "FOR EACH I IN NUMBER 2 $C = I; $S = $S + $C; END FOR;",
        {"C": "1.00", "C (2)": "2.00"},
    ),
    "a running sum takes over what is cleared": (
        "FOR EACH I IN NUMBER 2 ALL KWH CHARGE I INTO $C; $S = $S + $C; END FOR; CLEAR $C;",
        {"S": "300.00"},
    ),
    "adding lines up in a loop bills them once": (
        "$A = 1; $B = 2; FOR EACH X IN SET $A, $B $S = $S + X; END FOR;",
        {"A": "1.00", "B": "2.00"},
    ),
    "IGNORE in a loop removes that pass": (
        "FOR EACH I IN NUMBER 3 ALL 1 CHARGE I INTO $C; IF I = 2 THEN IGNORE $C; END IF; END FOR;",
        {"C": "1.00", "C (2)": "3.00"},
    ),
    "CLEAR and REMOVE remove a line": (
        "$A = 1; $B = 2; $C = 3; CLEAR $A; REMOVE $B;",
        {"C": "3.00"},
    ),
    "IGNORE of a block total removes its blocks": (
        f"{TIERS} $M = 20; $EFFECTIVE_REVENUE = MAX($M, $E); IGNORE $E; UNBILLED KWH;",
        {"M": "20.00"},
    ),
    "IGNORE of a subtotal removes its parts": (
        "$A = 1; $B = 2; $S = $A + $B; $M = 9; IGNORE $S;",
        {"M": "9.00"},
    ),
    "IGNORE of a minimum spares what the total counts": (
        f"{TIERS} $F = 5; $M = $F; $EFFECTIVE_REVENUE = MAX($M, $F + $E); IGNORE $M;",
        {**BLOCKS, "F": "5.00"},
    ),
    "a subtotal does not bring back what is ignored": (
        "$A = 1; $B = 2; $S = $A + $B; IGNORE $A;",
        {"B": "2.00"},
    ),
    "a top-up may rest on an ignored minimum": (
        f"{TIERS} $M = 20; $UP =+ $M - $E; IGNORE $M;",
        {**BLOCKS, "UP": "6.00"},
    ),
    "a total over the lines gets a line": (
        f"{TIERS} $EFFECTIVE_REVENUE = MAX($E, 20);",
        {**BLOCKS, DIFFERENCE: "6.00"},
    ),
    "a discount on the total gets a line": (
        "$F = 10; $EFFECTIVE_REVENUE = $F * 0.8;",
        {"F": "10.00", DIFFERENCE: "-2.00"},
    ),
    "REVENUE TOTAL names the total": (
        'REVENUE $DUE TOTAL "Due"; $F = 10; $DUE = $F + 1;',
        {"F": "10.00", DIFFERENCE: "1.00"},
    ),
    "a total alone is the one line": (
        "$EFFECTIVE_REVENUE = KWH * 0.1;",
        {"EFFECTIVE_REVENUE": "10.00"},
    ),
    "a total of unrounded lines is the sum of the rounded": (
        "$A = 1.005; $B = 1.005; $C = 1 / 3; $EFFECTIVE_REVENUE = $C + $B + $A;",
        {"A": "1.01", "B": "1.01", "C": "0.33"},
    ),
    "a credit mirrors its charge": ("$A = -1.005;", {"A": "-1.01"}),
}


@pytest.mark.parametrize("rule", RULES)
def test_lines_follow_the_rule(rule, bill):
    source, lines = RULES[rule]
    assert bill(source, KWH=100) == lines


@pytest.mark.parametrize(
    "blocks",
    [
        "FIRST 250 CHARGE 0 NEXT SIZE CHARGE 1 ADDITIONAL CHARGE 2",
        "FROM 0 TO 250 CHARGE 0 FROM 250 TO 250 + SIZE CHARGE 1 FROM 350 CHARGE 2",
    ],
)
@pytest.mark.parametrize(
    ("kwh", "sizes"),
    [
        (0, [0, 0, 0]),
        (250, [250, 0, 0]),
        (251, [250, 1, 0]),
        (400, [250, 100, 50]),
        (-9, [-9, 0, 0]),
    ],
)
def test_both_block_forms_fill_each_block_to_its_edge(trial, blocks, kwh, sizes):
    rating = trial(f"SIZE = 100; BLOCK KWH {blocks} TOTAL $E;", KWH=kwh).rating
    assert [line.quantity for line in rating.lines] == sizes
    assert rating.total == sizes[1] + 2 * sizes[2]


def test_a_line_shows_its_workings(trial):
    source = "BILLING_KW = MAX(KW, 0.8 * MAXRANGE(KW, 1, 11));\nALL BILLING_KW CHARGE 5 INTO $D;"
    (line,) = trial(source, KW=[50, 70, 100, 90], KWH=1).rating.lines
    assert (line.quantity, line.unit, line.rate, line.source_line) == (80, "kW", 5, 2)
    inputs = {one.name: one.value for one in line.inputs}
    assert inputs == {"KW": 50, "KW of an earlier period (2 back)": 100}


def test_a_monthly_charge_is_prorated_by_days(trial):
    source = "ALL MONTH_SHARE CHARGE 10 INTO $F;"
    (line,) = trial(source, days=("2025-07-15", "2025-08-01")).rating.lines
    assert (line.quantity, line.amount) == (Decimal("0.548387096774"), Decimal("5.48"))


@pytest.mark.parametrize(
    "source",
    [
        "ALL KW CHARGE 1 INTO $D;",
        "X = KW; ALL X * 2 CHARGE 1 INTO $D;",
        "ALL 5 CHARGE TYPO INTO $D;",
        "BLOCK KW FIRST 1 CHARGE 1 ADDITIONAL CHARGE 2 TOTAL $D;",
        "KWH = 9; ALL KVARH - 0.3 * KWH CHARGE 1 INTO $A;",
        "ALL 2 * MAX(KW, 50) CHARGE 1 INTO $A;",
    ],
)
def test_charging_without_a_value_is_an_error(trial, source):
    with pytest.raises(RatingError, match=r"test\.rate, line 1: cannot charge .* has no value"):
        trial(source)


def test_a_rate_that_multiplies_a_fixed_charge_has_no_line(bill):
    source = "$RENTAL = 80; $TAX_RATE = 0.05; $TAX = $RENTAL * $TAX_RATE;"
    assert bill(source) == {"RENTAL": "80.00", "TAX": "4.00"}
