"""A customer with two months of hourly readings, for rate forms to load."""

from datetime import date
from itertools import pairwise

from support.customer import Customer
from support.files import instants

ZONE = "America/Chicago"
FEBRUARY = "'2025-02-01', '2025-02-28 23:59:59'"
CONFIGURATION = {
    "account": {
        "attributes": {"aggregationgroup": "NORTH"},
        "overrides": [
            {"code": "CURTAIL", "start": "2025-03-03T10:00", "end": "2025-03-03T13:00", "value": 7}
        ],
        "factors": [{"code": "PRICE"}],
    },
    "factors": [
        {
            "id": "PRICE",
            "values": [{"start": "2025-03-02", "value": 2}, {"start": "2025-03-31", "value": 5}],
        }
    ],
    "lists": [
        {"id": "REAL", "table": "CHANNEL", "column": "UIDCHANNEL", "where": "UOMCODE = 01"},
        {"id": "MIXED", "values": ["ELEC,1", "OTHER,1"]},
        {"id": "PARENTS", "values": ["ELEC,01,1", "GAS,01,1"]},
    ],
}


def channel(meter, name, unit, value, first, end):
    times = list(instants(first, f"{end}T01:00", zone=ZONE))
    return "".join(
        f"{meter},{name},{a.isoformat()},{b.isoformat()},{value},{unit}\n"
        for a, b in pairwise(times)
    )


class Metered(Customer):
    """ELEC has 1 kWh and 0.5 kVArh an hour in February and twice that in March. GAS has 10."""

    def start(self, form="ALL KWH CHARGE 1 INTO $ENERGY;"):
        self.open(form, **CONFIGURATION)
        self.apply(
            service_points=[
                {"id": key, "timezone": ZONE, "installs": key} for key in ("ELEC", "GAS")
            ]
        )
        for month, size in ((2, 1), (3, 2)):
            days = f"2025-0{month}-01", f"2025-0{month + 1}-01"
            self.deliver(
                channel("ELEC", "E", "kWh", size, *days),
                channel("ELEC", "Q", "kVArh", size / 2, *days),
                channel("GAS", "G", "kWh", 10, *days),
                channel("OTHER", "E", "kWh", 100, *days),
            )
            self.request(*days, "ELEC")
        return self

    def deliver(self, *channels):
        text = "meter,channel,start,end,value,unit\n" + "".join(channels)
        self.book.readings.import_(self.files.write("readings.csv", text))

    def run_billing(self):
        return self.book.billing.run(business_date=date(2025, 4, 2))

    def tried(self, source):
        return self.book.rates.run(self.files.form(source), agreement="ELEC")
