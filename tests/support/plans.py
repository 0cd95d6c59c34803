"""A seller with one product, whose use comes in feeds and in usage records alike."""

from datetime import date
from decimal import Decimal
from itertools import count

from support.bank import Bank

BASE = """
price_lists: [LIST]
customers: [GROUP]
accounts:
  - {id: A, price_lists: LIST, customer: GROUP}
  - {id: B, price_lists: LIST, customer: GROUP}
  - {id: C, price_lists: LIST, customer: GROUP}
service_agreements: [{id: A, account: A}, {id: B, account: B}, {id: C, account: C}]
products:
  - id: api
    quantities:
      - COUNT
      - {name: CALLS, function: sum, of: calls}
      - {name: USERS, function: distinct, of: user}
      - {name: PEAK, function: max, of: calls}
  - {id: FLOOR, description: Minimum}
  - {id: OFF, description: Discount}
transaction_rules: [{id: api, legs: api}]
"""


class Seller(Bank):
    def __init__(self, book, folder):
        super().__init__(book, folder, example=False)
        self._numbers = count(1)
        self.configure(BASE)

    def price(self, *prices):
        known = {"product": "api", "quantity": "CALLS"}
        self.configure(
            {"prices": [_held({"id": f"P{n}", **known, **e}) for n, e in enumerate(prices)]}
        )

    def post(self, *prices):
        own = [_held({"id": f"X{n}", "product": "FLOOR", **e}) for n, e in enumerate(prices)]
        return self.configure({"post_processing_prices": own})

    def feed(self, *uses):
        """Each use is an account, a day, its calls and perhaps a user."""
        return self.load(
            [
                self.rows(
                    "api", 1, account, day=_day(day), calls=str(calls), user=next(iter(user), "u")
                )[0]
                for account, day, calls, *user in uses
            ]
        )

    def send(self, *uses, **options):
        events = [
            {
                "specversion": "1.0",
                "source": "app",
                "id": str(next(self._numbers)),
                "type": "api",
                "subject": account,
                "time": f"{_day(day)}T12:00:00Z",
                "data": {"calls": calls, "user": next(iter(user), "u")},
            }
            for account, day, calls, *user in uses
        ]
        ids = self.book.records.import_(events).ids
        self.rated = self.book.records.rate(**options)
        return ids

    def withdraw(self, record):
        for status in ("rerated", "rejected"):
            self.book.records.update({"status": status}, where={"id": record})

    def owed(self, *accounts):
        return [self.book.accounts.show(each).payoff for each in accounts or "A"]

    def stated(self, account="A"):
        return [each.amount for each in self.book.records.list(account=account).records]

    def pay(self, amount, account="A"):
        self.book.accounts.pay(account, Decimal(amount), business_date=date(2025, 3, 1))


def _day(day):
    return f"2025-03-{day:02}" if isinstance(day, int) else day


def _held(price):
    price = {name: value for name, value in price.items() if value is not None}
    return price if {"account", "customer"} & price.keys() else price | {"price_list": "LIST"}
