"""Steps 4.7 to 5.2, 6.7 to 7.0 and 8.5 to 9.0."""

import json
from pathlib import Path

from support.utility import RECIPIENT


def lines(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def test_online_usage_is_delivered_as_soon_as_it_is_committed(utility, book):
    utility.set_up(subscription={"external_id": "X"}).measure("2025-01-01", "2025-02-01")
    usage = utility.request()
    (notice,) = utility.notices
    assert (notice["type"], notice["data"]["id"], notice["data"]["external_id"]) == (
        "usage",
        usage.id,
        "X",
    )
    assert notice["data"]["determinants"][0]["value"] == "744"
    assert [each.status for each in book.outbox.list().notices] == ["delivered"]


def test_discarded_usage_tells_its_recipient_why(utility, book):
    book.usage.discard(utility.set_up().request().id, reason="No meter")
    (notice,) = utility.notices
    assert (notice["type"], notice["data"]["reason"]) == ("error", "No meter")
    assert "missing" in notice["data"]["exceptions"][0]["message"]


def test_a_batch_run_writes_a_file_and_stamps_each_transaction(utility, book):
    utility.set_up().measure("2025-01-01", "2025-02-01")
    sent = utility.request(mode="batch")
    first = utility.run("CIS-OUT", on="2025-02-01")
    failed = book.usage.discard(utility.request("2025-02-01", "2025-03-01", mode="batch").id)
    successor = book.usage.correct(sent.id)
    second, third = (utility.run("cis-out", on="2025-03-01") for _ in range(2))

    assert (utility.notices, third.files) == ([], ())
    assert [
        [(each["type"], each["data"]["id"], each["run"]) for each in lines(*run.files)]
        for run in (first, second)
    ] == [
        [("usage", sent.id, 1)],
        [("error", failed.id, 2), ("correction", sent.id, 2), ("usage", successor.id, 2)],
    ]
    stamps = [(each.notice, each.code, each.run) for each in book.usage.show(sent.id).batches]
    assert stamps == [("usage", "CIS-OUT", 1), ("correction", "CIS-OUT", 2)]


def test_the_only_method_that_a_recipient_has_is_used_whatever_the_mode(utility, files):
    methods = ["creation", {"role": "usage", "online": "file"}]
    provider = RECIPIENT | {"id": "../CIS", "processing_methods": methods}
    utility.set_up(subscription={"recipient": "../CIS"}, service_providers=[provider])
    utility.measure("2025-01-01", "2025-02-01")
    usage = utility.request(mode="batch")
    (path,) = (files.folder / "outbox").glob("*/*.json")
    assert lines(path)[0]["data"]["id"] == usage.id


def test_a_recipient_that_is_down_loses_nothing_and_hears_in_order(utility, book, clock):
    def down(_):
        raise ConnectionError("refused")

    book.hooks.transport("test", down)
    utility.set_up().measure("2025-01-01", "2025-02-01")
    sent = utility.request()
    book.usage.correct(sent.id)
    for day in range(2, 8):
        clock.set(f"2025-12-0{day}")
        book.batch.run("deliver-notices")
    assert [kind for kind, _ in utility.todos()] == ["notice_undelivered"]

    book.hooks.transport("test", utility.notices.append)
    clock.set("2025-12-09")
    book.batch.run("deliver-notices")
    assert ([each["type"] for each in utility.notices], utility.todos()) == (
        ["usage", "correction", "usage"],
        [],
    )
