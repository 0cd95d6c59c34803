"""A bank on the example's configuration, with short ways to feed it and to look at it."""

from datetime import date
from itertools import count

import yaml

from support.examples import EXAMPLES

APRIL = date(2025, 4, 1)
MARCH = date(2025, 3, 1)
AGGREGATION = ("C1-TXNIP", "C1-TXNVP", "C1-TXNEX", "C1-TXNSQ", "C1-TXNCM", "C1-TXNCU")


class Bank:
    def __init__(self, book, folder, example=True):
        self.book, self._folder, self._ids = book, folder, count(1)
        if example:
            book.config.apply(EXAMPLES / "bank/config.yaml")

    def configure(self, text):
        path = self._folder / "more.yaml"
        path.write_text(text if isinstance(text, str) else yaml.dump(text), "utf-8")
        return self.book.config.apply(path)

    def rows(self, kind, number=1, account="A1", amount="100.00", day="2025-03-10", **more):
        known = {"date": day, "account": account, "type": kind, "amount": amount, "currency": "USD"}
        return [{"id": f"T{next(self._ids)}"} | known | more for _ in range(number)]

    def upload(self, rows, source="core", **options):
        return self.book.feeds.upload(rows, source, **options).feed

    def load(self, rows, **options):
        feed = self.upload(rows, **options)
        self.book.feeds.aggregate()
        return feed

    def batch(self, *codes, **parameters):
        for code in codes:
            own = {"request_type": "EROR"} if code == "C1-TXNCU" else {}
            run = self.book.batch.run(
                code, parameters=own | {n: str(v) for n, v in parameters.items()}
            )
        return run

    def charges(self, account="A1"):
        found = self.book.charges.list(account=account).charges
        return sorted((c.product, c.count, str(c.amount)) for c in found)

    def charge(self, product, account="A1"):
        return next(
            c for c in self.book.charges.list(account=account).charges if c.product == product
        )

    def statuses(self, feed):
        found = self.book.feeds.show(feed)
        assert found.ok
        return found.transactions

    def transaction(self, key, **where):
        return self.book.transactions.show(key, **where)

    def legs(self, key):
        return [(leg.account, leg.product, leg.status) for leg in self.transaction(key).legs]

    def bill(self, day=APRIL, **options):
        return self.book.billing.run(business_date=day, **options).bills

    def totals(self, day=APRIL, **options):
        return {each.account: str(each.total) for each in self.bill(day, **options)}

    def verified(self):
        return self.book.audit.verify().differences == ()
