"""The set-wise path beside a plain model, whatever the chunks and whatever was undone."""

from contextlib import contextmanager
from datetime import date
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import given, settings
from hypothesis import strategies as st

from meterbook import Meterbook
from support import bank_model as model
from support.bank import Bank
from support.depth import depth

FEW = settings(max_examples=depth(2, 12, "METERBOOK_TEST_BANKS"))


@contextmanager
def bank_with(prices):
    with Meterbook.open(":memory:") as book, TemporaryDirectory() as folder:
        bank = Bank(book, Path(folder), example=False)
        bank.configure(model.configuration(prices))
        yield bank


def ending(bank):
    """Billing comes first, since it rates the charges that are left to it."""
    billed = sum(bill.total for bill in bank.bill())
    charges = bank.book.charges.list().charges
    assert billed == sum(each.amount for each in charges)
    statuses = [e.status for e in bank.book.transactions.list().transactions if e.status != "CNCL"]
    return statuses, sorted(
        (c.account, c.product, str(c.start.date()), c.count, Fraction(c.amount)) for c in charges
    )


@FEW
@given(model.cases())
def test_sets_come_to_what_one_at_a_time_does(case):
    prices, _, first, second = case
    with bank_with(prices) as bank:
        bank.load(first)
        bank.load(second)
        assert ending(bank) == model.run(prices, first, second)
        assert bank.verified()


@FEW
@given(model.cases(), st.integers(11, 20), st.integers(1, 30))
def test_the_size_of_chunks_changes_no_result(case, stored, worked):
    prices, _, rows, _ = case
    with bank_with(prices) as bank:
        bank.upload(rows, chunk_size=stored)
        bank.book.feeds.aggregate(chunk_size=worked)
        assert ending(bank) == model.run(prices, rows)


@FEW
@given(model.cases(), st.integers(0, 1))
def test_canceling_a_feed_equals_never_having_loaded_it(case, which):
    prices, _, *feeds = case
    with bank_with(prices) as bank:
        ids = [bank.upload(rows) for rows in feeds]
        bank.book.feeds.aggregate()
        bank.bill(hold=True)
        bank.book.feeds.cancel(ids[which])
        bank.batch("C1-BSEGD", "C1-PNBD")
        bank.book.feeds.aggregate()
        assert ending(bank) == model.run(prices, feeds[1 - which])


@FEW
@given(model.cases())
def test_disaggregating_and_repricing_equals_having_had_the_new_price(case):
    prices, agreed, rows, _ = case
    # A leg that fails only under the new price would spare its siblings, so all here can be priced.
    prices = {(None, "R"): {"each": "1", "rating": "AGTR"}} | prices
    rows = [row for row in rows if row["currency"] != "GBP"]
    with bank_with(prices) as bank:
        bank.load(rows)
        bank.book.feeds.disaggregate(date(2025, 2, 1), account="A")
        bank.configure(model.configuration(prices | agreed))
        bank.book.feeds.aggregate()
        assert ending(bank) == model.run(prices | agreed, rows)


@settings(max_examples=depth(2, 12))
@given(st.randoms(use_true_random=True))
def test_shorthand_rates_a_column_as_its_rate_form_rates_one(random):
    """A day's AGTR charge of one transaction goes through the engine, and a RITX one does not."""
    shorthands, rows = [model.shorthand(random) for _ in range(40)], model.feed(random)
    rows = [row | {"id": f"T{n}", "date": f"2025-03-{n + 1:02}"} for n, row in enumerate(rows[:6])]
    rows = [row | {"account": "A", "type": "ALL", "currency": "USD"} for row in rows]
    keys = {f"{way}{n}": (way, e) for n, e in enumerate(shorthands) for way in ("AGTR", "RITX")}
    with bank_with({}) as bank:
        prices = [
            {"id": key, "product": key, "account": "A", "rating": way, "schedule": "daily", **terms}
            for key, (way, terms) in keys.items()
        ]
        rule = {"id": "ALL", "legs": list(keys)}
        bank.configure({"products": list(keys), "transaction_rules": [rule], "prices": prices})
        bank.load(rows)
        found = {(c.product, c.start.day): c.amount for c in bank.book.charges.list().charges}
    assert found == {
        (key, day): model.cost(terms, 1, Fraction(row["amount"]))
        for key, (_, terms) in keys.items()
        for day, row in enumerate(rows, 1)
    }
