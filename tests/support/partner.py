"""A made-up telephone company, whose partner reports calls."""

import json
from datetime import date
from decimal import Decimal

VOICE = 'DETERMINANT MINUTES "Minutes";\nALL MINUTES CHARGE 0.10 INTO $AIRTIME;\n'


def call(key="U1", minutes="10", party="A1", at="2025-03-10T10:00:00Z", **more):
    """A usage record of version 2."""
    return {
        **({"id": key} if key else {}),
        "date": at,
        "type": "voice",
        "relatedParty": [{"role": "customer", "id": party}],
        "usageCharacteristic": [{"name": "minutes", "value": minutes}],
    } | more


def rating(net=10, gross=12, **more):
    return {
        "ratingDate": "2025-03-11T00:00:00Z",
        "taxExcludedRatingAmount": net,
        "taxIncludedRatingAmount": gross,
        "taxRate": 20,
        "currencyCode": "USD",
        "productRef": "roaming",
    } | more


def minutes_become(value):
    return {"usageCharacteristic": [{"name": "minutes", "value": value}]}


class Partner:
    def __init__(self, book, files):
        self.book, self.files = book, files

    def apply(self, **sections):
        self.book.config.apply([self.files.write("config.yaml", json.dumps(sections))])
        return self

    def set_up(self, form=VOICE, kind=None, **more):
        """The accounts A1 and A2, each with one agreement, and the type voice."""
        sections = {
            "accounts": [{"id": "A1"}, {"id": "A2"}],
            "service_agreements": [{"id": f"S{n}", "account": f"A{n}"} for n in (1, 2)],
            "rates": [{"id": "VOICE", "source": form}],
            "usage_record_types": [{"id": "voice", "rates": "VOICE", **(kind or {})}],
        }
        return self.apply(**sections | more)

    def send(self, *records):
        self.book.records.import_(records)
        return self

    def rate(self, *records):
        """Gives the reasons for what was rejected."""
        self.send(*records)
        return {each.subject: each.message for each in self.book.records.rate().issues}

    def patch(self, key, **patch):
        return self.book.records.update(patch, where={"id": key}, version="v2")

    def bill(self, day="2025-04-01", **options):
        run = self.book.billing.run(business_date=date.fromisoformat(day), **options)
        assert run.issues == ()
        return {each.account: each.total for each in run.bills}

    def status(self, key="U1"):
        return self.book.records.show(key).status

    def owed(self, account="A1"):
        return self.book.accounts.show(account).payoff

    def waiting(self):
        found = (each for each in self.book.charges.list().charges if each.status == "billable")
        return sum((each.amount for each in found), Decimal(0))
