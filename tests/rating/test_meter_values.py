from datetime import date

import pytest

from support.customer import Customer

COLUMNS = ("ACCOUNTID", "NAME", "CODE", "READDATE", "VAL", "STARTTIME", "STRVAL")
ROWS = [
    ("A", "EAST", "KW", "2025-03-31", "30", "2025-03-04 17:00", "east"),
    ("A", "WEST", "KW", "2025-03-31", "5", "2025-03-02 09:00", "west"),
    ("A", "EAST", "KW", "2025-02-28", "20", "", ""),
    ("A", "EAST", "KW", "2025-01-31", "10", "", ""),
    ("SYSTEM", "PEAK", "KW", "2025-03-31", "9000", "2025-03-12 18:00", ""),
    ("SYSTEM", "PEAK", "KW", "2025-02-28", "8000", "", ""),
]
FEBRUARY = "'2025-02-01', '2025-02-28 23:59:59'"
LOADS = [
    ("MVLOAD(KW)", "V.VAL", "35"),
    ("MVLOAD(KW)", "V.STARTTIME", "2025-03-02T09:00:00+00:00"),
    ("MVLOAD(KW)", '"" + V.STRVAL + V.NAME + V.CODE', "KW"),
    ('MVLOAD(KW, "west")', "V.STRVAL + V.VAL", "west5"),
    ('MVLOAD(KW, "NORTH")', "HASVALUE(V.VAL)", "0"),
    (f"MVLOADDATES(KW, {FEBRUARY})", "V.VAL", "20"),
    ("MVLOADDATES(KW, \"EAST\", '2025-01-01', BILL_STOP)", "V.VAL", "60"),
    ("MVLOADDATES(KW, '2025-02-01', '2025-02-28')", "V.VAL", "20"),
    ("MVLOADLISTDATES(KW, \"SIDES\", '2025-01-01', '2025-02-28')", "V.VAL", "30"),
    ("MVLOADHIST(KW)", "V.VAL", "35"),
    ("MVLOADHIST(KW, 0, 12)", "HISTCOUNT(V.VAL) * 100 + HISTVALUE(V.VAL, 2)", "310"),
    ('MVLOADHIST(KW, "EAST", 1, 2)', "V.VAL * 100 + V.TOTAL", "2030"),
    ('MVLOADACCT(KW, "SYSTEM", "PEAK")', "V.STARTTIME", "2025-03-12T18:00:00+00:00"),
    (f'MVLOADACCTDATES(KW, "SYSTEM", {FEBRUARY})', "V.VAL", "8000"),
    ('MVLOADACCTHIST(KW, "SYSTEM", "PEAK", 0, 1)', "MINRANGE(V.VAL, 0, 1)", "8000"),
    ('MVLOADLIST(KW, "SIDES")', "V.VAL", "30"),
    (f'MVLOADLISTDATES(KW, "SIDES", {FEBRUARY})', "V.VAL", "20"),
    ('MVLOADLISTHIST(KW, "SIDES", 0, 2)', "COMPSUM(V.VAL, 0, 2)", "60"),
    ("MVLOAD(KWH)", "V.VAL", "340"),
    ('MVLOAD(KWH, "GAS,1")', "V.NAME + V.VAL", "GAS,140"),
    ("MVLOADHIST(KWH, 1, 1)", "V.VAL", "207"),
]
FORM = "".join(f"V = {load}; R{n} = {read};\n" for n, (load, read, _) in enumerate(LOADS))


@pytest.fixture
def customer(book, files):
    rows = [dict(zip(COLUMNS, row, strict=True)) for row in ROWS]
    table = {"id": "METERVALUE", "key": COLUMNS[:4], "rows": rows}
    lists = [{"id": "SIDES", "values": ["EAST", "NORTH"]}]
    found = Customer(book, files).open(
        "V = MVLOAD(KWH); $ALL = V.VAL;", tables=[table], lists=lists
    )
    found.record(2, ELEC=200, GAS=7)
    found.record(3, GAS=40)
    found.use(3, ELEC=300)
    return found


def test_meter_values_come_from_the_table_and_else_from_the_channels(customer):
    values = customer.book.rates.run(customer.files.form(FORM), agreement="ELEC").values
    assert [(load, read, values.get(f"R{n}")) for n, (load, read, _) in enumerate(LOADS)] == LOADS


def test_a_bill_from_meter_values_follows_a_correction_and_verifies(customer):
    billing = customer.book.billing
    assert [bill.total for bill in billing.run(business_date=date(2025, 4, 2)).bills] == [340]
    customer.record(3, GAS=41)
    assert [bill.total for bill in billing.run(business_date=date(2025, 4, 3)).bills] == [341]
    assert customer.book.audit.verify().ok


def test_a_channels_demand_is_its_peak_with_the_time_of_it(book, files):
    customer = Customer(book, files).open()
    customer.measure(
        "2025-03-01", "2025-03-02", at={"2025-03-01T06:15": "3"}, meter="ELEC", minutes=15
    )
    customer.request("2025-03-01", "2025-03-02", "ELEC")
    values = book.rates.run(files.form("V = MVLOAD(KW);"), agreement="ELEC").values
    assert (values["V.VAL"], values["V.STARTTIME"]) == ("12", "2025-03-01T06:15:00+00:00")
