"""A seller whose accounts each get a bill of one charge."""

from datetime import date

from support.utility import Utility

ISSUER = {"id": "default", "name": "Brook Water", "email": "bills@brook.example"}


def address(key):
    return f"{key.lower()}@customer.example"


class Sender(Utility):
    def open(self, mailed="AB", others="", **issuer):
        self.keys = [*mailed, *others]
        self.apply(
            issuers=[ISSUER | issuer],
            accounts=[
                {"id": key, "name": f"Customer {key}"}
                | ({"email": address(key)} if key in mailed else {})
                for key in self.keys
            ],
            service_agreements=[{"id": key, "account": key} for key in self.keys],
        )
        return self

    def change(self, key, **fields):
        self.apply(accounts=[{"id": key, "email": address(key), **fields}])

    def bill(self, month=3, keys=None, **options):
        for key in keys or self.keys:
            self.book.charges.add(key, "FEE", amount="10", start=date(2025, month, 1))
        return self.book.billing.run(business_date=date(2025, month + 1, 1), **options).bills

    def statuses(self):
        return [(each.document, each.status) for each in self.book.billing.sent().documents]


def gone(outcome):
    return [each.document for each in outcome.sent]


def named(outcome):
    return [(each.account, each.type) for each in outcome.issues]
