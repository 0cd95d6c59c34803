"""What a release stored opens, whole, in every later one. Releases made these stores."""

import json
import lzma
from datetime import date
from pathlib import Path

import pytest
from promises import make_store

from meterbook import Meterbook
from meterbook.application.areas import CATALOG
from meterbook.application.commands.mapper import event_name
from meterbook.application.definitions.kinds import KINDS

SEALS = {"1": "1140:db24ae95ae8cfcaa4499666d160c63864828bf3080e29599a7f18a407d8fc591"}
OWED = {
    "A": "250.00",  # 100 and 200 kWh at 1.00, and a minimum of 50.00, less a payment of 100.00.
    "A1": "100.00",  # Its minimum.
    "CALLER": "15.00",  # 30 minutes at 0.10, and 12.00 that the partner rated.
    "SAVER": "17.00",  # 48 kWh at 0.25, and a deposit of 5.00.
}


def unpacked(name, folder):
    packed = Path(__file__).with_name(f"{name}.db.xz")
    (store := folder / "released.db").write_bytes(lzma.decompress(packed.read_bytes()))
    return store


@pytest.fixture(params=SEALS)
def released(request, tmp_path):
    return unpacked(f"format-{request.param}", tmp_path), SEALS[request.param]


def assert_whole(book, seal):
    assert book.audit.verify(seal=seal).differences == ()
    assert {key: str(book.accounts.show(key).payoff) for key in OWED} == OWED


def test_a_released_store_opens_and_work_goes_on(released, files, clock):
    store, seal = released
    with Meterbook.open(store, clock=clock, outbox=files.folder) as book:
        assert_whole(book, seal)
        bills = book.billing.list().bills
        assert all(book.explain(each.id).total == each.total for each in bills)
        assert book.config.export().model_dump()

        # Ids derive as they did, so what was stored is still known when it comes again.
        book.accounts.pay("A", "100.00", key="bank-1")
        assert (
            book.usage.request("ELEC", start="2025-01-01", end="2025-02-01").usage.status == "sent"
        )
        assert book.billing.run(business_date=date(2025, 4, 1), account="A1").bills == ()
        assert {key: str(book.accounts.show(key).payoff) for key in OWED} == OWED

        corrected = files.usage("2025-01-01", "2025-01-03", "2", meter="SAVER")
        (bill,) = book.bill([corrected], files.form()).bills
        assert (bill.number, str(bill.total)) == (max(e.number or 0 for e in bills) + 1, "9.60")
        assert str(book.accounts.show("SAVER").payoff) == "9.60"


def test_a_released_store_restores_into_postgresql(released, postgres_url):
    store, seal = released
    with Meterbook.open(postgres_url) as book:
        book.restore(store)
        assert_whole(book, seal)


def test_bills_made_under_a_releases_rules_still_verify_and_are_left_alone(tmp_path, clock):
    said = json.loads(Path(__file__).with_name("format-1-rules.json").read_text())
    with Meterbook.open(unpacked("format-1-rules", tmp_path), clock=clock) as book:
        assert book.audit.seal().seal == said["seal"]  # Upgrading recorded nothing.
        assert book.billing.run(business_date=date(2024, 5, 2)).bills == ()
        assert book.batch.run("review-bills").outcomes["bill outdated"]
        assert book.audit.verify(seal=said["seal"]).differences == ()
        assert {e.id: str(e.payoff) for e in book.accounts.list().accounts} == said["owed"]
        (told,) = book.todos.list(type="bills_outdated").todos
        assert "LEAVER" in told.message
        altered = {each.account for each in book.billing.outdated().bills}
        assert {"LEAVER", "COMER", "DIALS", "LATE", "LONG", "FIRM"} <= altered
        assert altered.isdisjoint({"EVENING", "RATCHET", "TAXED", "TRAPS"})

        # A service without a meter is billed from the period in which billing first met it.
        idle, bill = book.billing.run(business_date=date(2024, 6, 1)).bills
        assert (idle.account, idle.total) == ("FIRM", 80)
        assert (bill.account, bill.start.month, bill.total) == ("REFUSE", 5, 21)

        book.billing.rebill(outdated=True, business_date=date(2024, 6, 1))
        assert book.audit.verify().differences == ()
        assert book.billing.outdated().bills == ()
        # March's minimum now counts 2.31 of calls, whose tax of 0.46 comes on top.
        assert str(book.accounts.show("FIRM").payoff) == "120.46"


@pytest.mark.full_only
def test_the_next_released_store_will_have_everything_in_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with make_store.played() as book:
        events = list(book.audit.events())
    known = {event_name(event) for kind in CATALOG.aggregates for event in kind.LIFECYCLE}
    assert known - {each.event for each in events} == set()
    configured = {each.subject.partition(":")[0] for each in events}
    assert {kind.KIND for kind in KINDS.values()} - configured == set()
