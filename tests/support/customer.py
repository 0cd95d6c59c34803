"""An account with electricity and gas, whose usage costs 1.00 a unit."""

from datetime import date

from meterbook.domain.values.period import add_months
from support.utility import Utility

SERVICES = {"ELEC": 20, "GAS": 30}
"""Each with its payment priority."""


def day(text):
    return date.fromisoformat(text)


class Customer(Utility):
    def open(
        self,
        form="ALL KWH CHARGE 1 INTO $ENERGY;",
        *,
        account=None,
        elec=None,
        priorities=SERVICES,
        **more,
    ):
        sections = {
            "rates": [{"id": "R", "source": form}],
            "accounts": [{"id": "A", **(account or {})}],
            "service_agreement_types": [
                {
                    "id": key,
                    "payment_priority": priority,
                    "revenue": f"{key}_SALES",
                    "distribution": {"$TAX": "TAX"},
                }
                for key, priority in priorities.items()
            ],
            "devices": [{"id": key} for key in SERVICES],
            "service_points": [{"id": key, "timezone": "UTC", "installs": key} for key in SERVICES],
            "usage_subscriptions": [
                {
                    "id": key,
                    "service_points": key,
                    "recipient": "billing",
                    "usage_groups": "standard",
                }
                for key in SERVICES
            ],
            "service_agreements": [
                {"id": key, "account": "A", "type": key, "subscription": key, "rates": "R"}
                | (own or {})
                for key, own in zip(SERVICES, (elec, None), strict=True)
            ],
        }
        for name, items in more.items():
            sections[name] = [*sections.get(name, ()), *items]
        self.apply(**sections)
        return self

    def record(self, month, **used):
        """One reading for a month of 2025."""
        start = date(2025, month, 1)
        for key, amount in used.items():
            row = f"{key},{start}T00:00Z,{add_months(start, 1)}T00:00Z,{amount}"
            self.book.readings.import_(
                self.files.write(f"{key}.csv", f"meter,start,end,kwh\n{row}\n")
            )

    def use(self, month, **used):
        self.record(month, **used)
        start = date(2025, month, 1)
        for key in used:
            assert self.request(start, add_months(start, 1), key).status == "sent"

    def bill(self, month, **used):
        """Use a month, and bill it on the 2nd of the next."""
        self.use(month, **used)
        (bill,) = self.book.billing.run(business_date=add_months(date(2025, month, 2), 1)).bills
        return bill

    def balances(self):
        """Current and payoff, leaving out agreements that have neither."""
        found = self.book.accounts.show("A").agreements
        return {
            each.id: (each.current, each.payoff) for each in found if each.current or each.payoff
        }
