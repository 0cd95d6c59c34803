"""Customer lists, as people save them."""

import pytest

from support.meter_samples import workbook
from support.shell import meterbook

BASE = """
    measuring_component_types:
      in: {kind: interval, unit: kWh}
      out: {kind: interval, unit: kWh, direction: export}
    usage_subscription_types: {home: {recipient: billing, usage_groups: standard}}
    rates: {flat: {source: ALL KWH CHARGE 1 INTO $E;}}
"""
CLEAN = """\
meter,timezone,installed,multiplier,account,name,currency
007,UTC,2024-01-31,1200.5,A1,Zoë,EUR
008,UTC,2024-02-03,1,A2,José,EUR
"""


def test_ids_default_from_one_another(config):
    config.apply(BASE)
    report = config.apply(
        "Meter ID,Account No,Rate,Subscription Type\n007,A1,flat,home\n008,,,home\n",
        "list.txt",
        timezone="Europe/Oslo",
    )
    assert (report.added, report.warnings) == (8, ())
    assert config.item("service_points", "007") == {
        "id": "007",
        "timezone": "Europe/Oslo",
        "installs": [{"device": "007"}],
    }
    assert config.book.config.export().root["service_agreements"] == [
        {"id": "007", "account": "A1", "subscription": "007", "rates": [{"rate": "flat"}]}
    ]


def test_several_rows_give_an_exchange_components_and_points(config):
    config.apply(BASE)
    config.apply(
        """
        subscription,service point,meter,installed,removed,channel,component type,Attribute: solar
        S,P,new,,,B1,out,yes
        S,P,old,,2025-03-20,E1,in,
        S,P,new,2025-03-20,9999-12-31,E1,in,
        S,Q,,,,,,
        """,
        "list.csv",
        timezone="UTC",
    )
    point = config.item("service_points", "P")
    assert point["installs"] == [
        {"device": "old", "end": "2025-03-20"},
        {"device": "new", "start": "2025-03-20"},
    ]
    assert point["attributes"] == {"solar": [{"value": "yes"}]}
    [configuration] = config.item("devices", "new")["configurations"]
    assert [each["type"] for each in configuration["components"]] == ["out", "in"]
    links = config.item("usage_subscriptions", "S")["service_points"]
    assert [each["service_point"] for each in links] == ["P", "Q"]


def test_a_list_changes_only_the_fields_that_it_has_columns_for(config):
    config.apply(CLEAN, "list.csv")
    config.apply("meter,attribute:a\n007,1\n", "list.csv")
    config.apply("meter,account,name,address,attribute:b\n007,A1,,Main St,2\n", "list.csv")
    assert config.item("accounts", "A1") == {"id": "A1", "address": "Main St", "currency": "EUR"}
    point = config.item("service_points", "007")
    assert (point["timezone"], set(point["attributes"])) == ("UTC", {"a", "b"})
    assert point["installs"] == [{"device": "007", "multiplier": "1200.5", "start": "2024-01-31"}]


def test_yaml_may_name_a_list_and_define_what_the_list_only_mentions(config, files):
    files.write("list.csv", "meter,account,start\nM,A,01/02/2025\n")
    config.apply("""
        customer_lists: [{file: list.csv, timezone: UTC, date_order: dmy}]
        accounts: [{id: A, name: Ann}]
    """)
    assert config.item("accounts", "A")["name"] == "Ann"
    assert config.item("service_agreements", "M")["start"] == "2025-02-01"


def test_leaving_out_an_exchanged_meter_is_warned_of(config):
    config.apply("meter,service_point,timezone\nold,P,UTC\n", "list.csv")
    report = config.apply("meter,service_point\nnew,P\n", "list.csv")
    assert any("'old' is left out" in each for each in report.warnings)


def test_a_list_never_drops_dates_that_it_has_no_column_for(config):
    config.apply(BASE)
    config.apply("meter,account,timezone\nM,A,UTC\n", "list.csv")
    config.apply("""
        rates: {new: {source: ALL KWH CHARGE 2 INTO $E;}}
        service_agreements:
          M: {account: A, subscription: M, rates: [flat, {rate: new, start: 2025-01-01}]}
    """)
    assert config.apply("meter,account,rate\nM,A,new\n", "list.csv").changed == 0
    assert "lose their start" in config.fault("meter,account,rate\nM,A,flat\n", "list.csv").cause


def test_other_spellings_and_workbooks_give_the_clean_lists_result(config, files):
    config.apply(CLEAN, "list.csv")
    saved, book = files.folder / "saved", files.folder / "book"
    saved.write_bytes(
        "Customers, March\r\n\r\n"
        "METER;Time Zone;Install Date;Multiplier;Account ID;Name;Currency\r\n"
        "008;UTC;03.02.2024;1;A2; José ;eur\r\n;;;;;;\r\n"
        '="007";UTC;31.01.2024;1.200,5;A1;Zoë;EUR\r\n'.encode("utf-16")
    )
    book.write_bytes(workbook(Customers=[row.split(",") for row in CLEAN.split()]))
    for path in (saved, book):
        report = config.book.config.check(path)
        assert (report.added, report.changed, report.unchanged) == (0, 0, 10)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("meter,acount,name\nM,A,Ann", 1, "mean 'account'"),
        ("meter,phone\nM,1", 1, "attribute:phone"),
        ("meter,device\nM,M", 1, "both give the meter"),
        ("name,account\nAnn,A", 1, "meter or service_point"),
        ("meter,name,rate\nM,Ann,R\nN,Bob,R", 1, "no column headed account"),
        ("meter,account,name,rate\nM,,Ann,R", 2, "the account is blank"),
        ("meter,account\nM,A\n,B", 3, "neither a meter nor"),
        ("meter,account,name\nM,A,Ann\nN,A,Bob", 3, "'Bob' contradicts 'Ann' on line 2"),
        ("meter,account,start\nM,A,2025-01-01\nM,A,2025-02-01", 3, "contradicts"),
        ("meter,account,start,end\nM,A,2025-02-01,2025-01-01", 2, "end must be after start"),
        ("meter,service_point\nM,P\nM,Q", 3, "'M' is at the service point 'P'"),
        ("meter,service_point\nM,P\nN,P", 2, "two entries are in force"),
        ("meter,installed\nM,2025-01-31\nN,2025-02-31", 3, "is not a date"),
        ("meter,Multiplier\nM,1\nN,0", 3, "'N', Multiplier: "),
        ("meter\nM\n6.10203E+11", 3, "a spreadsheet has rounded"),
        ("meter,account\nM,#N/A", 2, "a formula's error"),
        ("meter,multiplier\nM,40\nN,NaN", 3, "not a number"),
        ("meter,start\nM,01/02/2025", 2, "--date-order"),
        ("meter;multiplier\nM;1.200\nN;1", 2, "--decimal-mark"),
        ("meter,recipient\n" + "".join(f"M{n},biling\n" for n in range(99)), 2, "98 more"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_one_mistake_gives_one_fault_on_its_line(config, text, line, words):
    fault = config.fault(text, "list.csv", timezone="UTC")
    assert fault.line == line
    assert words in str(fault)


def test_a_last_row_that_may_be_a_note_is_warned_of(config):
    report = config.apply("meter,account\nM,A\nEnd of list\n", "list.csv", timezone="UTC")
    assert "line 3: the last row holds only 'End of list'" in report.warnings[0]


def test_every_faulty_cell_of_a_column_is_reported(config):
    text = "meter,start\nA,soon\nB,2025-01-01\nC,later\nD,2025-13-01\n"
    assert [each.line for each in config.faults(text, "list.csv", timezone="UTC")] == [2, 4, 5]


def test_the_option_that_a_refusal_names_settles_it(files):
    path, db = files.write("list.csv", "meter\nM\nN\n"), files.folder / "book.db"
    refused = meterbook("config", "check", path, "--db", db)
    assert (refused.status, refused.err.count("--timezone")) == (2, 1)
    assert meterbook("config", "check", path, "--db", db, "--timezone", "UTC").status == 0
