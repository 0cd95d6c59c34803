"""Steps 2.0 to 2.9."""

from itertools import pairwise

from support.utility import CYCLE, RECIPIENT, Utility, figures


def monthly(first="2025-02-01", **more):
    return [{"id": "C", "monthly": {"first": first, **more}}]


def on_cycle(utility, cycles=None, **options):
    point = {"cycles": "C"} | options.pop("point", {})
    return utility.set_up(point=point, measurement_cycles=cycles or monthly(), **options)


def test_each_batch_takes_the_cycle_one_step_and_a_rerun_adds_nothing(stored_book, files):
    utility = on_cycle(Utility(stored_book, files))
    utility.measure("2025-01-01", "2025-02-01")
    assert utility.run(*CYCLE, on="2025-01-31").outcomes == {}
    assert [utility.run(code, on="2025-02-01").outcomes for code in CYCLE] == [
        {"schedule_route pending": 1},
        {"schedule_route complete": 1, "cycle_route pending": 1},
        {"cycle_route complete": 1, "usage_transaction sent": 1},
    ]
    assert [utility.run(code, on="2025-02-01").outcomes for code in CYCLE] == [{}, {}, {}]
    assert utility.periods() == [("2025-01-01", "2025-02-01", "sent")]
    assert stored_book.audit.verify().ok


def test_a_cycle_on_the_31st_runs_on_30_april_then_on_31_may_again(utility):
    on_cycle(utility, monthly("2025-02-28", day=31)).measure(
        "2025-01-01", "2025-06-01", minutes=1440
    )
    utility.run(*CYCLE, on="2025-06-01")
    edges = ["2025-01-31", "2025-02-28", "2025-03-31", "2025-04-30", "2025-05-31"]
    assert utility.periods() == [(*pair, "sent") for pair in pairwise(edges)]


def test_a_schedule_gives_each_route_its_own_dates_and_selection_dates(utility):
    schedule = [
        {"date": "2025-01-20", "routes": ["OTHER"]},
        {"date": "2025-01-25", "selection_date": "2025-01-27", "routes": ["OURS"]},
    ]
    cycle = {"id": "C", "start": "2025-01-01", "routes": ["OURS", "OTHER"], "schedule": schedule}
    on_cycle(utility, [cycle], point={"cycles": {"cycle": "C", "route": "OURS"}})
    utility.measure("2025-01-01", "2025-02-01")
    utility.run(*CYCLE, on="2025-01-26")
    assert utility.periods() == []
    utility.run(*CYCLE, on="2025-01-27")
    assert utility.periods() == [("2025-01-01", "2025-01-25", "sent")]


def test_a_move_cuts_the_first_and_last_periods(utility):
    on_cycle(utility, subscription={"start": "2025-02-10", "end": "2025-03-05"})
    utility.measure("2025-01-01", "2025-05-01", minutes=1440)
    utility.run(*CYCLE, on="2025-05-01")
    assert utility.periods() == [
        ("2025-02-10", "2025-03-01", "sent"),
        ("2025-03-01", "2025-03-05", "sent"),
    ]


def test_usage_that_arrives_after_service_stopped_counts_up_to_the_stop(utility, book):
    on_cycle(utility, subscription={"end": "2025-01-11"}).run(*CYCLE, on="2025-02-01")
    utility.measure("2025-01-01", "2025-01-20")
    utility.run("D2-UTID", on="2025-02-02")
    (usage,) = book.usage.list().usage
    assert (usage.status, figures(book.usage.show(usage.id))["KWH"]) == ("sent", "240")


def test_a_change_of_cycle_leaves_no_day_out_and_counts_none_twice(utility):
    cycles = [*monthly(), {"id": "D", "monthly": {"first": "2025-01-15"}}]
    moved = {"cycles": ["C", {"cycle": "D", "start": "2025-02-10"}]}
    on_cycle(utility, cycles, point=moved).measure("2025-01-01", "2025-04-01", minutes=1440)
    for day in ("2025-02-01", "2025-02-15", "2025-03-01", "2025-03-15"):
        utility.run(*CYCLE, on=day)
    edges = ["2025-01-01", "2025-02-01", "2025-02-15", "2025-03-15"]
    assert utility.periods() == [(*pair, "sent") for pair in pairwise(edges)]


def test_a_route_never_duplicates_a_transaction(utility, book):
    second = [{"id": "P2", "timezone": "UTC", "installs": "M2", "cycles": "C"}]
    on_cycle(
        utility,
        subscription={"service_points": ["P1", "P2"]},
        service_points=second,
        devices=[{"id": "M2"}],
    )
    utility.request()
    book.usage.discard(utility.request("2025-02-01", "2025-03-01").id)
    utility.run(*CYCLE, on="2025-04-01")
    assert [(start, status) for start, _, status in utility.periods()] == [
        ("2025-01-01", "issue_detected"),
        ("2025-02-01", "discarded"),
        ("2025-03-01", "issue_detected"),
    ]


def test_one_bad_service_point_never_stops_the_others(utility):
    points = [
        {"id": "BARE", "timezone": "UTC", "cycles": "C"},
        {"id": "MUTE", "timezone": "UTC", "cycles": "C", "installs": "M2"},
        {"id": "VACANT", "timezone": "UTC", "cycles": "C"},
    ]
    subscriptions = [
        {"id": "BARE", "service_points": "BARE", "usage_groups": "G1", "recipient": "CIS"},
        {"id": "MUTE", "service_points": "MUTE", "usage_groups": "G1", "recipient": "MUTE"},
    ]
    more = {"devices": [{"id": "M2"}], "service_providers": [{"id": "MUTE"}]}
    on_cycle(utility, service_points=points, usage_subscriptions=subscriptions, **more)
    utility.measure("2025-01-01", "2025-02-01")
    utility.measure("2025-01-01", "2025-02-01", meter="M2")
    run = utility.run(*CYCLE, on="2025-02-01")
    assert run.outcomes == {
        "cycle_route complete": 2,
        "cycle_route error": 2,
        "usage_transaction sent": 1,
    }
    assert ["no device" in each.message for each in run.issues] == [True, False]
    assert "no processing method" in run.issues[1].message

    utility.apply(service_providers=[{"id": "MUTE", "processing_methods": "creation"}])
    utility.run("D1-PSPSR", on="2025-02-02")
    assert (len(utility.periods(status="sent")), len(utility.todos())) == (2, 1)


def test_a_recipient_may_have_its_calculations_deferred(utility):
    methods = [{"role": "creation", "defer_calculation": True}]
    on_cycle(
        utility,
        monthly(selection_days=-2),
        service_providers=[RECIPIENT | {"processing_methods": methods}],
    )
    utility.measure("2025-01-01", "2025-02-01")
    utility.run(*CYCLE, "D2-UTCD", on="2025-01-30")
    assert utility.periods()[0][2] == "calculation_deferred"
    utility.run("D2-UTCD", on="2025-02-01")
    assert utility.periods()[0][2] == "sent"
