"""A company's work, which between its parts records every type of event and of configuration."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from meterbook.application.records.hub import Hub, Registration
from support.bank import APRIL, MARCH, Bank
from support.customer import Customer
from support.partner import Partner, call, minutes_become, rating
from support.plans import Seller
from support.utility import CYCLE, Utility

FORM = """
ALL KWH CHARGE FACTOR["FUEL"].VAL INTO $ENERGY;
SAVE KWH AS SEEN;
ROW.CODE = "LAST"; ROW.VAL = KWH; SAVE ROW TO TABLE "NOTES";
CURVE = INTDLOAD(KWH); SAVE CURVE TO CHANNEL "COPY,1";
FEE.AMOUNT = 5; POST DEPOSIT FEE;
P.PROCESSNAME = "REVIEW"; PROCESS START P; PROCESS SUSPEND P; PROCESS RESUME P;
P.EVENTCODE = "SEEN"; PROCESS EVENT P; P.NOTE = "Done"; PROCESS TERMINATE P;
"""


def play(book, files, listener):
    _usage(book, files)
    _batches(book, files)
    _money(book, files)
    _forms(book, files)
    book.series.import_(
        "SPOT", {"start": ["2025-01-01T00:00Z", "2025-01-01T01:00Z"], "price": [4, 5]}
    )
    _feeds(book, files)
    _records(book, files)
    _plan(book, files)
    _specifications(book)
    _notices(book, files, listener)
    book.config.apply(files.write("settings.yaml", "settings: {timezone: UTC}"))
    book.keys.revoke(book.keys.create("partner").id)


def _usage(book, files):
    company = Utility(book, files)
    book.config.apply("examples/usage/config.yaml")
    book.readings.import_(["examples/usage/intervals.csv", "examples/usage/reads.csv"])
    company.run(*CYCLE, "RETAILER-USAGE", on="2025-02-05")
    for each in book.usage.list(status="approval_in_progress").usage:
        book.usage.approve(each.id)
    book.readings.import_("examples/usage/late.csv")
    book.usage.request(external_id="R-1007", start="2025-02-01", end="2025-03-01", defer=True)
    february = {"start": "2025-02-01", "end": "2025-03-01"}
    early, wrong = (book.usage.request(external_id=key, **february) for key in ("R-1", "R-2"))
    book.seeders.discard(wrong.id)
    groups = [{"group": "G1", "end": "2025-02-10"}, {"group": "standard", "start": "2025-02-10"}]
    company.set_up(subscription={"external_id": "R-1", "prorate": True, "usage_groups": groups})
    book.seeders.reprocess(early.id)
    book.usage.discard(book.usage.list(subscription="S1").usage[0].id)
    company.apply(
        service_points=[
            {"id": "BARE", "timezone": "UTC", "cycles": {"cycle": "MONTHLY", "route": "TOWN"}}
        ],
        usage_subscriptions=[{"id": "BARE", "type": "HOUSEHOLD", "service_points": "BARE"}],
    )
    company.run(*CYCLE, on="2025-03-05")


def _batches(book, files):
    def stop(_):
        raise KeyboardInterrupt

    book.usage.request(external_id="R-3", start="2025-02-01", end="2025-03-01")
    book.hooks.resolve_subscription(stop)
    for day in (6, 6, 7):
        with suppress(KeyboardInterrupt):
            book.batch.run("retry-seeders", business_date=date(2025, 3, day))
    book.hooks.resolve_subscription(lambda _: None)


def _money(book, files):
    customer = Customer(book, files).open(
        'IF KWH = 13 THEN ABORT "Unlucky"; END IF; ALL MAX(KWH, 50) CHARGE 1 INTO $ENERGY;'
    )
    first = customer.bill(1, ELEC=100, GAS=20)
    customer.record(1, GAS=30)
    book.billing.run(business_date=date(2025, 2, 3))
    book.billing.cancel(book.billing.rebill(first.id, hold=True).bills[0].id)
    book.billing.rebill(first.id, business_date=date(2025, 2, 4))
    book.budgets.enroll("A", amount="120", first_due=date(2025, 2, 15))
    book.accounts.pay("A", "100.00", key="bank-1")
    book.accounts.cancel(book.accounts.adjust("A", "7.00", agreement="GAS").id)
    book.charges.cancel(book.charges.add("A", "VISIT", amount="9.00", agreement="GAS").id)
    customer.bill(2, ELEC=200, GAS=13)
    book.budgets.stop("A")
    customer.open("ALL KWH CHARGE 2 INTO $ENERGY;")
    book.readings.import_(files.reads({"2025-01-01": 5, "2025-01-09": 8}, meter="DIAL"))
    for updated in ("20250104", "20250105"):
        path = files.nem12({"E1": ("kWh", {"2025-01-01": "1"})})
        path.write_text(path.read_text().replace(",A,,,,", f",A,,,{updated}000000,"))
        book.readings.import_(path)
    book.readings.withdraw("DIAL", at=date(2025, 1, 1))


def _forms(book, files):
    Utility(book, files).apply(
        lists=[{"id": "COLORS", "values": ["RED"]}],
        contract_terms=[{"id": "TERMS", "rows": [{"TERMTYPE": "CAP", "VALNUM": 3}]}],
        bill_cycles=[{"id": "FIRST", "monthly": {"first": "2025-02-01"}}],
        factors=[{"id": "FUEL", "values": [{"start": "2025-01-01", "value": "0.25"}]}],
        tables=[
            {"id": "NOTES", "key": "CODE", "writable": True, "rows": [{"CODE": "X", "VAL": 1}]}
        ],
    )
    book.bill([files.usage("2025-01-01", "2025-01-03", meter="SAVER")], files.form(FORM))
    book.config.apply("examples/rates/config.yaml")
    for name in ("tiers", "time_of_use", "demand", "net_metering", "hourly_prices", "gas"):
        rows = Path(f"examples/rates/data/{name}.csv").read_text("utf-8").replace("MILL", "WORKS")
        book.bill([files.write(f"{name}.csv", rows)], f"examples/rates/{name}.rate")


def _feeds(book, files):
    bank = Bank(book, files.folder)
    bank.configure("""
        divisions: [{id: NORTH}]
        transaction_sources: [{id: core, description: The core system}]
        aggregation_schedules: [{id: LAST, every: month, start: 2025-01-31}]
        exchange_rates: [{id: EUR/USD, values: 1.1}]
        products: [{id: FLOOR}]
        post_processing_prices: [{id: FLOOR, account: A1, product: FLOOR, minimum: 100}]
    """)
    bank.upload(bank.rows("ACH"), control_count=2)
    bank.load("examples/bank/march.csv")
    book.config.apply("examples/bank/a3-wire.yaml")
    book.feeds.rollback()
    book.feeds.cancel(bank.load("examples/bank/late.csv"))
    bank.bill(account="A1", hold=True)
    book.feeds.disaggregate(MARCH, account="A1")
    book.feeds.aggregate()
    book.billing.cancel(bank.bill(account="A2")[0].id)
    bank.bill(account="A1")
    bank.upload(bank.rows("ACH", account="A3"))
    book.hooks.feeds("after_charge", lambda _: 1 / 0)
    book.feeds.aggregate()
    bank.upload(bank.rows("ACH", account="A3"))
    bank.batch("C1-TXNIP", "C1-TXNVP", "C1-TXNEX")

    def stop(_):
        raise KeyboardInterrupt

    book.hooks.feeds("after_charge", stop)
    with suppress(KeyboardInterrupt):
        bank.batch("C1-TXNSQ")
    book.hooks.feeds("after_charge", lambda _: None)
    bank.batch("C1-TXNCM", "C1-TXNCU")


def _records(book, files):
    partner = Partner(book, files).set_up(
        accounts=[{"id": "CALLER"}], service_agreements=[{"id": "CALLER", "account": "CALLER"}]
    )
    own = {"party": "CALLER"}
    rated = {"status": "rated", "ratedProductUsage": [rating()]}
    partner.rate(call("U1", **own), call("U2", **own), call("LOST", party="NOBODY"))
    partner.rate(call("U3", **own, **rated), call("U4", party="NOBODY", **rated))
    book.records.recycle("LOST")
    book.records.delete("LOST")
    partner.patch("U1", description="A call")
    partner.patch("U2", **minutes_become("20"))
    partner.rate()
    book.billing.cancel(book.billing.run(business_date=APRIL, account="CALLER").bills[0].id)
    book.billing.run(business_date=APRIL, account="CALLER")
    book.records.rerate("U1")
    partner.rate(call("U5", at="2025-05-10T10:00:00Z", **own), call("U6", **own, **rated))
    partner.patch("U6", status="billed")
    book.charges.cancel(book.charges.list(account="CALLER", status="billable").charges[-1].id)


def _plan(book, files):
    seller = Seller(book, files.folder)
    seller.price({"tiers": [{"up_to": 10, "each": 0}, {"each": 1}]})
    seller.configure("""
        accounts: [{id: A, price_lists: LIST, thresholds: {running_bill: 5}}]
        service_providers: [{id: CRM, processing_methods: [{role: threshold, batch: ALERTS}]}]
    """)
    first, *_ = seller.send(("A", 3, 10), ("A", 4, 20), business_date=APRIL)
    book.records.delete(first)
    seller.bill(account="A")
    book.batch.run("check-thresholds", business_date=APRIL)


def _specifications(book):
    book.specifications.import_("examples/partner/specification.json")
    ends = {"KEPT": ["active", "launched", "retired", "obsolete"], "DROPPED": ["rejected"]}
    for key, statuses in ends.items():
        book.specifications.import_([{"id": key, "name": key, "status": "in study"}], version="v2")
        steps = [{"status": each} for each in ("in design", "in test", *statuses)]
        for patch in ({"description": "A draft"}, *steps):
            book.specifications.update(patch, where={"id": key}, version="v2")
    book.specifications._in("v2").delete("DROPPED")


def _notices(book, files, listener):
    hub = Hub(book._container.commands(), "v2", "https://meterbook.example.com")
    registered = hub.register(Registration(callback="https://partner.example.com/"))
    listener.down = 1
    book.records.import_([call("U7"), call("U8")])
    book.batch.run("OUTBOX")
    book.outbox.drop(book.outbox.retry().notices[0].id)
    hub.remove(registered.id)
