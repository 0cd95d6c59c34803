"""POST /api/v1/events, in each mode of CloudEvents' HTTP binding."""

import json
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import httpx2

from meterbook import Meterbook
from support.cloud_events import event
from support.partner import call
from support.processes import serving
from support.web import API, V2, V4, exactly

EVENTS = f"{API}/events"
AS_JSON = {"Content-Type": "application/json"}
STRUCTURED = {"Content-Type": "application/cloudevents+json; charset=UTF-8"}
BATCH = {"Content-Type": "application/cloudevents-batch+json"}


def binary(**more):
    return {f"ce-{name}": text for name, text in event(**more).items() if name != "data"}


def test_each_mode_brings_the_same_record_which_both_versions_show(web):
    sent = event("7%+", 2.5, source="/växel 1")
    headers = binary(key='"7%25+"', source="%2Fv%c3%a4xel 1", time="2025-03-10T11:00:00%2B01:00")
    data = '{"minutes": 2.50}'
    answers = [
        web.post(EVENTS, json=sent, headers=STRUCTURED).json(),
        web.post(EVENTS, json=sent, headers=STRUCTURED | headers).json(),
        web.post(EVENTS, json=sent).json(),
        web.post(EVENTS, json=[sent], headers=BATCH).json(),
        web.post(EVENTS, json=[sent]).json(),
        web.post(EVENTS, content=data, headers=headers | AS_JSON).json(),
        web.post(EVENTS, content=data, headers=headers | {"Content-Type": "x/call+json"}).json(),
        web.post(EVENTS, content=data, headers=headers).json(),
    ]
    (key,) = answers[0]["ids"]
    assert answers == [
        {"created": 1, "repeated": 0, "ids": [key]},
        *[{"created": 0, "repeated": 1, "ids": [key]}] * 7,
    ]
    second, fourth = (exactly(web.get(f"{each}/usage/{key}")) for each in (V2, V4))
    assert second["cloudEvent"] == fourth["cloudEvent"] == {"source": "/växel 1", "id": "7%+"}
    assert second["date"] == fourth["usageDate"] == "2025-03-10T10:00:00Z"
    assert second["type"] == fourth["usageType"] == "voice"
    assert second["relatedParty"] == [{"id": "A1", "role": "payer"}]
    assert second["usageCharacteristic"] == [{"name": "minutes", "value": "2.5"}]
    assert fourth["usageCharacteristic"] == [{"name": "minutes", "value": Decimal("2.5")}]


def test_a_batch_may_be_empty_an_event_may_lack_data_and_an_answer_may_be_bare(web):
    assert web.post(EVENTS, json=[], headers=BATCH).json()["ids"] == []
    answer = web.post(EVENTS, headers=binary() | {"Prefer": "return=minimal"})
    assert (answer.status_code, answer.content) == (204, b"")
    assert web.book.records.show("switch:1").characteristics == {}


def test_what_is_refused_gets_problem_details_and_stores_nothing(web):
    web.post(EVENTS, json=event())
    new, faulty = binary(key="2"), [event("2"), event("3", subject=None), 4]
    for options, status, detail in (
        ({"json": [event("2"), event(minutes=11)]}, 409, "item 1, line 1: the event '1' of"),
        ({"json": faulty}, 400, "item 1, line 1: subject: it is missing"),
        ({"json": faulty}, 400, "item 2, line 1: an event must be a JSON object"),
        ({"json": call()}, 400, "relatedParty: "),
        ({"json": event("2", specversion=None)}, 400, "specversion: "),
        ({"json": event("2"), "params": {"dry": 1}}, 400, "dry"),
        ({"json": event("2"), "headers": web.key("reader")}, 403, "operator"),
        ({"json": event("2"), "headers": new}, 400, "it is a whole event"),
        ({"json": [1], "headers": new}, 400, "data: it must be a JSON object"),
        ({"content": "12", "headers": new | {"Content-Type": "text/plain"}}, 415, "Content-Type"),
        ({"content": " " * 2**20 + "{}", "headers": new}, 413, "1,048,576"),
        ({"headers": binary(key="%FF")}, 400, "ce-id: it must be text in UTF-8"),
        ({"headers": binary(key="a%00")}, 400, "ce-id: it must be text in UTF-8"),
        ({"headers": [*new.items(), ("ce-subject", "A2")]}, 400, "ce-subject: the header comes"),
        ({"headers": new | {"ce-data": "{}"}}, 400, "goes in the body"),
        ({"headers": STRUCTURED}, 400, "there is nothing in it"),
    ):
        answer = web.post(EVENTS, **options)
        assert answer.headers["Content-Type"] == "application/problem+json", detail
        assert (answer.status_code, detail in answer.json()["detail"]) == (status, True), (
            answer.text
        )
    assert [each.id for each in web.book.records.list().records] == ["switch:1"]


def test_an_idempotency_key_does_not_take_another_events_headers_for_a_repeat(web):
    def post(key):
        return web.post(EVENTS, json={"minutes": 1}, headers=binary(key=key) | once)

    once = {"Idempotency-Key": "k"}
    assert post("1").json()["created"] == 1
    assert post("1").headers["Idempotent-Replayed"] == "true"
    assert post("2").status_code == 422


def test_events_that_come_at_once_each_get_their_own_answer(store_url, tmp_path):
    with Meterbook.open(store_url) as book, serving(tmp_path / "log", store_url) as server:
        key = {"X-API-Key": book.keys.create("switch", role="operator").secret}
        book.records.import_([event("taken")])
        sent = [event(str(n // 2)) if n % 10 else event("taken", 11) for n in range(60)]
        with httpx2.Client(base_url=server.url, headers=key | STRUCTURED) as client:

            def post(each):
                return client.post(EVENTS, content=json.dumps(each))

            with ThreadPoolExecutor(8) as pool:
                answers = list(pool.map(post, sent))
        created = []
        for each, answer in zip(sent, answers, strict=True):
            assert answer.status_code == (409 if each["id"] == "taken" else 200)
            if answer.is_success:
                assert answer.json()["ids"] == [f"switch:{each['id']}"]
                created += [int(each["id"])] * answer.json()["created"]
        assert sorted(created) == list(range(30))
        assert len(book.records.list().records) == 31
        assert book.audit.history("usage_record:switch:7").events[0].actor == "key:switch"
