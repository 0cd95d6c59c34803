"""The `eventsourcing` library's own recorder tests, on both databases."""

import threading
from uuid import uuid4

import pytest
from eventsourcing.tests import persistence

from meterbook.adapters.store.sql_store import SqlStore


@pytest.fixture
def store(store_url):
    opened = SqlStore(store_url, [])
    yield opened
    opened.close()


def run_case(case, method, recorder):
    class Ours(case):
        def new_originator_id(self):
            return uuid4().hex

        def create_recorder(self):
            return recorder

    before = set(threading.enumerate())
    getattr(Ours(method), method)()
    for reader in set(threading.enumerate()) - before:
        reader.join()


@pytest.mark.parametrize(
    ("case", "method"),
    [
        (persistence.ApplicationRecorderTestCase, "test_insert_select"),
        (persistence.ApplicationRecorderTestCase, "optional_test_insert_subscribe"),
        (persistence.ApplicationRecorderTestCase, "test_concurrent_no_conflicts"),
        (persistence.NonInterleavingNotificationIDsBaseCase, "test"),
    ],
)
def test_the_log_meets_the_librarys_contract(store, case, method):
    run_case(case, method, store.events)
    assert store.events.max_notification_id()


def test_snapshots_meet_the_librarys_contract(store):
    run_case(persistence.AggregateRecorderTestCase, "test_insert_and_select", store.snapshots)
    assert store.events.max_notification_id() is None
