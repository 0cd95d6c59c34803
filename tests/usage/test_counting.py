"""Each unit of usage counts once, and in the part of the period in which it was used."""

import pytest

from support.utility import REGISTER, figures, messages

KWH = {"type": "interval", "unit": "kWh"}
SCALAR_KWH = {"type": "scalar", "details": ["kWh"]}
DIALS = {"configurations": REGISTER}


def by_part(usage):
    return [figures(each)["KWH"] for each in usage.periods]


def with_three_registers(utility, rule):
    advances = {"TOTAL": 744, "DAY": 500, "NIGHT": 244}
    types = [
        {"id": name, "kind": "register", "unit": "kWh", "tou": None if name == "TOTAL" else name}
        for name in advances
    ]
    rows = [
        f"M1,{name},2025-0{month}-01,{month * step},kWh"
        for name, step in advances.items()
        for month in (1, 2)
    ]
    text = "\n".join(["meter,channel,date,reading,unit", *rows])
    utility.book.readings.import_(utility.files.write("reads.csv", text))
    channels = [each.channel for each in utility.book.readings.list().channels]
    components = [
        {"channel": channel, "type": next((n for n in advances if n in channel.upper()), "TOTAL")}
        for channel in channels
    ]
    if rule is KWH:
        components.append({"channel": "kWh", "type": "INTERVAL"})
        utility.measure("2025-01-01", "2025-02-01")
    device = {"configurations": {"components": components}}
    return utility.set_up([rule], device=device, measuring_component_types=types)


@pytest.mark.parametrize("rule", ["standard", "scalar", SCALAR_KWH, KWH])
def test_a_total_register_is_not_added_to_its_time_of_use_registers(utility, rule):
    usage = with_three_registers(utility, rule).request()
    assert (usage.status, figures(usage).get("KWH")) == ("sent", "744")


@pytest.mark.parametrize("rule", ["scalar", SCALAR_KWH])
def test_daily_readings_and_the_register_behind_them_count_once(utility, rule):
    utility.set_up([rule]).measure("2025-01-01", "2025-02-01", "10", minutes=1440)
    utility.read({"2025-01-01": "1000", "2025-02-01": "1310"})
    assert figures(utility.request())["KWH"] == "310"


def exchanged_for_an_interval_meter(utility, rules):
    installs = [{"device": "M1", "end": "2025-01-21"}, {"device": "M2", "start": "2025-01-21"}]
    utility.set_up(rules, point={"installs": installs}, device=DIALS, devices=[{"id": "M2"}])
    utility.read({"2025-01-01": "1000", "2025-01-21": "1200"})
    utility.measure("2025-01-21", "2025-02-01", meter="M2")
    return utility.request()


@pytest.mark.parametrize(
    ("rules", "left_out"),
    [([KWH], "M1"), ([SCALAR_KWH], "M2"), ([SCALAR_KWH, KWH | {"function": "demand"}], "M2")],
)
def test_a_meter_of_a_kind_that_no_rule_reads_is_an_issue(utility, rules, left_out):
    usage = exchanged_for_an_interval_meter(utility, rules)
    assert usage.status == "issue_detected"
    assert f"no rule counts meter {left_out}" in messages(usage)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (["standard"], {"KWH": "464"}),
        ([SCALAR_KWH, KWH | {"result": "SMART"}], {"KWH": "200", "SMART": "264"}),
    ],
)
def test_meters_of_both_kinds_count_where_rules_read_both(utility, rules, expected):
    usage = exchanged_for_an_interval_meter(utility, rules)
    assert usage.status == "sent"
    assert expected.items() <= figures(usage).items()


def test_time_without_a_device_is_named(utility):
    utility.set_up(point={"installs": {"device": "M1", "end": "2025-01-21"}})
    utility.measure("2025-01-01", "2025-02-01")
    usage = utility.request()
    assert (usage.status, figures(usage)["KWH"]) == ("sent", "480")
    assert messages(usage) == "service point P1 has no device for 2025-01-21 to 2025-01-31"


@pytest.mark.parametrize(
    ("reads", "breaks", "parts"),
    [
        ({"01-01": 0, "02-01": 310}, ["01-03", "01-30"], ["20", "270", "20"]),
        ({"01-01": 0, "01-14": 50, "02-01": 310}, ["01-15"], ["50", "260"]),
        ({"01-03": 0, "01-30": 270}, ["01-02", "01-05", "01-31"], ["0", "20", "250", "0"]),
    ],
)
def test_a_date_break_does_not_take_the_read_that_opens_or_closes_the_period(
    utility, reads, breaks, parts
):
    utility.set_up(["scalar"], device=DIALS)
    utility.read({f"2025-{day}": value for day, value in reads.items()})
    assert by_part(utility.request(breaks=[f"2025-{day}" for day in breaks])) == parts


def test_one_read_that_stands_for_both_edges_is_named(utility):
    utility.set_up(["scalar"], device=DIALS).read({"2025-01-01": "100", "2025-02-01": "410"})
    usage = utility.request(end="2025-01-03")
    assert figures(usage) == {"KWH": "0"}
    assert "the read of 2025-01-01 stands for both edges" in messages(usage)


@pytest.mark.parametrize(
    ("dials", "first", "last", "imported", "exported"),
    [
        (5, 5000, 4700, "0", "300"),
        (5, 100, 99900, "0", "200"),
        (5, 99900, 100, "200", "0"),
        (None, 5000, 4700, "0", "300"),
        (None, 99900, 100, "200", "0"),
    ],
)
def test_a_net_register_may_run_backwards(utility, dials, first, last, imported, exported):
    net = {"id": "REGISTER", "kind": "register", "unit": "kWh", "dials": dials, "direction": "net"}
    utility.set_up(["scalar"], device=DIALS, measuring_component_types=[net])
    utility.read({"2025-01-01": first, "2025-02-01": last})
    assert figures(utility.request()) == {"KWH": imported, "KWH_EXPORT": exported}


def test_a_register_that_is_not_configured_as_net_may_not(utility):
    utility.set_up(["scalar"]).read({"2025-01-01": "5000", "2025-02-01": "4700"})
    assert "goes back from 5000 to 4700" in messages(utility.request())


def test_a_time_of_use_average_is_the_same_over_date_breaks(utility):
    periods = [{"name": "WEEKEND", "days": "Sat-Sun"}, {"name": "WEEK"}]
    utility.set_up(
        [{"type": "time_of_use", "unit": "kWh", "map": "T", "function": "average"}],
        time_of_use_maps=[{"id": "T", "periods": periods}],
    )
    utility.measure("2025-01-06", "2025-01-13", lambda at: str(at.day))
    usage = utility.request("2025-01-06", "2025-01-13", breaks=["2025-01-08"])
    assert figures(usage) == {"KWH_WEEKEND_AVERAGE": "11.5", "KWH_WEEK_AVERAGE": "8"}


@pytest.mark.parametrize(
    "other",
    [
        KWH | {"function": "max"},
        {"type": "math", "result": "LOSSES", "unit": "kWh", "variables": {"E": {"unit": "kWh"}}},
    ],
)
def test_a_tolerance_on_a_unit_counts_the_same_energy_once(utility, other):
    utility.set_up([KWH, other, {"type": "tolerance", "unit": "kWh", "value": "743"}])
    utility.measure("2025-01-01", "2025-02-01")
    assert messages(utility.request()) == "KWH is 744, which is > 743"


def test_a_category_that_no_rule_has_is_an_issue(utility):
    utility.set_up().measure("2025-01-01", "2025-02-01")
    usage = utility.request(category="calculaton", billable=False)
    assert (usage.status, "'calculaton'" in messages(usage)) == ("issue_detected", True)
