"""Steps 3.8 to 3.8.26: the usage processor and its rules."""

import pytest

from meterbook import InputError
from support.files import days
from support.utility import REGISTER, figures, messages

KWH = {"type": "interval", "unit": "kWh"}
KW = KWH | {"function": "demand"}
SECOND_POINT = {
    "subscription": {"service_points": ["P1", "P2"]},
    "service_points": [{"id": "P2", "timezone": "UTC", "installs": "M2"}],
    "devices": [{"id": "M2"}],
}


def a_day(utility, rules, value="1", at=None, **sections):
    utility.set_up(rules, **sections).measure("2025-01-01", "2025-01-02", value, at=at)
    return utility.request(end="2025-01-02")


def test_a_category_runs_only_its_own_rules(utility):
    utility.set_up([KWH, KW | {"category": "planning"}]).measure("2025-01-01", "2025-02-01")
    assert figures(utility.request()).keys() == {"KWH", "KW"}
    assert figures(utility.request(category="planning", billable=False)).keys() == {"KW"}


@pytest.mark.parametrize(
    ("criterion", "applies"),
    [
        ({"attribute": "solar", "value": "true"}, True),
        ({"attribute": "solar", "operator": "!=", "value": "yes"}, False),
        ({"attribute": "phases", "operator": ">=", "value": "3"}, True),
        ({"attribute": "later", "value": "yes"}, False),
        ({"attribute": "later", "value": "yes", "if_missing": "apply"}, True),
        ({"determinant": "KWH", "operator": ">", "value": "24"}, False),
        ({"determinant": "KWH", "operator": "=", "value": "24.0"}, True),
        ({"factor": "F", "operator": "<", "value": "10"}, True),
    ],
)
def test_a_rule_runs_only_where_it_is_eligible(utility, criterion, applies):
    attributes = {"Solar": "Yes", "phases": "10", "later": {"start": "2025-06-01", "value": "yes"}}
    usage = a_day(
        utility,
        [KWH, KW | {"when": criterion}],
        point={"attributes": attributes},
        factors=[{"id": "F", "values": "9"}],
    )
    assert (usage.status, "KW" in figures(usage)) == ("sent", applies)


def test_a_referred_group_runs_in_its_place_under_its_own_eligibility(utility):
    inner = [{"id": "INNER", "rules": [KW, KWH | {"function": "min", "start": "2026-01-01"}]}]
    assert figures(
        a_day(utility, [{"type": "group", "group": "INNER"}, KWH], usage_groups=inner)
    ) == {"KW": "1", "KWH": "24"}


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"type": "group", "group": "G1"}, "G1"),
        (
            {"type": "scalar", "details": [{"direction": "export"}]},
            "at least one of unit, tou and sqi",
        ),
        ({"type": "interval"}, "at least one of unit, tou and sqi"),
        ({"type": "math", "variables": {"A": {"unit": "kWh"}}}, "result"),
        (
            {
                "type": "math",
                "result": "R",
                "variables": {"A": {"unit": "kWh"}},
                "formula": "A + B",
            },
            "uses B",
        ),
        (
            {
                "type": "math",
                "result": "R",
                "variables": {"A": {"unit": "kWh"}},
                "formula": "A.real",
            },
            "not allowed",
        ),
        ({"type": "time_of_use", "tou": "PEAK", "map": "M"}, "unit or sqi"),
        ({"type": "tolerance", "value": "1"}, "at least one of determinant"),
        ({"type": "tolerance", "unit": "kWh"}, "exactly one of value, factor"),
    ],
)
def test_a_rule_that_cannot_work_is_a_configuration_error(utility, rule, cause):
    with pytest.raises(InputError, match=cause):
        utility.set_up([rule])


@pytest.mark.parametrize(
    ("severity", "status", "later_rules_ran"),
    [
        ("information", "sent", True),
        ("issue", "issue_detected", True),
        ("terminate", "issue_detected", False),
    ],
)
def test_an_exceptions_severity_decides_what_follows(utility, severity, status, later_rules_ran):
    check = {
        "type": "tolerance",
        "name": "cap",
        "determinant": "KWH",
        "value": "23.5",
        "severity": severity,
    }
    usage = a_day(utility, [KWH, check, KW])
    assert (usage.status, "KW" in figures(usage)) == (status, later_rules_ran)
    assert [(each.rule, each.message) for each in usage.exceptions] == [
        ("cap", "KWH is 24, which is > 23.5")
    ]


def test_a_rule_that_failed_gives_no_value_rather_than_zero(utility):
    usage = a_day(utility, [KWH, {"type": "interval", "unit": "kVArh", "severity": "information"}])
    assert (usage.status, list(usage.unavailable)) == ("sent", ["KVARH"])


def test_a_register_rolls_over(utility):
    utility.set_up(["scalar"], device={"configurations": REGISTER})
    utility.read({"2025-01-01": "99890", "2025-02-01": "02034"})
    usage = utility.request()
    (detail,) = usage.periods[0].scalar_details
    assert (figures(usage), detail.start_read.value, detail.end_read.value) == (
        {"KWH": "2144"},
        99890,
        2034,
    )


@pytest.mark.parametrize("device", [{"configurations": REGISTER}, {}])
def test_a_register_that_goes_back_a_little_has_not_rolled_over(utility, device):
    utility.set_up(["scalar"], device=device).read({"2025-01-01": "50010", "2025-02-01": "50000"})
    assert "goes back from 50010 to 50000" in messages(utility.request())


def test_a_rollover_on_unknown_dials_is_taken_with_a_warning(book, files):
    run = book.bill([files.reads({"2025-01-01": "99890", "2025-02-01": "02034"})], files.form())
    assert (run.bills[0].lines[0].quantity, any("rollover" in text for text in run.warnings)) == (
        2144,
        True,
    )


def test_an_exchanged_meter_and_its_successor_add_up_with_their_multipliers(utility):
    installs = [{"device": "M1"}, {"device": "M2", "start": "2025-01-15", "multiplier": 10}]
    successor = {
        "id": "M2",
        "configurations": {"components": [REGISTER["components"][0] | {"multiplier": "1.5"}]},
    }
    utility.set_up(
        ["scalar"],
        device={"configurations": REGISTER},
        point={"installs": installs},
        devices=[successor],
    )
    utility.read({"2025-01-01": "500", "2025-01-15": "640"})
    utility.read({"2025-01-15": "7", "2025-02-01": "27"}, meter="M2")
    usage = utility.request()
    assert [each.quantity for each in usage.periods[0].scalar_details] == [140, 300]
    assert figures(usage) == {"KWH": "440"}


def test_a_read_near_the_edge_closes_one_period_and_opens_the_next(utility):
    utility.set_up(["scalar"], device={"configurations": REGISTER})
    utility.read({"2024-12-30": "0", "2025-02-03": "350", "2025-02-27": "590"})
    assert [figures(utility.request()), figures(utility.request("2025-02-01", "2025-03-01"))] == [
        {"KWH": "350"},
        {"KWH": "240"},
    ]


def test_a_scalar_rule_takes_the_components_it_lists_or_else_all(utility, book, files):
    types = [{"id": tou, "kind": "register", "unit": "kWh", "tou": tou} for tou in ("DAY", "NIGHT")]
    device = {
        "configurations": {
            "components": [
                {"channel": f"kWh register {each['tou'].lower()}", "type": each["id"]}
                for each in types
            ]
        }
    }
    rows = [
        f"M1,{tou},2025-0{month}-01,{month * step},kWh"
        for tou, step in (("DAY", 70), ("NIGHT", 30))
        for month in (1, 2)
    ]
    book.readings.import_(
        files.write("reads.csv", "\n".join(["meter,channel,date,reading,unit", *rows]))
    )
    utility.set_up(["scalar"], device=device, measuring_component_types=types)
    assert figures(utility.request(billable=False)) == {
        "KWH": "100",
        "KWH_DAY": "70",
        "KWH_NIGHT": "30",
    }
    utility.set_up(
        [{"type": "scalar", "details": [{"tou": "NIGHT", "result": "CHEAP"}]}], device=device
    )
    assert figures(utility.request()) == {"CHEAP": "30"}


def test_a_component_whose_readings_are_of_another_kind_is_an_issue(utility):
    device = {"configurations": {"components": [{"channel": "kWh", "type": "REGISTER"}]}}
    assert "its type is register in kWh, and it holds usage" in messages(
        a_day(utility, ["scalar"], device=device)
    )


def test_demand_over_several_meters_is_the_peak_of_their_sum(utility):
    utility.set_up([KWH, KW], **SECOND_POINT)
    utility.measure(
        "2025-01-01", "2025-01-02", at={"2025-01-01T08:00": "9", "2025-01-01T12:00": "7"}
    )
    utility.measure(
        "2025-01-01", "2025-01-02", "0.25", at={"2025-01-01T12:15": "4.25"}, meter="M2", minutes=15
    )
    usage = utility.request(end="2025-01-02")
    assert (figures(usage), usage.determinants[1].at.hour) == ({"KWH": "66", "KW": "12"}, 12)


def test_a_silent_meter_among_several_is_not_taken_as_zero(utility):
    assert "meter M2: readings are missing" in messages(a_day(utility, [KWH], **SECOND_POINT))


def test_each_function_of_an_interval_curve(utility):
    rules = [
        *(KWH | {"function": each} for each in ("max", "min", "average")),
        KW,
        KW | {"window_minutes": 30, "result": "KW30"},
    ]
    utility.set_up(rules).measure(
        "2025-01-01",
        "2025-01-02",
        "2",
        at={"2025-01-01T08:00": "5", "2025-01-01T09:00": "0.5", "2025-01-01T10:00": "0.5"},
        minutes=15,
    )
    assert figures(utility.request(end="2025-01-02")) == {
        "KWH_MAX": "5",
        "KWH_MIN": "0.5",
        "KWH_AVERAGE": "2",
        "KW": "20",
        "KW30": "14",
    }


def test_math_works_interval_by_interval_and_on_earlier_results(utility, book, files):
    curves = {"P": {"unit": "kWh"}, "Q": {"unit": "kVArh"}}
    rules = [
        KWH,
        {
            "type": "math",
            "result": "KVA",
            "variables": curves,
            "formula": "sqrt(P*P + Q*Q)",
            "function": "demand",
        },
        {
            "type": "math",
            "result": "EXCESS",
            "variables": curves,
            "formula": "MAX(Q - 0.5 * P, 0) * (P > 3)",
        },
        {
            "type": "math",
            "result": "LOSSES",
            "variables": {"E": {"determinant": "KWH"}, "L": {"factor": "LOSS"}},
            "formula": "E * L",
        },
    ]
    utility.set_up(
        rules, point={"timezone": "Australia/Brisbane"}, factors=[{"id": "LOSS", "values": "0.05"}]
    )
    channels = {
        "E1": ("kWh", {"2025-01-01": "3", "2025-01-02": "12"}),
        "Q1": ("kVArh", {"2025-01-01": "4", "2025-01-02": "9"}),
    }
    book.readings.import_(files.nem12(channels, meter="M1"))
    assert figures(utility.request(end="2025-01-03")) == {
        "KWH": "720",
        "KVA": "30",
        "EXCESS": "144",
        "LOSSES": "36",
    }


def test_math_that_divides_by_zero_is_an_issue(utility):
    rule = {"type": "math", "result": "R", "variables": {"P": {"unit": "kWh"}}, "formula": "1 / P"}
    assert "divides by zero" in messages(a_day(utility, [rule], at={"2025-01-01T03:00": "0"}))


def test_time_of_use_follows_seasons_holidays_and_dated_changes(utility):
    periods = [
        {
            "name": "PEAK",
            "season": "WINTER",
            "days": "Mon-Fri",
            "hours": "17:00-19:00",
            "end": "2025-01-20",
        },
        {
            "name": "PEAK",
            "season": "WINTER",
            "days": "Mon-Fri",
            "hours": "17:00-20:00",
            "start": "2025-01-20",
        },
        {"name": "SUMMER", "season": "SUMMER"},
        {"name": "OFF"},
    ]
    maps = [
        {
            "id": "M",
            "seasons": {"WINTER": "Nov-Feb", "SUMMER": "Jun-Aug"},
            "holidays": "H",
            "periods": periods,
        }
    ]
    by_period = {"type": "time_of_use", "unit": "kWh", "map": "M"}
    check = {
        "type": "tolerance",
        "unit": "kWh",
        "function": "min",
        "operator": "=",
        "value": "0",
        "severity": "information",
    }
    utility.set_up(
        [by_period, by_period | {"function": "demand"}, check],
        time_of_use_maps=maps,
        holiday_calendars=[{"id": "H", "dates": ["2025-01-01"]}],
    )
    utility.measure("2025-01-01", "2025-02-01", at={"2025-01-01T18:00": "8"})
    usage = utility.request()
    peak_hours = 12 * 2 + 10 * 3  # Working days before the 20th, and from it.
    assert figures(usage) == {
        "KWH_PEAK": str(peak_hours),
        "KWH_SUMMER": "0",
        "KWH_OFF": str(744 + 7 - peak_hours),
        "KW_PEAK": "1",
        "KW_SUMMER": "0",
        "KW_OFF": "8",
    }
    assert "the min of KWH_PEAK, KWH_SUMMER, KWH_OFF is 0" in messages(usage)


def test_a_tolerance_takes_its_factor_as_of_the_period(utility):
    factors = [{"id": "CAP", "values": ["700", {"start": "2025-02-01", "value": "600"}]}]
    utility.set_up([KWH, {"type": "tolerance", "unit": "kWh", "factor": "CAP"}], factors=factors)
    utility.measure("2025-01-01", "2025-03-01")
    assert [messages(utility.request()), messages(utility.request("2025-02-01", "2025-03-01"))] == [
        "KWH is 744, which is > 700",
        "KWH is 672, which is > 600",
    ]


def test_hooks_are_asked_once_and_replayed_from_their_recorded_answers(utility, book):
    calls = []
    book.hooks.eligibility(
        "is_big", lambda asked: calls.append(1) or asked.determinants["KWH"] > 10
    )
    book.hooks.usage_rule(
        "carbon", lambda asked: calls.append(2) or {"kg": asked.determinants["KWH"] / 4}
    )
    usage = a_day(utility, [KWH, {"type": "hook", "hook": "carbon", "when": {"hook": "is_big"}}])
    assert (figures(usage)["KG"], book.audit.verify().ok, calls) == ("6", True, [1, 2])


def test_a_hook_that_is_missing_or_fails_is_an_issue(utility, book):
    book.hooks.usage_rule("broken", lambda asked: 1 / 0)
    usage = a_day(utility, [{"type": "hook", "hook": name} for name in ("absent", "broken")])
    assert ["not registered" in messages(usage), "ZeroDivisionError" in messages(usage)] == [
        True,
        True,
    ]


def test_a_reconfigured_device_is_read_by_the_configuration_of_each_time(utility, book, files):
    def configuration(channel, start=None):
        return {"start": start, "components": [{"channel": channel, "type": "INTERVAL"}]}

    device = {"configurations": [configuration("E1"), configuration("E2", "2025-01-03")]}
    utility.set_up([KWH], device=device, point={"timezone": "Australia/Brisbane"})
    channels = {
        name: ("kWh", days("2025-01-01", "2025-01-04", value))
        for name, value in (("E1", "1"), ("E2", "10"))
    }
    book.readings.import_(files.nem12(channels, meter="M1"))
    assert figures(utility.request(end="2025-01-04")) == {"KWH": str(2 * 48 + 480)}
