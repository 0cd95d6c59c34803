"""Feeds and records, price changes and pools beside a plain model, in any order and with mess."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meterbook import Meterbook, RefusedError
from support import month_model as model
from support.bank import APRIL, MARCH
from support.depth import depth
from support.plans import Seller

MAY = date(2025, 5, 1)
pytestmark = pytest.mark.deep


class Life:
    def __init__(self, seller, random):
        self.seller, self.book, self.random = seller, seller.book, random
        self.day, self.standing = APRIL, {}

    def feed(self):
        uses = model.uses(self.random)
        self.standing[self.seller.feed(*uses)] = uses

    def send(self):
        uses = model.uses(self.random)
        self.standing |= {
            key: [use] for key, use in zip(self.seller.send(*uses), uses, strict=True)
        }

    def bill(self):
        self.day = self.random.choice([self.day, self.day, MAY])
        options = {
            "hold": self.random.random() < 0.4,
            "account": self.random.choice([None, None, "A", "B"]),
        }
        assert self.book.billing.run(business_date=self.day, **options).issues == ()

    def complete(self):
        self.book.billing.complete(business_date=self.day)

    def take_back(self):
        if not self.standing:
            return
        key = self.random.choice(sorted(self.standing))
        with suppress(RefusedError):
            self.book.feeds.cancel(key) if key.startswith("F-") else self.seller.withdraw(key)
            del self.standing[key]

    def undo_bill(self):
        if bills := [
            each.id for each in self.book.billing.list().bills if each.status != "canceled"
        ]:
            undo = self.random.choice([self.book.billing.cancel, self.book.billing.rebill])
            with suppress(RefusedError):
                undo(self.random.choice(bills), business_date=self.day)

    def disaggregate(self):
        self.book.feeds.disaggregate(MARCH, account=self.random.choice("AB"))
        self.book.feeds.aggregate()

    def step(self):
        steps = [
            self.feed,
            self.send,
            self.bill,
            self.complete,
            self.take_back,
            self.undo_bill,
            self.disaggregate,
        ]
        self.random.choices(steps, [4, 4, 4, 1, 3, 2, 1])[0]()


def live(random, folder):
    prices, minimum = model.prices(random), random.choice([0, 45, 120])
    with Meterbook.open(":memory:") as book:
        seller = Seller(book, folder)
        seller.configure(
            {"service_agreements": [{"id": k, "account": k, "start": MARCH} for k in "ABC"]}
        )
        seller.price(*prices)
        if minimum:
            seller.post(
                {"minimum": minimum} | {n: prices[0].get(n) for n in ("customer", "pooled")}
            )
        life = Life(seller, random)
        for _ in range(14):
            life.step()
        book.billing.complete(business_date=MAY)
        seller.bill(MAY)
        found = dict(zip("ABC", seller.owed(*"ABC"), strict=True))
        found = {"pool": sum(found.values())} if "pooled" in prices[0] else found
        assert found == model.owed(
            prices, [e for own in life.standing.values() for e in own], minimum
        )
        assert (seller.bill(MAY), book.billing.outdated(business_date=MAY).bills) == ((), ())
        for account in "ABC":
            charges = book.charges.list(account=account).charges
            records = book.records.list(account=account).records
            assert {each.status for each in records} <= {"billed"}
            if not any(key.startswith("F-") for key in life.standing):
                of_records = sum(e.amount for e in charges if e.product == "api")
                assert abs(sum(each.amount for each in records) - of_records) < 0.1
        assert book.audit.verify().differences == ()


@settings(max_examples=depth(3, 20, "METERBOOK_TEST_BANKS"))
@given(st.randoms(use_true_random=True))
def test_a_month_costs_the_same_however_it_came_about(random):
    with TemporaryDirectory() as folder:
        live(random, Path(folder))
