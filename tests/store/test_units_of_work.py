"""What a commit guarantees, on both databases."""

import json
from typing import ClassVar

import pytest
from eventsourcing.persistence import StoredEvent

from meterbook import StoreError
from meterbook.application.commands.log import replay
from meterbook.application.commands.mapper import EventMapper
from meterbook.application.definitions.lookup import DEFINITIONS
from meterbook.domain.aggregate import Aggregate, Event, Step
from meterbook.domain.billing.agreement import Account
from meterbook.domain.definition import Configured
from meterbook.domain.metering.series import Series
from meterbook.domain.metering.site import Device
from meterbook.domain.values.value import Value
from meterbook.entrypoints.container import assemble


@pytest.fixture
def runners(store_url):
    """Two writers on one store."""
    containers = [assemble(target=store_url) for _ in range(2)]
    yield [container.commands() for container in containers]
    for container in containers:
        container.shutdown_resources()


def racing(runners, read, interference):
    """Run a command in whose first attempt another writer commits. Give what each attempt read."""
    mine, theirs = runners
    seen = []

    def command(work):
        seen.append(read(work))
        if len(seen) == 1:
            theirs.run("interfere", lambda other: other.config.define(interference))
        work.config.define(Device(id="result"))

    mine.run("command", command)
    return seen


def test_a_command_runs_again_when_what_it_read_has_changed(runners):
    runners[0].run("set up", lambda work: work.config.define(Account(id="A")))
    seen = racing(
        runners,
        lambda work: work.config.get(Account, "A").currency,
        Account(id="A", currency="EUR"),
    )
    assert seen == ["USD", "EUR"]


def test_a_command_runs_again_when_what_it_missed_has_come(runners):
    seen = racing(runners, lambda work: bool(work.config.find(Account, "A")), Account(id="A"))
    assert seen == [False, True]


def test_a_command_runs_again_when_its_query_has_another_answer(runners):
    seen = racing(
        runners, lambda work: len(work.select(DEFINITIONS, kind="account")), Account(id="A")
    )
    assert seen == [0, 1]


def test_a_command_that_trips_over_half_of_anothers_change_runs_again(runners):
    mine, theirs = runners

    def command(work):
        listed = [row.key for row in work.select(DEFINITIONS, kind="account")]
        theirs.run("interfere", lambda other: other.config.define(Account(id="A")))
        return listed.index(work.config.get(Account, "A").id)

    assert mine.run("command", command) == 0


def test_an_unrelated_change_does_not_make_a_command_run_again(runners):
    seen = racing(
        runners, lambda work: len(work.select(DEFINITIONS, kind="device")), Account(id="A")
    )
    assert seen == [0]


def test_a_commit_that_fails_at_its_last_step_leaves_nothing(runners, sql, monkeypatch):
    def fail(*_):
        raise StoreError("the disk is full")

    def command(work):
        work.blobs.keep_series(Series.of([0], [60], [1]))
        work.config.define(Account(id="A"))

    monkeypatch.setattr(runners[0].log.store.events, "append", fail)
    with pytest.raises(StoreError, match="disk is full"):
        runners[0].run("command", command)
    for table in ("events", "blobs", "view_definitions"):
        assert sql(f"SELECT count(*) FROM meterbook_{table}") == [(0,)]


def test_a_query_sees_the_commands_own_changes(runners):
    def command(work):
        work.config.define(Account(id="A"))
        return [row.key for row in work.select(DEFINITIONS, kind="account")]

    assert runners[0].read(command) == ["A"]
    assert runners[0].select(DEFINITIONS) == []


def test_sets_of_any_size_load_in_one_call(runners):
    keys = [f"o'{n}%" for n in range(70_000)]
    runners[0].run("set up", lambda work: [work.config.define(Device(id=key)) for key in keys[:3]])
    assert sorted(runners[0].log.load([Device.stream(key) for key in keys])) == [
        "device:o'0%",
        "device:o'1%",
        "device:o'2%",
    ]


def test_a_snapshot_equals_a_full_replay(stored_book, runners, files, sql):
    for day in range(6 + 2):
        stored_book.readings.import_(files.usage("2025-01-01", "2025-01-01T02:00", f"{day}.5"))
    log = runners[0].log
    (events,) = log.histories(["readings:M1"])
    assert sql("SELECT version FROM meterbook_snapshots") == [(6,)]
    assert repr(log.load(["readings:M1"])["readings:M1"].state) == repr(replay(events).state)
    assert log.load_version("readings:M1", 3).state == replay(events[:3]).state


def test_changing_an_aggregate_never_changes_an_event(runners):
    def command(work):
        work.config.define(Account(id="A"))
        work.config.define(Account(id="A", currency="EUR"))
        return [
            event.body["currency"] for event in work.get(Configured, "account:A").pending_events
        ]

    assert runners[0].read(command) == ["USD", "EUR"]


class Named(Event):
    NAME = "named"
    class_version = 2
    names: tuple[str, ...]

    @staticmethod
    def upcast_v1_v2(fields):
        fields["names"] = [fields.pop("name")]


class Thing(Aggregate):
    KIND = "thing"
    STATE = Value
    LIFECYCLE: ClassVar = {Named: Step()}


def test_an_older_event_is_upcast_and_a_newer_one_refused():
    envelope = {"originator_id": "t", "originator_version": 1, "timestamp": "2025-01-01T00:00:00Z"}
    state = json.dumps(
        envelope | {"actor": "a", "command": "c", "run": "r", "name": "old"}
    ).encode()
    mapper = EventMapper([Thing], store=None)
    assert mapper.to_domain_event(StoredEvent("t", 1, "thing.named/1", state)).names == ("old",)
    with pytest.raises(StoreError, match="Upgrade Meterbook"):
        mapper.to_domain_event(StoredEvent("t", 1, "thing.named/3", state))
