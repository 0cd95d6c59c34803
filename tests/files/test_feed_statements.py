"""Banks' own exports as feeds. The samples are made up, and so are their figures."""

from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest

from meterbook import Meterbook
from meterbook.adapters.files.feeds.reader import read_feed_file
from meterbook.adapters.files.tables import stream
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.sets.rows import INSTANT, PLAIN
from meterbook.domain.feeds.source import FeedLayout
from support.meter_samples import workbook

MINE = {"defaults": {"account": "A1"}}
PLAIN_HEAD = "id;date;account;type;amount"
GERMAN = """Umsatzliste
IBAN;DE02 1111 2222 3333 4444 55
Kontostand;1.141,00 EUR

Buchungstag;Wertstellung;Empfänger;Kontonummer;Verwendungszweck;Betrag (EUR);S/H;Saldo;Status
;;;;Anfangssaldo;200,00;H;;
27.03.25;28.03.25;Bäckerei Lind;DE111;Brot;9,00;S;191,00;Gebucht
28.03.25;28.03.25;Ada Brandt;DE222;Rechnung 17;1.000,00;H;1.191,00;Gebucht
31.03.25;01.04.25;Stadtwerke;DE333;Abschlag;50,00;S;1.141,00;Gebucht
31.03.25;;Kino;;Karten;24,00;S;;Vorgemerkt
31.03.25;;;;Endsaldo;1.141,00;H;;
Alle Angaben ohne Gewähr
"""


@pytest.fixture
def read(tmp_path):
    def read(data, **layout):
        path = tmp_path / "export"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        feed = read_feed_file(path, FeedLayout(**layout))
        return pl.concat(feed.frames(), how="diagonal"), "\n".join(feed.warnings)

    return read


def signed(frame):
    rows = frame.select("amount", "direction", "fault").rows()
    return [fault or float(-amount if side == "debit" else amount) for amount, side, fault in rows]


def test_a_statement_gives_its_booked_rows_and_says_what_was_taken_and_left(read):
    frame, warnings = read(GERMAN)
    assert signed(frame) == [-9, 1000, -50]
    assert frame["date"].to_list() == [date(2025, 3, day) for day in (27, 28, 31)]
    assert frame.select("account", "type", "currency").unique().rows() == [
        ("DE02111122223333444455", "TRANSACTION", "EUR")
    ]
    texts = "attribute:empfänger", "attribute:kontonummer", "attribute:verwendungszweck"
    assert frame.select(texts).row(1) == ("Ada Brandt", "DE222", "Rechnung 17")
    for words in ("not 'Wertstellung'", "derived", "1 'Vorgemerkt'", "left out (3 in all)"):
        assert words in warnings
    assert "does not move" not in warnings


def test_an_overlapping_download_repeats_only_what_was_there(tmp_path):
    head = "No,Date,Description,Amount,Balance,Category\n"
    (tmp_path / "a").write_text(
        head + "1,2025-03-03,Parking,-4.00,96,\n2,2025-03-03,Parking,-4.00,92,\n"
        "3,2025-03-04,Rent,-50.00,42,\n"
    )
    (tmp_path / "b").write_text(
        head + "1,2025-03-05,Parking,-4,41,\n2,2025-03-04,Rent,-50,45,Home\n"
        "3,2025-03-03,Parking,-4,95,\n4,2025-03-03,Parking,-4,99,\n5,2025-03-03,Parking,-4,103,\n"
        "6,2025-03-03,Parking,4,107,\n"
    )
    with Meterbook.open(":memory:") as book:
        first, second = (book.feeds.upload(tmp_path / name, "bank", **MINE) for name in "ab")
    assert [(each.transactions, each.invalid) for each in (first, second)] == [(3, 0), (6, 3)]


def test_a_derived_id_never_changes_and_like_rows_are_numbered_across_batches(read, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK_BYTES", 64)
    frame, _ = read("Date,Text,Amount\n" + "2025-03-03,Car park,-4.00\n" * 6, **MINE)
    # printf '2025-03-03\0A1\0-4.000000\0carpark' | b2sum -l 96
    first = "20250303-38e636e096c6e4858df5a835"
    assert frame["id"].to_list() == [first, *(f"{first}-{n}" for n in range(2, 7))]


@pytest.mark.parametrize(
    ("heading", "ids", "kept"),
    [
        ("Cheque Number", ["101", "", "", "101"], []),
        ("Reference", ["R1", "R2", "R3", "R4"], []),
        ("Transaction ID", ["T1", "T2", "T3", "T4"], ["T1", "T2", "T3", "T4"]),
        ("Transaction ID", ["T1", "T1", "T3", "T4"], ["T3", "T4"]),
        ("Transaction ID", ["T1", "0", "T3", "T4"], ["T1", "T3", "T4"]),
        ("Transaction ID", ["T1", "", "", ""], []),
    ],
)
def test_a_column_that_only_looks_like_an_id_swallows_nothing(read, heading, ids, kept):
    rows = "".join(f"{each},2025-03-03,-{n}.00\n" for n, each in enumerate(ids, 1))
    frame, _ = read(f"{heading},Date,Amount\n{rows}", **MINE)
    assert (signed(frame), frame["id"].n_unique()) == ([-1, -2, -3, -4], 4)
    assert [each for each in frame["id"] if each in ids] == kept


@pytest.mark.parametrize(
    ("head", "rows", "expected"),
    [
        ("Debit;Credit", ["5.00;", ";7.00", "0.00;2.00", "3.00;-"], [-5, 7, 2, -3]),
        ("Débit €;Crédit €", ["-5,00;", "-6,00;0", ";+7,00", "1,00;"], [-5, -6, 7, 1]),
        ("Paid out;Paid in", ["5.00;", "6.00;", "-1.00;"], [-5, -6, 1]),
        ("Debit;Credit", ["5.00;", ";-7.00"], [-5, 7]),
        ("Uscite;Entrate", ["5;7"], ["it has both a debit of '5' and a credit of '7'"]),
        ("Af Bij;Bedrag (EUR)", ["Af;5,00", "Bij;7,00"], [-5, 7]),
        ("In/Out;Amount", ["out;5.00", "IN;7.00"], [-5, 7]),
        ("Type;Amount", ["Withdrawal;5.00", "Deposit;7.00"], [-5, 7]),
        ("Flag;Amount", ["D;5.00", "C;-7.00"], [-5, 7]),
        ("Amount;", ["5.00;", "6.00;", "7.00;CR"], [-5, -6, 7]),
        ("Text;Umsatz", ["a;5,00 S", "b;7,00 H"], [-5, 7]),
        ("Text;Belopp", ["a;-1 005,00 kr", "b;7,00 kr"], [-1005, 7]),
        ("CAD$;USD$", ["-5.00;", "7.00;"], [-5, 7]),
        ("Original amount;Amount", ["-6.10;-5.00"], [-5]),
        ("Amount;Billing amount", ["-6.10;-5.00"], [-5]),
    ],
)
def test_debits_and_credits_are_told_however_they_are_written(read, head, rows, expected):
    frame, _ = read(f"Date;{head}\n" + "".join(f"2025-03-03;{row}\n" for row in rows), **MINE)
    assert signed(frame) == expected


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("Date,Amount\n2025-03-03,5\n", "--default account=ACCOUNT"),
        (
            "Date,Payee,Account number,Amount\n2025-03-03,Ada,DE11,5\n",
            "'Account number' may be the other party's.*--column account=",
        ),
        (
            "Account,Date,Gross,Net\nA,2025-03-03,5,4\n",
            "'Gross' and 'Net' may each be the amount.*--column amount=HEADING",
        ),
        (
            "Account,Date,Amount,Unit,Amount here,Unit here\nA,2025-03-03,5,USD,4,EUR\n",
            "'Amount' and 'Amount here' may each be the amount",
        ),
        ("Account,Date,Debit,Plus\nA,2025-03-03,5,\n", "name the fields debit and credit"),
        ("ID,Account,Date,Amount\n1,A,2025-03-03,5\n2,A,2025-03-03,5\n", "--column id=none"),
        (
            "Account,Date,Amount,Balance\nA,2025-03-03,5,15\nA,2025-03-04,3,12\nA,2025-03-05,2,14\n",
            "'Balance' falls by some amounts.*--column direction=HEADING",
        ),
        (
            "Account: 1001\nDate,Amount\n2025-03-03,5\nAccount: 2002\nDate,Amount\n2025-03-03,6\n",
            "line 4: a title names the account 2002",
        ),
        (
            "Account: 1001\nDate,Text,Amount\n2025-03-03,a,5\nText,Amount,Date\n",
            "line 4: these headings differ",
        ),
        ("2025-03-03,Rent,-5.00\n2025-03-04,Tea,-6.00\n", "no headings.*3: '-5.00'.*date=1"),
    ],
    ids=lambda value: "" if "\n" in value else value[:20],
)
def test_what_a_statement_leaves_open_is_asked(read, data, words):
    with pytest.raises(InputError, match=words):
        read(data)


def test_columns_may_be_given_by_their_numbers_or_as_none(read):
    columns = {"date": "1", "debit": "3", "credit": "4"}
    frame, _ = read("2025-03-03,Rent,5.00,\n2025-03-04,Pay,,6.00\n", columns=columns, **MINE)
    assert signed(frame) == [-5, 6]
    assert signed(read(GERMAN, columns={"status": "none"})[0]) == [-9, 1000, -50, -24]


def test_the_holders_account_is_taken_and_the_other_is_named(read):
    frame, warnings = read("id;account_id;date;type;amount;bank;account\n1;A1;2025-03-03;P;7;YZ;55")
    assert frame.select("account", "attribute:account").row(0) == ("A1", "55")
    assert "from 'account_id', not 'account'" in warnings


def test_a_plain_feed_keeps_its_failed_rows_unless_it_is_told(read):
    data = f"{PLAIN_HEAD};status\nT1;2025-03-03;A;P;7;booked\nT2;2025-03-03;A;P;8;failed\n"
    frame, warnings = read(data)
    assert (signed(frame), "not booked are taken: 1 'failed'" in warnings) == ([7, 8], True)
    assert signed(read(data, columns={"status": "status"})[0]) == [7]


def test_shops_named_like_sums_are_kept_and_damaged_rows_are_not_taken_for_notes(read):
    rows = "2025-03-03,TOTAL,-5\n2025-03-04,New Balance,-6\n,Tea,-7\n2025-03-05,Tea\nPending,Tea,-8"
    frame, _ = read(f"Date,Text,Amount\n{rows}\n,Total,-18\n", **MINE)
    assert signed(frame)[:3] == [-5, -6, "the date is blank"]
    assert frame["line"].to_list() == [2, 3, 4, 5]


def test_a_running_balance_shows_a_missing_row_in_either_order(read):
    rows = ["2025-03-03,-5,95", "2025-03-04,-6,", "2025-03-05,10,99", "2025-03-06,-1,90"]
    for each in (rows, rows[::-1]):
        _, warnings = read("Date,Amount,Balance\n" + "\n".join(each), **MINE)
        assert "'Balance' does not move by the amounts in 1 of 2 steps" in warnings


def test_a_workbook_and_a_wrong_code_page_are_read_like_any_statement(read):
    rows = [["Account no:", "12-3456"], ["Date", "Money out", "Money in"]]
    frame, _ = read(workbook(S=[*rows, [("date", 45719), 1.234, ""], [("date", 45720), "", 2]]))
    assert (signed(frame), frame["account"][0]) == ([-1.234, 2], "12-3456")
    frame, _ = read("Číslo účtu;Datum;Částka\n77/01;28.03.2025;-5,50\n".encode("cp1250"))
    assert (signed(frame), frame["account"][0]) == ([-5.5], "77/01")


@pytest.mark.parametrize(
    ("amount", "cells", "expected"),
    [
        ("1,50", ["1.200", "2,5", "1.5", "300", "x"], ["1200", "2.5", "", None, None]),
        ("1.50", ["1,200", "1.200", "1'000.5", "(3)"], ["1200", None, "1000.5", "-3"]),
        ("1", ["1.200", "2,5", "2.5", "1,200"], ["", "2.5", None, None]),
        ("1", ["01/02/2025", "3 Mar 2025", "2025-03-04"], ["2025-02-01", "2025-03-03", None]),
    ],
)
def test_attributes_are_respelled_by_the_files_mark_and_order(read, amount, cells, expected):
    rows = "".join(f"T;28/03/2025;A;P;{amount};{cell};7\n" for cell in cells)
    frame, _ = read(f"{PLAIN_HEAD};items;floor\n{rows}")
    assert frame["attribute:items"].to_list() == cells
    assert frame.select(pl.col(f"^{PLAIN}.*$")).to_dict(as_series=False) == {
        PLAIN + "items": expected
    }


def test_a_typed_number_and_a_date_of_unknown_order_are_not_respelled():
    row = {"id": "T", "date": "2025-03-03", "account": "A", "type": "P", "amount": "1,50"}
    rows = [row | {"items": Decimal("1.200"), "due": "01/02/2025"}]
    (frame,) = read_feed_file(rows, FeedLayout()).frames()
    assert [name for name in frame.columns if name.startswith(PLAIN)] == []


def test_a_time_with_an_offset_gives_an_instant_beside_its_written_date(read):
    times = {
        "2025-03-31T23:59:59.9999999Z": datetime(2025, 3, 31, 23, 59, 59, 999999, UTC),
        "31/03/2025 11:30 PM -0400": datetime(2025, 4, 1, 3, 30, tzinfo=UTC),
        "2025-03-31 00:15:00+05:30": datetime(2025, 3, 30, 18, 45, tzinfo=UTC),
        "2025-03-31 12:00 UTC": datetime(2025, 3, 31, 12, tzinfo=UTC),
        "2025-03-31 12:00": None,
        "31 03 2025": None,
    }
    frame, _ = read(PLAIN_HEAD + "".join(f"\nT;{text};A;P;1" for text in times))
    assert frame["date"].unique().to_list() == [date(2025, 3, 31)]
    assert frame[INSTANT].to_list() == list(times.values())
