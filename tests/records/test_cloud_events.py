"""CloudEvents become usage records, once each. A minute costs 0.10."""

import json
import re
from base64 import b64encode
from datetime import UTC, datetime
from decimal import Decimal
from io import StringIO
from itertools import product

import pytest

from meterbook import InputError, RefusedError
from meterbook.entrypoints.container import assemble
from meterbook.entrypoints.queue.inbox import Inbox
from support.cloud_events import event
from support.partner import call


def counts(book, *events):
    added = book.records.import_(events)
    return added.created, added.repeated


def test_events_are_billed_to_the_account_number_or_customer_that_their_subject_names(partner):
    partner.set_up(
        accounts=[{"id": "A1", "numbers": ["555-0100"]}, {"id": "A2", "customer": "C2"}],
        customers=[{"id": "C2"}],
    )
    packed = b64encode(b'{"minutes": 4}').decode()
    events = [
        event("1", 10),
        event("2", "2.5", subject="555-0100"),
        event("3", Decimal("1E+2"), subject="C2"),
        event("4", subject="A2", data=None, data_base64=packed),
    ]
    assert partner.rate(*events) == {}
    assert partner.bill() == {"A1": Decimal("1.25"), "A2": Decimal("10.40")}
    assert counts(partner.book, *events) == (0, 4)
    assert partner.bill("2025-05-01") == {}


def test_a_subject_that_is_an_account_and_another_accounts_customer_is_not_guessed(partner):
    partner.set_up(
        accounts=[{"id": "A1"}, {"id": "A2", "customer": "A1"}], customers=[{"id": "A1"}]
    )
    assert "fits the agreements S1, S2" in partner.rate(event())["switch:1"]


def test_a_type_with_its_own_roles_takes_events_once_it_lists_payer(partner):
    partner.set_up(kind={"party_roles": ["caller"]})
    assert "no related party whose role is caller" in partner.rate(event())["switch:1"]
    partner.set_up(kind={"party_roles": ["caller", "payer"]}).book.records.recycle()
    assert partner.rate() == {}
    assert partner.bill() == {"A1": Decimal("1.00")}


@pytest.mark.parametrize("minutes", ["1e3", "1,000", "", [5], None])
def test_what_is_no_plain_number_is_rejected_and_not_billed_as_nothing(partner, minutes):
    assert list(partner.set_up().rate(event(minutes=minutes))) == ["switch:1"]


def test_each_field_is_a_characteristic_with_every_digit(partner):
    long = "0.12345678901234567890123456789012345670"
    data = {"leg": {"minutes": 30, "via": {"hub": "Oslo"}, "fee": None}, "none": {}}
    data |= {"share": Decimal(long), "tags": ["a", 1], "roaming": True}
    partner.set_up('DETERMINANT LEG_MINUTES "Minutes";\nALL LEG_MINUTES CHARGE 0.10 INTO $AIR;')
    assert partner.rate(event(data=data)) == {}
    shown = partner.book.records.show("switch:1")
    assert shown.amount == 3
    assert shown.characteristics == {
        "leg_minutes": "30",
        "leg_via_hub": "Oslo",
        "share": long,
        "tags": '["a",1]',
        "roaming": "true",
    }


def test_a_repeat_is_known_however_it_is_ordered_or_spelt(partner):
    first = event(data={"minutes": Decimal("1.50"), "leg": {"to": "Oslo", "hops": 20}})
    partner.set_up().rate(first)
    again = {"leg": {"hops": Decimal("20.0"), "to": "Oslo"}, "minutes": Decimal("1.5"), "x": None}
    repeats = [
        dict(reversed(first.items())) | {"data": again},
        first | {"time": "2025-03-10t11:00:00.000000000+01:00"},
        first | {"traceparent": "00-ab-cd-01", "datacontenttype": "application/json"},
    ]
    seal = partner.book.audit.seal()
    assert counts(partner.book, *repeats) == (0, 3)
    assert partner.book.audit.seal() == seal
    partner.book.records.delete("switch:1")
    assert counts(partner.book, *repeats) == (0, 3)
    assert partner.book.records.list().records == ()


def test_an_event_without_a_time_is_dated_when_it_first_comes(book, clock):
    clock.set("2025-03-31")
    assert counts(book, event(time=None)) == (1, 0)
    clock.set("2025-04-02")
    assert counts(book, event(time=None)) == (0, 1)
    dated = book.records.show("switch:1").date
    assert dated.replace(microsecond=0) == datetime(2025, 3, 31, 12, tzinfo=UTC)
    assert book.records.export(StringIO(), where={"usageDate.lt": "2025-04-01"}).exported == 1


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"data": {"minutes": 100}}, "data"),
        ({"data": {"minutes": True}}, "data"),
        ({"data": {"minutes": Decimal(f"1.{'0' * 37}1")}}, "data"),
        ({"time": "2025-03-10T10:00:00+01:00"}, "time"),
        ({"time": None}, "time"),
        ({"subject": "A2", "type": "fax"}, "type and subject"),
    ],
)
def test_other_content_under_the_same_source_and_id_refuses_the_batch(book, change, word):
    book.records.import_([event(minutes=1)])
    cause = f"item 1: the event '1' of the source 'switch' came before.* differs in {word}\\."
    with pytest.raises(RefusedError, match=cause):
        book.records.import_([event("2"), event(minutes=1) | change])
    assert [each.id for each in book.records.list().records] == ["switch:1"]


def test_an_event_does_not_pass_for_a_record_that_has_its_id(book):
    book.records.import_([call("switch:1", specversion="1.0")])
    with pytest.raises(RefusedError, match="differs in source and id"):
        book.records.import_([event()])


def test_each_source_and_id_has_a_record_id_of_its_own(book):
    parts = ["a", "A", "a:a", "a/a", "a-a", "a,a", " a", "å", "/", "a" * 126, "a" * 127, "a" * 900]
    pairs = list(product(parts, parts))
    added = book.records.import_([event(key, source=source) for source, key in pairs])
    assert added.created == len(pairs)
    assert all(re.fullmatch(r"[\w.:~-]{1,128}", each, re.ASCII) for each in added.ids)
    assert added.ids[0] == "a:a"


def test_the_form_of_a_record_id_never_changes(book):
    """Or an old event would be billed again. The digest is that of `b2sum -l 128`."""
    added = book.records.import_([event("7", source="/depots/north")])
    assert added.ids == ("depots-north:7~fd7258d03d6a8f04ab56c93a5f04c1c9",)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"subject": None}, "subject: it is missing. Name the account or customer"),
        ({"subject": ""}, "subject: "),
        ({"id": 7}, "id: "),
        ({"source": None}, "source: "),
        ({"specversion": "0.3"}, "specversion: .*1.0"),
        ({"time": "2025-03-10T10:00:00"}, "time: it must be a time with its offset"),
        ({"time": "0001-01-01T00:00:00Z"}, "time: it lies outside"),
        ({"data": '{"minutes": 1}'}, "data: it must be a JSON object .* a text"),
        ({"data": []}, "data: it must be a JSON object .* a list"),
        ({"data": 0}, "data: it must be a JSON object"),
        ({"data": {"minutes": 1.1}}, "1.1 is a float"),
        ({"data": {"a": {"b": 1}, "A b": 2}}, "data.a.b and data.A b would both be known as"),
        ({"data": {"a" * 200: {"b" * 56: 1}}}, "data.a+: a field's name has 1 to 256"),
        ({"data_base64": "e30="}, "data_base64: an event has either"),
        ({"data": None, "data_base64": "é"}, "data_base64: it must be a JSON object"),
        ({"data": None, "dataref": "/calls/2"}, "dataref: data is not fetched"),
        ({"data": None, "properties": {"minutes": 1}}, "properties: only data may hold"),
        ({"time": None, "Time": "2025-03-10T10:00:00Z"}, "Time: .* lower-case"),
        ({"time": None, "timestamp": 1741600800}, "timestamp: it would not date the event"),
    ],
)
def test_a_fault_names_its_event_and_nothing_is_stored(book, change, cause):
    with pytest.raises(InputError, match=f"^item 1: {cause}"):
        book.records.import_([event(), event("2") | change])
    assert book.records.list().records == ()


def test_a_file_a_message_and_an_export_bring_the_same_record(memory_engine, book, clock, files):
    inbox = Inbox(assemble(target=memory_engine, clock=clock, has_store=True))
    inbox.take("usage-records", None, json.dumps(event(minutes=2.5)).encode())
    lines = [json.dumps(each) for each in (event(minutes=2.5), call("U1"), event("2"))]
    added = book.records.import_(files.write("calls.jsonl", "\n".join(lines)))
    assert (added.created, added.ids) == (2, ("switch:1", "U1", "switch:2"))
    book.records.export(out := StringIO(), where={"id": "switch:1,switch:2"})
    assert book.records.import_(files.write("out.jsonl", out.getvalue())).repeated == 2
