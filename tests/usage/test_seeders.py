"""Steps 1.0 to 1.9 and 7.4 to 8.0."""

import pytest

from meterbook import RefusedError
from support.utility import RECIPIENT, figures

JANUARY = {"start": "2025-01-01", "end": "2025-02-01"}


def test_an_external_id_is_resolved_to_its_subscription(utility, book):
    utility.set_up(subscription={"external_id": "X-7"}).measure("2025-01-01", "2025-02-01")
    seeder = book.usage.request(external_id="X-7", **JANUARY)
    assert (seeder.status, seeder.usage.subscription, figures(seeder.usage)["KWH"]) == (
        "processed",
        "S1",
        "744",
    )


def test_a_repeated_request_changes_nothing(utility, book):
    utility.set_up().measure("2025-01-01", "2025-02-01")
    first, events = book.usage.request("S1", **JANUARY), book.audit.verify().events
    assert book.usage.request("S1", **JANUARY) == first
    assert book.audit.verify().events == events
    assert book.usage.request("S1", **JANUARY, mode="batch").transaction == first.transaction


def test_the_recipient_comes_from_the_type_if_the_subscription_names_none(utility):
    types = [{"id": "HOME", "recipient": "CIS"}]
    utility.set_up(subscription={"recipient": None, "type": "HOME"}, usage_subscription_types=types)
    utility.measure("2025-01-01", "2025-02-01")
    assert (utility.request().status, utility.notices[0]["recipient"]) == ("sent", "CIS")


@pytest.mark.parametrize(
    ("subscription", "asked", "cause"),
    [
        ({}, {"subscription": "S9"}, "no usage subscription 'S9'"),
        ({}, {"subscription": None, "external_id": "X"}, "external id 'X'"),
        ({"recipient": None}, {}, "has no recipient"),
        ({"recipient": "MUTE"}, {}, "no processing method for creation"),
        ({"start": "2025-01-10"}, {}, "not in force for all of the period"),
        ({}, {"end": "2024-12-01"}, "does not end after it starts"),
        ({}, {"scalar_end": "2025-01-01"}, "scalar period does not end after"),
        ({}, {"breaks": ["2025-03-01"]}, "break lies outside"),
    ],
)
def test_an_invalid_request_leaves_a_seeder_in_error_with_a_to_do(
    utility, book, subscription, asked, cause
):
    utility.set_up(subscription=subscription, service_providers=[{"id": "MUTE"}])
    seeder = book.usage.request(**{"subscription": "S1"} | JANUARY | asked)
    assert (seeder.status, cause in seeder.reason) == ("error", True), seeder.reason
    assert (utility.todos(), utility.periods()) == ([("seeder_error", seeder.id)], [])


def test_a_seeders_period_runs_from_the_earliest_start_to_the_latest_end(book):
    seeder = book.usage.request("S9", **JANUARY, scalar_start="2024-12-30", scalar_end="2025-01-30")
    assert (f"{seeder.start:%F}", f"{seeder.end:%F}") == ("2024-12-30", "2025-02-01")


def test_a_seeder_stays_in_error_until_its_cause_is_mended(utility, book):
    seeder = book.usage.request("S1", **JANUARY)
    assert book.seeders.reprocess(seeder.id).status == "error"
    utility.set_up().measure("2025-01-01", "2025-02-01")
    mended = book.seeders.reprocess(seeder.id)
    assert (mended.status, mended.usage.status, utility.todos()) == ("reprocessed", "sent", [])
    for illegal in (book.seeders.reprocess, book.seeders.discard):
        with pytest.raises(RefusedError, match="is reprocessed"):
            illegal(seeder.id)


def test_a_discarded_seeder_closes_its_to_do_and_frees_the_request(utility, book):
    seeder = book.usage.request("S1", **JANUARY)
    assert (book.seeders.discard(seeder.id).status, utility.todos()) == ("discarded", [])
    assert book.usage.request("S1", **JANUARY).id != seeder.id


def test_the_retry_batch_takes_only_seeders_that_allow_it(utility, book):
    automatic = book.usage.request("S1", **JANUARY)
    by_hand = book.usage.request("S1", start="2025-02-01", end="2025-03-01", automatic_retry=False)
    utility.set_up().run("D2-UTSED", on="2025-03-01")
    statuses = {each.id: each.status for each in book.seeders.list().seeders}
    assert statuses == {automatic.id: "reprocessed", by_hand.id: "error"}


def test_billable_usage_never_overlaps_but_usage_for_information_may(utility, book):
    utility.set_up().measure("2025-01-01", "2025-02-01")
    whole = utility.request()
    assert whole.id in book.usage.request("S1", start="2025-01-01", end="2025-01-11").reason
    assert figures(utility.request(end="2025-01-11", billable=False))["KWH"] == "240"


def test_a_processing_method_counts_only_while_it_is_in_force(utility, book, clock):
    methods = [{"role": "creation", "start": "2026-01-01"}]
    utility.set_up(service_providers=[RECIPIENT | {"processing_methods": methods}])
    seeder = book.usage.request("S1", **JANUARY)
    clock.set("2026-01-01")
    assert (seeder.status, book.seeders.reprocess(seeder.id).status) == ("error", "reprocessed")


def test_hooks_resolve_and_validate_requests(utility, book):
    utility.set_up().measure("2025-01-01", "2025-03-01")
    book.hooks.resolve_subscription({"legacy-1": "S1"}.get)
    book.hooks.validate_request(
        lambda asked: "February is closed" if asked.start.month == 2 else None
    )
    assert book.usage.request(external_id="legacy-1", **JANUARY).usage.subscription == "S1"
    assert (
        book.usage.request("S1", start="2025-02-01", end="2025-03-01").reason
        == "February is closed"
    )
