"""The batches one by one: their order, their parameters, their clean-up, hooks and restarts."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import pytest

from meterbook import InputError, NotFoundError, RefusedError, StoreError
from meterbook.adapters.store.sql_store import SqlStore
from meterbook.application.billing.charging import Charging
from meterbook.application.feeds import aggregation
from support.bank import AGGREGATION, MARCH

CODES = """F1-FLUSH C1-TXNRP C1-TXNHV C1-TXNIP C1-TXNVP C1-TXNEX C1-TXNSQ C1-TXNCM C1-TXNCU C1-TXNRB
C1-DISTG C1-BSEGD C1-PNBD C1-IAENT C1-PDTXN C1-DARSU C1-DELBL C1-TXCNC"""
DIVISIONS = """
    divisions: [EAST, WEST]
    accounts:
      - {id: A1, division: EAST, price_lists: WITH_WIRES}
      - {id: A2, division: WEST, price_lists: WITH_WIRES}
"""
# The leg on A2 fails for lack of an exchange rate, which shows only as quantities are calculated.
FAILING_LEG = """
    accounts: [{id: A2, currency: EUR, price_lists: STANDARD}]
    transaction_rules:
      - id: ALL
        when: {type: ALL}
        legs: [ACH, CHECK, WIRE, WIRE_VALUE, INTERNAL, {product: ACH, account: A2}]
"""


def power_failure(*_):
    raise StoreError("the power failed")


def test_all_eighteen_batches_are_listed(book):
    assert set(CODES.split()) <= {each.code for each in book.batch.list().batches}


def test_a_cycle_refuses_a_wrong_order_and_mixed_parameters(bank):
    feed = bank.upload(bank.rows("ACH"))
    with pytest.raises(RefusedError, match="Begin with C1-TXNIP"):
        bank.batch("C1-TXNSQ")
    bank.batch("C1-TXNIP", "C1-TXNIP", source="core")
    for code, parameters, why in (
        ("C1-TXNIP", {"feed": feed}, "with other parameters"),
        ("C1-TXNIP", {"source": "core", "division": "default"}, "with other parameters"),
        ("C1-TXNVP", {}, "with other parameters"),
        ("C1-TXNEX", {"source": "core"}, "its next batch is C1-TXNVP"),
        ("C1-TXNRB", {"status": "EROR"}, "must wait"),
        ("C1-DELBL", {"feed": feed}, "aggregation-1"),
    ):
        with pytest.raises(RefusedError, match=why):
            bank.batch(code, **parameters)
    bank.batch("C1-TXNVP", "C1-TXNVP", source="core")
    with pytest.raises(RefusedError, match="its next batch is C1-TXNEX"):
        bank.batch("C1-TXNIP", source="core")
    bank.batch("C1-TXNEX", "C1-TXNSQ", "C1-TXNSQ", source="core")
    (issue,) = bank.book.billing.run().issues
    assert (issue.type, issue.account) == ("feed_cycle_open", "A1")
    bank.book.feeds.aggregate()
    assert (bank.statuses(feed), bank.totals()) == ({"COMP": 1}, {"A1": "0.10"})
    assert bank.batch("C1-TXNCU").outcomes == {}


@pytest.mark.parametrize(
    ("code", "parameters", "fault"),
    [
        ("C1-TXNRB", {}, "status to be EROR or IGNR"),
        ("C1-TXNRB", {"status": "EROR", "from_date": "2025-03-02", "to_date": MARCH}, "is before"),
        ("C1-TXNCU", {"request_type": "CNCL"}, "needs the parameter feed"),
        ("C1-TXNCU", {"request_type": "DISAGG"}, "needs the parameter from_date"),
        ("C1-TXNCU", {"account": "A1"}, "does not take the parameter account"),
        ("C1-TXNIP", {"source": "croe"}, "no transaction source"),
        ("C1-DISTG", {"from_date": "March"}, "not like 2025-03-31"),
        ("C1-IAENT", {"from_date": MARCH}, "Run C1-DISTG first"),
    ],
)
def test_a_batch_with_unsound_parameters_leaves_no_trace(bank, code, parameters, fault):
    with pytest.raises((InputError, NotFoundError, RefusedError), match=fault):
        bank.batch(code, **parameters)
    assert bank.book.batch.history().runs == ()


def test_the_cycles_of_two_divisions_may_interleave(bank):
    bank.configure(DIVISIONS)
    feed = bank.upload([row for key in ("A1", "A2", "A3") for row in bank.rows("ACH", 2, key)])
    for code in AGGREGATION:
        bank.batch(code, division="EAST")
        bank.batch(code, division="WEST")
    assert bank.statuses(feed) == {"UPLD": 2, "COMP": 4}
    assert bank.charges("A1") == bank.charges("A2") == [("ACH", 2, "0.20")]


def test_a_cycle_keeps_the_prices_that_it_verified(bank):
    bank.upload(bank.rows("ACH"))
    bank.batch("C1-TXNIP")
    bank.configure("prices: [{id: P, account: A1, product: ACH, each: 2}]")
    bank.batch("C1-TXNVP")
    bank.configure("prices: [{id: P, account: A1, product: ACH, each: 3}]")
    bank.batch("F1-FLUSH", "C1-TXNRP", *AGGREGATION[2:])
    assert bank.charges() == [("ACH", 1, "2.00")]
    assert bank.verified()


def test_a_failed_leg_takes_the_other_legs_out_of_their_charges(bank):
    bank.configure(FAILING_LEG)
    bank.upload([*bank.rows("ALL"), *bank.rows("ACH", 2), *bank.rows("WIRE", amount="3000")])
    bank.batch(*AGGREGATION[:4])
    wire, aggregated = ("WIRE", 1, "15.00"), [("ACH", 3, "0.30"), ("CHECK", 1, "None")]
    assert bank.charges() == [*aggregated, wire, wire, ("WIRE_VALUE", 2, "4.00")]
    bank.batch("C1-TXNCM")
    assert bank.charges() == [*aggregated, wire, ("WIRE_VALUE", 2, "4.00")]
    found = bank.transaction("T1")
    assert (found.status, found.cause) == ("EROR", "no_exchange_rate")
    assert [leg.status for leg in found.legs] == [*["EROR"] * 4, "IGNR", "EROR"]
    assert [leg.amount for leg in found.legs] == [None] * 6
    bank.batch("C1-TXNCU")
    assert bank.charges() == [("ACH", 2, "0.20"), wire, ("WIRE_VALUE", 1, "3.00")]
    assert bank.verified()


def test_without_recalculation_a_leg_stays_in_its_charge_and_is_not_charged_again(bank):
    bank.configure(f"{FAILING_LEG}    divisions: [{{id: default, recalculate_quantities: false}}]")
    feed = bank.load([*bank.rows("ALL"), *bank.rows("ACH", 2)])
    assert (bank.statuses(feed), bank.charges()) == ({"EROR": 1, "COMP": 2}, [("ACH", 3, "0.30")])
    bank.configure("exchange_rates: [{id: EUR/USD, values: 1}]")
    bank.book.feeds.rollback()
    bank.book.feeds.aggregate()
    others = [("CHECK", 1, "None"), ("WIRE", 1, "15.00"), ("WIRE_VALUE", 1, "1.00")]
    assert (bank.charges(), bank.charges("A2")) == (
        [("ACH", 3, "0.30"), *others],
        [("ACH", 1, "0.10")],
    )
    assert bank.verified()


def test_a_charge_that_cannot_be_rated_fails_only_its_new_transactions(bank):
    bank.configure("""
        rates: [{id: FEW, source: 'IF COUNT > 2 THEN ABORT "too many"; END IF; $FEE = COUNT;'}]
        prices: [{id: P, account: A1, product: ACH, rate: FEW}]
        transaction_rules: [{id: ACH, when: {type: ACH}, legs: [ACH, CHECK]}]
    """)
    bank.load(bank.rows("ACH", 2))
    feed = bank.load([*bank.rows("ACH"), *bank.rows("ACH", account="A2")])
    assert bank.statuses(feed) == {"EROR": 1, "COMP": 1}
    assert "too many" in bank.transaction("T3").reason
    assert bank.charges() == [("ACH", 2, "2.00"), ("CHECK", 2, "None")]
    assert bank.verified()


def test_hooks_shape_legs_prices_lines_and_charges_for_their_division(bank):
    bank.configure(f"""{DIVISIONS}
    price_lists: [SPARE]
    rates: [{{id: PAGED, source: 'ALL PAGES CHARGE 2 INTO $PAPER;'}}]
    prices: [{{id: P, price_list: SPARE, product: ACH, rating: RITA, rate: PAGED}}]
    """)
    hook = bank.book.hooks.feeds
    hook("after_derivation", lambda q: {"DESK": q.transaction.attributes["desk"]}, division="EAST")
    hook("after_pricing", lambda q: "P" if q.price == "ACH" else None, division="EAST")
    hook("before_rating", lambda q: {"pages": q.transaction.line})
    hook("after_rating", lambda q: {"PAPER": "long" if q.leg.amount > 2 else "short"})
    hook("after_charge", lambda q: {"size": q.count})
    rows = [*bank.rows("ACH", 3, desk="1"), *bank.rows("ACH"), *bank.rows("ACH", account="A2")]
    bank.load(rows)
    charge = bank.charge("ACH")
    lines = [(each.name, each.quantity, str(each.amount)) for each in charge.lines]
    assert lines == [("PAPER (long)", 5, "10.00"), ("PAPER (short)", 1, "2.00")]
    assert (charge.group, charge.characteristics) == ({"DESK": "1"}, {"size": "3"})
    assert (bank.transaction("T4").cause, bank.charges("A2")) == (
        "hook_failed",
        [("ACH", 1, "0.10")],
    )
    assert bank.verified()


def test_a_hook_that_fails_before_undoing_stops_its_chunk_until_it_is_mended(bank):
    feed, seen = bank.load([*bank.rows("ACH", 3), *bank.rows("ODD")], chunk_size=1), []
    hook = bank.book.hooks.feeds
    for spot in ("before_rollback", "before_disaggregation"):
        hook(spot, lambda q, spot=spot: seen.append((spot, q.transaction.id)))
    hook("after_identification", lambda q: q.transaction.id != "T2")
    bank.book.feeds.rollback()
    bank.book.feeds.disaggregate(MARCH)
    assert seen == [
        ("before_rollback", "T4"),
        *(("before_disaggregation", k) for k in ("T1", "T3")),
    ]
    assert bank.charges() == [("ACH", 1, "0.10")]
    hook("before_cancellation", lambda q: 1 / (q.transaction.id != "T2"))
    assert [each.type for each in bank.book.feeds.cancel(feed).issues] == ["set_aside"]
    assert bank.statuses(feed) == {"COMP": 1, "CNCL": 3}
    hook("before_cancellation", lambda q: None)
    bank.book.feeds.cancel(feed)
    assert (bank.book.feeds.show(feed).status, bank.statuses(feed)) == ("CNCL", {"CNCL": 4})


def test_sequences_that_are_cut_off_again_and_again_end_as_if_they_never_were(bank, monkeypatch):
    bank.configure(FAILING_LEG)
    first = bank.upload([*bank.rows("ALL"), *bank.rows("ACH", 2)], chunk_size=2)
    bank.upload([*bank.rows("WIRE"), *bank.rows("ACH")])
    commit, commits = SqlStore.commit, count(1)

    def fail_now_and_then(store, what):
        if what.events and next(commits) % 7 == 0:
            power_failure()
        commit(store, what)

    def persevere(code, **parameters):
        for _ in range(20):
            with suppress(StoreError):
                return bank.book.batch.run(code, parameters=parameters, chunk_size=1)
        pytest.fail(f"{code} never ended")

    monkeypatch.setattr(SqlStore, "commit", fail_now_and_then)
    for code in AGGREGATION:
        persevere(code, **({"request_type": "EROR"} if code == "C1-TXNCU" else {}))
    wire = [("WIRE", 1, "15.00"), ("WIRE_VALUE", 1, "1.00")]
    assert bank.charges() == [("ACH", 3, "0.30"), *wire]
    persevere("C1-DELBL", feed=first)
    persevere("C1-TXNCU", feed=first, request_type="CNCL")
    persevere("C1-TXCNC", feed=first)
    assert bank.charges() == [("ACH", 1, "0.10"), *wire]
    assert sum(run.restarts for run in bank.book.batch.history().runs) > 3
    assert bank.verified()


@pytest.mark.full_only
def test_workers_and_rival_commands_charge_each_transaction_once(stored_bank):
    bank = stored_bank
    rows = [
        row
        for key in ("A1", "A2")
        for row in (*bank.rows("ACH", 4, key), *bank.rows("WIRE", 2, key))
    ]

    def load(part):
        bank.upload(part, chunk_size=4)
        with suppress(RefusedError):
            bank.book.feeds.aggregate(chunk_size=1, workers=2)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(load, (rows[:9], rows[3:])))
    bank.book.feeds.aggregate()
    wanted = [("ACH", 4, "0.40"), *[("WIRE", 1, "15.00")] * 2, ("WIRE_VALUE", 2, "2.00")]
    assert bank.charges("A1") == bank.charges("A2") == wanted
    assert bank.verified()


def test_an_audit_names_altered_transactions_and_charges(stored_bank, sql):
    stored_bank.load(stored_bank.rows("ACH", 3))
    charge = stored_bank.charge("ACH").id
    ((state,),) = sql("SELECT state FROM meterbook_events WHERE stream = :id", id=charge)
    altered = bytes(state).replace(b'"COUNT":"3"', b'"COUNT":"4"')
    sql("UPDATE meterbook_events SET state = :state WHERE stream = :id", state=altered, id=charge)
    found = stored_bank.book.audit.verify().differences
    assert [(each.kind, each.subject) for each in found] == [
        ("log", charge),
        *[("calculation", charge)] * 2,
    ]
    sql("DELETE FROM meterbook_blobs")
    assert "blob" in {each.kind for each in stored_bank.book.audit.verify().differences}


def test_a_cycle_that_is_taken_up_charges_no_feed_before_its_header_is_checked(bank, monkeypatch):
    bank.upload(bank.rows("ACH"))
    with monkeypatch.context() as patch, suppress(StoreError):
        patch.setattr(aggregation, "determine", power_failure)
        bank.book.feeds.aggregate()
    feed = bank.load(bank.rows("WIRE"), control_count=99)
    assert (bank.statuses(feed), bank.charges()) == ({"INVL": 1}, [("ACH", 1, "0.10")])


def test_completion_after_a_failed_calculation_fails_what_is_not_in_a_charge(bank, monkeypatch):
    bank.configure("transaction_rules: [{id: TWO, legs: [ACH, {product: ACH, account: A2}]}]")
    feed = bank.upload([*bank.rows("ACH"), *bank.rows("TWO"), *bank.rows("ACH", account="A2")])
    bank.batch(*AGGREGATION[:3])
    add = Charging.add
    with monkeypatch.context() as patch, suppress(StoreError):
        patch.setattr(
            Charging, "add", lambda *a: (add if a[1].account == "A1" else power_failure)(*a)
        )
        bank.book.batch.run("C1-TXNSQ", chunk_size=1)
    bank.batch("C1-TXNCM", "C1-TXNCU")
    assert (bank.statuses(feed), bank.charges()) == ({"EROR": 2, "COMP": 1}, [("ACH", 1, "0.10")])
    assert bank.transaction("T3").cause == "not_aggregated"
    bank.book.feeds.rollback()
    bank.book.feeds.aggregate()
    assert bank.charges() == bank.charges("A2") == [("ACH", 2, "0.20")]
    assert bank.verified()


def test_a_hook_gives_an_aggregated_charge_a_further_quantity(bank):
    bank.configure("""
        rates: [{id: R, source: 'ALL COUNT CHARGE 1 / SHARE INTO $FEE;'}]
        prices: [{id: P, account: A1, product: ACH, rate: R}]
    """)
    bank.book.hooks.feeds("before_charge_rating", lambda q: {"SHARE": 4})
    for total in ("0.50", "0.50"):
        bank.load(bank.rows("ACH", 2))
        assert bank.totals() == {"A1": total}
    assert bank.verified()
