from decimal import ROUND_DOWN, Context, localcontext

import pytest

from meterbook.domain.rating.contract import RatingError

SEASONS = 'SEASON "Summer" DATES "Jun 15-Sep"; SEASON "Winter" DATES "Oct-Jun 14";'
BY_SEASON = 'SELECT BILL_PERIOD WHEN "WINTER" X = 1; WHEN "SUMMER" X = 2; END SELECT;'


@pytest.mark.parametrize(
    ("expression", "result"),
    [
        ("2 + 3 * 4 - 6 / 3", "12"),
        ("-(2 + 3) * -2", "10"),
        ("8 - 3 - 2", "3"),
        ("$.10 + 0.2", "0.3"),
        ("UNSET + 1", "1"),
        ("UNSET", None),
        ('"Peak " + 2.50', "Peak 2.5"),
        ("\u201ca\u201d + \u2018b\u2019", "ab"),
        ("'06/03/2025 10:30' + 60", "2025-06-03T10:31:00+00:00"),
        ("BILL_STOP - BILL_START", str(30 * 86400 - 1)),
        ("BILL_PERIOD = '2025-06-01'", "1"),
        ("1 = 1 OR 1 = 2 AND 1 = 2", "1"),
        ('("B" > "A") AND (2 <> 3) AND (UNSET <= 0)', "1"),
        ("numDays", "30"),
    ],
)
def test_expressions_follow_the_usual_rules(value, expression, result):
    assert value(expression) == result


@pytest.mark.parametrize(
    ("source", "result"),
    [
        ("X =+ 2 - 5;", "0"),
        ("X =+ 5 - 2; /* a\ncomment */ // another", "3"),
        ("A.B = 1; C = A; A.B = 2; X = C.B + A.B;", "3"),
        ("A.B = 1; CLEAR A; X = HASVALUE(A.B);", "0"),
        ("#A[2].N = 4; #A[7] = 1; X = #A[1 + 1].N + ARRAYUPPERBOUND(#A[]);", "11"),
        ("#A[2] = 2; #A[1] = 1; FOR EACH E IN SET #A[], 3 X = X * 10 + E; END FOR;", "123"),
        ("#A[1] = 1; REMOVE #A[]; X = ARRAYUPPERBOUND(#A[]);", "0"),
        ("IF 1 > 2 THEN X = 1; ELSE X = 2; END IF;", "2"),
        ("SELECT 3 WHEN 1 X = 1; WHEN 2, 3 X = 2; OTHERWISE X = 3; END SELECT;", "2"),
        ('SELECT "c" WHEN "a" X = 1; OTHERWISE X = 3; END SELECT;', "3"),
        ("FOR EACH X IN NUMBER 2.6 END FOR;", "4"),
        ("X = 0; FOR EACH I IN NUMBER UNSET X = 1; END FOR;", "0"),
        ("FOR EACH X IN NUMBER 9 IF X = 3 THEN LEAVE FOR; END IF; END FOR;", "3"),
        ("FOR EACH I IN NUMBER 3 IF I = 2 THEN NEXT FOR; END IF; X = X + I; END FOR;", "4"),
        ("FOR EACH I IN NUMBER 3 X = I; DONE; END FOR; X = 9;", "1"),
        ("LEAVE FOR; X = 1;", "1"),
        ("NOVALUE X X = 5; END NOVALUE; NOVALUE X X = 6; END NOVALUE;", "5"),
        ("NOVALUE A A = 5; END NOVALUE; B = 0; X = HASVALUE(A) * 10 + HASVALUE(B);", "32"),
        ("X = YEAR('03/04/69') * 10000 + YEAR('3/4/68 12:30');", "19692068"),
        ("X = '03/04/25' - '2025-03-03';", "86400"),
        ('X = 1; REPORT X LABEL ("Peak " + X);', "1"),
        ("CURRENCY = 1; SEASON = 2; LABEL = 3; HOURS = 4; X = CURRENCY + SEASON + LABEL;", "6"),
        (SEASONS + BY_SEASON, "2"),
        (SEASONS + "BILL_PERIOD_SELECT = 1;" + BY_SEASON, "1"),
    ],
)
def test_statements_do_as_defined(trial, source, result):
    assert trial(source).values["X"] == result


def test_weeks_include_one_over_the_start_and_not_one_over_the_end(value):
    weeks = 'FOR EACH W IN WEEK "Friday" X = X + (" " + DAY(W.STARTTIME) + "-" + DAY(W.STOPTIME));'
    assert value("X", weeks + "END FOR;") == " 30-5 6-12 13-19 20-26"


def test_the_rate_code_selects_a_case(value):
    select = 'SELECT RATE_CODE WHEN "A" X = 1; WHEN "222" X = 2; END SELECT;'
    assert value("X", select, settings={"RATE_CODE": "A"}) == "1"
    assert value("X", select, RATE_CODE=222) == "2"


def test_the_period_is_in_local_time_across_a_clock_change(trial):
    values = trial("X = 1;", days=("2025-03-01", "2025-04-01"), zone="Europe/Paris").values
    assert values["BILL_STOP"] == "2025-03-31T23:59:59+02:00"
    assert (values["NUMDAYS"], values["HOURS_PER_MONTH"]) == ("31", "743")


def test_an_unavailable_determinant_gives_its_reason_unless_it_is_supplied(value):
    why = {"KW": "the readings are monthly"}
    with pytest.raises(RatingError, match="KW is not available: the readings are monthly"):
        value("KW + 1", unavailable=why)
    assert value("HASVALUE(KW)", unavailable=why) == "0"
    assert value("KW", "NOVALUE KW KW = 7; END NOVALUE;", unavailable=why) == "7"


def test_warn_goes_on_and_abort_stops(trial):
    assert trial('WARN "High: " + KWH; $A = 1;', KWH=9).rating.warnings == ("High: 9",)
    with pytest.raises(RatingError, match=r"test\.rate, line 2: No way") as failure:
        trial('$A = 1;\nABORT "No way";')
    assert (failure.value.line, failure.value.aborted) == (2, True)


def test_the_report_and_the_trace_show_the_workings(trial):
    result = trial(
        'LABEL P.N "Number"; DETERMINANT KWH "Energy";\n'
        'FOR EACH I IN NUMBER 2 P.N = I; REPORT P LABEL "Peaks"; END FOR; CLEAR P; UNBILLED KWH;',
        KWH=7,
    )
    assert [
        (row.statement, row.label, row.value or row.columns) for row in result.rating.report
    ] == [
        ("REPORT", "Peaks", {"Number": "1"}),
        ("REPORT", "Peaks", {"Number": "2"}),
        ("UNBILLED", "Energy", "7"),
        ("DETERMINANT", "Energy", "7"),
    ]
    steps = [(step.source_line, step.identifier, step.value) for step in result.trace]
    assert steps == [(2, "I", "1"), (2, "P.N", "1"), (2, "I", "2"), (2, "P.N", "2")]


def test_save_hands_a_value_to_later_periods(trial):
    (saved,) = trial("X = 4; SAVE X AS BILLED_KW;").rating.saved
    assert (saved.name, saved.value, saved.unit) == ("BILLED_KW", 4, "kW")


def test_the_history_of_a_saved_name_is_what_was_saved(value):
    given = {"KW": [10, 20], "BILLED": [1, 35]}
    assert value("HISTVALUE(BILLED, 1)", "BILLED = KW * 2;", **given) == "40"
    assert value("HISTVALUE(BILLED, 1)", "BILLED = KW * 2; SAVE BILLED;", **given) == "35"


def test_the_hosts_decimal_context_changes_nothing(trial):
    with localcontext(Context(prec=2, rounding=ROUND_DOWN)):
        assert str(trial("$A = -1234.565 * -1;").rating.total) == "1234.57"


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("X = 1 / UNSET;", "division by zero"),
        ('X = "a" * 2;', "a number is needed"),
        ('$X = "a";', "cannot hold"),
        ("$X = POW(10, 30);", "too large to bill"),
        ("X = 10; FOR EACH I IN NUMBER 99 X = X * X; END FOR;", "too large"),
        ("X = BILL_STOP + 99999999999999;", "outside the calendar"),
        ("FOR EACH I IN NUMBER 999999999 #A[I] = I; END FOR;", "steps"),
        ('X = "ab"; FOR EACH I IN NUMBER 99 X = X + X; END FOR;', "text grew"),
        ("FOR EACH I IN NUMBER 10001 ALL 1 CHARGE 1 INTO $A; END FOR;", "lines"),
        ("L = 5; BLOCK 9 FROM 0 TO L CHARGE 1 FROM 6 CHARGE 2 TOTAL $E;", "must start at 5"),
        ("L = -5; BLOCK 9 FIRST L CHARGE 1 ADDITIONAL CHARGE 2 TOTAL $E;", "below its start"),
        ("X = INTDVALUE(INTDLOAD(KWH));", "no interval readings"),
    ],
)
def test_a_failure_names_its_line_and_cause(trial, statement, cause):
    with pytest.raises(RatingError, match=f"line 2: .*{cause}") as failure:
        trial(f"Y = 1;\n{statement}")
    assert not failure.value.aborted


def test_a_date_without_quotes_is_no_division(value):
    assert value("MONTH(03/01/1999)") == "3"
    assert (value("10 / 10 / 2000"), value("4000 * 10/10/2000")) == ("0.0005", "2")
