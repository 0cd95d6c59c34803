"""Feeds as delimited text and workbooks."""

import gzip
import hashlib
import lzma
import tempfile
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from meterbook.adapters.files.feeds import content
from meterbook.adapters.files.feeds.reader import read_feed_file
from meterbook.adapters.files.tables import stream
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.sets.rows import ROWS
from meterbook.domain.feeds.source import FeedLayout
from support.meter_samples import workbook, zipped

HEAD = "id,date,account,type,amount,currency\n"
NOTED = "id,date,account,type,amount,note\n"
GOOD = "T1,2024-01-31,007,WIRE,12.50,USD\n"


@pytest.fixture
def opened(tmp_path):
    def opened(data, **layout):
        path = tmp_path / "feed.dat"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_feed_file(path, FeedLayout(**layout))

    return opened


@pytest.fixture
def read(opened):
    return lambda data, **layout: pl.concat(opened(data, **layout).frames())


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(stream, "BLOCK_BYTES", 64)


def with_dates(*dates):
    return HEAD + "".join(f"T{n},{day},A,W,1,USD\n" for n, day in enumerate(dates))


def with_amounts(*amounts, separator=";"):
    rows = "".join(f'T{n};2024-01-31;A;W;"{each}";\n' for n, each in enumerate(amounts))
    return (HEAD.replace(",", ";") + rows).replace(";", separator)


def decimals(*texts):
    return [text and Decimal(text) for text in texts]


def test_the_plain_feed_gives_its_rows_its_name_and_its_hash(opened):
    feed = opened(HEAD + GOOD)
    (frame,) = feed.frames()
    assert frame.schema == ROWS
    assert frame.rows() == [
        (2, "T1", date(2024, 1, 31), "007", "WIRE", Decimal("12.5"), None, "USD", 1, None, None)
    ]
    digest = hashlib.sha256((HEAD + GOOD).encode()).hexdigest()
    assert (feed.name, feed.format, feed.sha256, feed.warnings) == ("feed.dat", "csv", digest, [])


@pytest.mark.parametrize(
    "data",
    [
        (HEAD + GOOD).replace("\n", "\r\n").encode("utf-16"),
        (HEAD + GOOD).replace("\n", "\r").encode("utf-8-sig"),
        "TxnID\tDATE\tAccount No\tType\tAmount\tCcy\n T1 \t31 Jan 2024\t'007\tWIRE\t12,5\tusd",
        HEAD + '"T1", "2024-01-31T23:30:00-08:00" ,="007",WIRE,"$12.50",USD\n',
        HEAD + (GOOD.strip() + ",\n") * 3,
        gzip.compress((HEAD + GOOD).encode(), mtime=0),
        zipped({"in/feed.csv": HEAD + GOOD, "__MACOSX/._feed.csv": "x"}),
        workbook(
            Feed=[HEAD.strip().split(","), ["T1", ("date", 45322), "007", "WIRE", 12.5, "USD"]]
        ),
    ],
    ids=["utf-16", "returns", "tabs", "guards", "trailing", "gzip", "zip", "workbook"],
)
def test_however_it_was_saved_a_feed_gives_the_same_transaction(read, data):
    expected = (2, "T1", date(2024, 1, 31), "007", "WIRE", Decimal("12.5"), None, "USD", 1)
    assert read(data).select(*ROWS).row(0) == (*expected, None, None)


def test_the_layout_names_columns_and_fills_blanks_and_other_columns_are_attributes(read):
    frame = read(
        "Ref,ID,Line,Payer Name,Cents,type\nR1,9,L,Zoë,1250,\nR2,8,,,,FEE\nR3,7,,,1.5,\n",
        columns={"id": "ref", "amount": "Cents"},
        defaults={"date": "2024-02-01", "account": "A", "type": "WIRE", "amount": "0.5"},
        implied_decimals=2,
    )
    assert frame.columns == [*ROWS, "attribute:id", "attribute:line", "attribute:payer_name"]
    assert frame.row(0)[-3:] == ("9", "L", "Zoë")
    assert frame["type"].to_list() == ["WIRE", "FEE", "WIRE"]
    assert frame["amount"].to_list() == decimals("12.5", "0.5", None)
    assert "2 decimals are implied" in frame["fault"][2]


@pytest.mark.parametrize(
    ("data", "layout", "words"),
    [
        ("id,date,account,type,worth\n", {}, "for amount.*'worth'.*--column FIELD=HEADING"),
        ("a,b\n1,2\n", {}, "The headings are 'a', 'b'"),
        (HEAD, {"columns": {"volume": "Qty"}}, r"volume \('Qty'\)"),
        ("id,date,account,type,amount,Amount\n", {}, "--column amount=HEADING"),
        (HEAD, {"defaults": {"id": "1"}}, "id cannot have a default"),
        (HEAD, {"defaults": {"currency": "dollars"}}, "among the defaults"),
        (HEAD, {"encoding": "klingon"}, "--encoding"),
        (GOOD + HEAD + GOOD, {}, "line 1: a transaction stands above"),
        ("", {}, "empty"),
        (b"\x89PNG\0\0\0\x01\x02", {}, "not text"),
        (zipped({"a.csv": HEAD, "b.csv": HEAD}), {}, "2 files"),
        (gzip.compress(HEAD.encode(), mtime=0)[:-9], {}, "damaged"),
        (
            with_dates("01/02/2024", "03/02/2024"),
            {},
            "line 2.*--date-order dmy or --date-order mdy",
        ),
        (with_dates("24/01/31"), {}, "--date-order dmy or --date-order ymd"),
        (with_dates("24.01.31"), {}, "--date-order dmy or --date-order ymd"),
        (
            HEAD + GOOD + "id,date,type,account,amount,currency\n",
            {},
            "line 3: these headings differ",
        ),
        (lzma.compress(HEAD.encode(), preset=0), {}, "an xz archive.*Unpack it"),
        (":20:STATEMENT\n:25:44001\n", {}, "a SWIFT MT message"),
        (with_dates("13/01/2024", "01/13/2024"), {}, "more than one order"),
        (with_amounts("1,234", "5"), {}, "--decimal-mark"),
        (with_amounts("1.234"), {}, "--decimal-mark"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_remedy(read, data, layout, words):
    with pytest.raises(InputError, match=words):
        read(data, **layout)


def test_a_negative_amount_is_a_debit_and_flips_a_stated_direction(read):
    cells = ["-1,", "(2.50),", "3.50-,CR", "-4,D", "5,Soll", "6,C", "7,", "-0.00,"]
    rows = "".join(f"T,2024-01-31,A,W,{each}\n" for each in cells)
    frame = read("id,date,account,type,amount,direction\n" + rows)
    assert frame["amount"].to_list() == decimals("1", "2.5", "3.5", "4", "5", "6", "7", "0")
    assert frame["direction"].to_list() == [*["debit"] * 3, "credit", "debit", "credit", None, None]


@pytest.mark.usefixtures("small_blocks")
def test_a_minus_sign_on_every_debit_only_repeats_its_direction(opened):
    signed = "id,date,account,type,amount,direction\n" + "T,2024-01-31,A,W,-4,D\n" * 3
    for last, directions, words in (
        ("5,C", ["debit"] * 3 + ["credit"], "line 2: every debit has a minus sign"),
        ("5,D", ["credit"] * 3 + ["debit"], "line 2: a debit with a minus sign, among others"),
    ):
        feed = opened(f"{signed}T,2024-01-31,A,W,{last}\n")
        assert pl.concat(feed.frames())["direction"].to_list() == directions
        assert [words in each for each in feed.warnings] == [True]


def test_what_stands_beside_an_amount_gives_its_direction_and_currency(read):
    texts = "12,50 CR", "12,50Dr", "CHF 12,-", "-1.200,50 IDR", "12,50 € CR", "\u2013 3,50"
    frame = read(with_amounts(*texts), defaults={"direction": "D"})
    assert frame.select("amount", "direction", "currency").rows() == [
        (Decimal("12.5"), "credit", None),
        (Decimal("12.5"), "debit", None),
        (12, "debit", "CHF"),
        (Decimal("1200.5"), "credit", "IDR"),
        (Decimal("12.5"), "credit", "EUR"),
        (Decimal("3.5"), "credit", None),
    ]
    frame = read("id,date,account,type,amount,direction\nT,2024-01-31,A,W,5 CR,debit\n")
    assert frame["fault"][0] == "the amount '5 CR' is not a debit"


def test_a_databases_null_is_a_blank_in_an_optional_field(read):
    assert read(HEAD + GOOD.replace("USD", "NULL")).select("currency", "fault").row(0) == (
        None,
        None,
    )


def test_dates_that_lost_their_format_or_their_separators_are_read(opened, read):
    feed, day = opened(with_dates("45322", "45322.75")), date(2024, 1, 31)
    assert pl.concat(feed.frames())["date"].to_list() == [day, day]
    assert "day numbers" in feed.warnings[0]
    assert read(with_dates("45322", "2024-01-31"))["date"].to_list() == [None, day]
    dates = with_dates("31012024", "310124", "20240131")
    assert read(dates, date_order="dmy")["date"].to_list() == [day] * 3


def test_a_workbooks_numbers_are_what_excel_shows(read):
    numbers = (1, 123456789.12), (2, 12345678901234.56), (3, 0.1 + 0.2), (4111111111111110, 1)
    rows = [[key, "2024-01-31", "A", "W", amount] for key, amount in numbers]
    frame = read(workbook(Feed=[HEAD.split(",")[:5], *rows]))
    assert frame["amount"].to_list() == decimals("123456789.12", "12345678901234.56", "0.3", "1")
    assert "may have lost digits" in frame["fault"][3]


def test_amounts_are_exact_and_never_rounded(read):
    texts = "999999999999999.999999", "1,234.50000000", "0.0000001", "1000000000000000", "1.2E+11"
    frame = read(with_amounts(*texts))
    assert frame["amount"].to_list() == decimals(texts[0], "1234.5", None, None, None)
    assert frame["fault"].to_list()[2:] == [
        "the amount '0.0000001' has more than 6 decimal places",
        "the amount '1000000000000000' has more than 15 digits",
        "the amount '1.2E+11' has an exponent, and may have lost digits",
    ]


def test_each_bad_row_has_its_own_line_and_cause_and_spoils_no_other(read):
    bad = {
        "B,2024-02-30,A,W,1,USD": "the date '2024-02-30' is not a date",
        "B,1974-12-31,A,W,1,USD": "from 1975 to 2098",
        "B,2024-01,A,W,1,USD": "the date '2024-01'",
        "B,2024-01-31 25:00,A,W,1,USD": "the date",
        "B,2024-01-31,A,W,abc,USD": "the amount 'abc' is not a number",
        "B,2024-01-31,A,W,€5,USD": "is not in USD",
        "B,2024-01-31, ,W,1,USD": "the account is blank",
        "B,2024-01-31,A,W,1,dollars": "the currency 'dollars'",
        "B,2024-01-31,A,W,1,234,": "7 cells",
        "B,2024-01-31,A,W,1": "5 cells",
        'B,2024-01-31,"A,W,1,USD': "quote is not closed",
        'B,2024-01-31,A"x,W,1,USD': "stray quote",
        "B\a,2024-01-31,A,W,1,USD": "control characters",
        "B,2024-01-31,A,W,1\r2,USD": "is not a number",
        "B,2024-01-31,A,W,1\0,USD": "not text",
        f"{'B' * 129},2024-01-31,A,W,1,USD": "at most 128",
        "#REF!,2024-01-31,A,W,1,USD": "a value that it lacks",
        "B,2024-01-31,NULL,W,1,USD": "a value that it lacks",
        "Total,someday,A,W,1,USD": "the date 'someday'",
    }
    frame = read(HEAD + "".join(f"{row}\n\n{GOOD}" for row in bad))
    assert frame["line"].to_list() == [n + step for n in range(2, 59, 3) for step in (0, 2)]
    assert frame["fault"][1::2].null_count() == len(bad)
    for fault, words in zip(frame["fault"][::2], bad.values(), strict=True):
        assert words in fault


@pytest.mark.usefixtures("small_blocks")
def test_a_quoted_cell_spans_lines_and_blocks_but_a_stray_quote_does_not(read):
    rows = ['"a, ""b""\n\n' + "c\n" * 40 + '"', '"open', '"shut"', '12" pipe']
    frame = read(NOTED + "".join(f"T,2024-01-31,A,W,1,{note}\n" for note in rows))
    assert frame["line"].to_list() == [2, 45, 46, 47]
    assert frame["fault"].is_null().to_list() == [True, False, True, True]
    assert frame["attribute:note"].to_list() == ['a, "b"\n' + "\nc" * 40, None, "shut", '12" pipe']


def test_a_note_that_spans_lines_may_be_the_first_cell(read):
    frame = read("note," + HEAD + '"a\nb",' + GOOD)
    assert frame.select("id", "fault", "attribute:note").rows() == [("T1", None, "a\nb")]


def test_rows_between_two_stray_quotes_are_neither_lost_nor_believed(read):
    frame = read(NOTED + "".join(f"T,2024-01-31,A,W,1,{note}\n" for note in ('"a', "b", 'c"', "d")))
    assert frame["fault"].is_null().to_list() == [False, False, False, True]


def test_an_endless_line_is_one_bad_row(read, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK_BYTES", 2**19)
    frame = read(HEAD + "x" * 2_200_000 + "\n" + GOOD)
    assert frame.select("line", "fault").rows() == [
        (2, "the line is over 1,000,000 characters long"),
        (3, None),
    ]


@pytest.mark.usefixtures("small_blocks")
def test_evidence_on_the_last_line_settles_the_whole_file(read):
    assert read(with_dates(*["01/02/2024"] * 5, "01/13/2024"))["date"][0] == date(2024, 1, 2)
    assert read(with_amounts(*["1.234"] * 5, "0,5", separator=","))["amount"][0] == 1234
    accented = (HEAD + GOOD * 4 + GOOD.replace("007", "José")).encode("cp1252")
    assert read(accented)["account"][-1] == "José"


@pytest.mark.usefixtures("small_blocks")
def test_one_cell_against_the_rest_is_a_bad_row_and_more_refuse_the_file(read):
    dates = ["13/01/2024"] * 3 + ["01/02/2024", "01/13/2024"]
    assert read(with_dates(*dates))["date"].to_list()[3:] == [date(2024, 2, 1), None]
    assert read(with_dates(*dates[::-1]))["date"].to_list()[:2] == [None, date(2024, 2, 1)]
    with pytest.raises(InputError, match="'13/01/2024' on line 2 and '01/13/2024' on line 6"):
        read(with_dates(*dates, "01/14/2024"))


def test_among_dates_that_need_no_order_one_that_does_is_a_bad_row(read):
    frame = read(with_dates("2024-01-31", "01/02/2024", "2024-01-31"))
    assert frame["date"].to_list() == [date(2024, 1, 31), None, date(2024, 1, 31)]
    assert "--date-order" in frame["fault"][1]


def test_a_payer_called_total_is_a_transaction(read):
    defaults = {"date": "2024-01-31", "account": "A", "type": "W"}
    assert read("payer,id,amount\nTotal,1,5\nTotal,,5\n", defaults=defaults)["id"].to_list() == [
        "1"
    ]


def test_the_layout_settles_what_the_file_leaves_open(read):
    assert read(with_dates("01/02/24"), date_order="dmy")["date"][0] == date(2024, 2, 1)
    assert read(with_amounts("1,234"), decimal_mark=",")["amount"][0] == Decimal("1.234")


def test_a_workbooks_numbers_have_a_point_whatever_its_text_has(read):
    rows = [["T", "2024-01-31", "A", "W", amount] for amount in (1.234, "1.234", "2,5")]
    frame = read(workbook(Feed=[[], ["Fees"], HEAD.split(",")[:5], *rows]))
    assert frame["amount"].to_list() == decimals("1.234", "1234", "2.5")
    assert frame["line"].to_list() == [4, 5, 6]


def test_titles_repeated_headings_and_totals_are_no_transactions(opened):
    total = "Total,2024-01-31,Total,Total,5,USD\n"
    feed = opened(
        f"Fees, January\n\n{HEAD}{GOOD}Subtotal,,,,12.50,\n{HEAD.upper()}{total},,,Total:,17.50,\n"
    )
    assert pl.concat(feed.frames()).select("line", "fault").rows() == [(4, None), (7, None)]
    assert feed.header.amount == Decimal("17.5")
    assert feed.warnings == ["feed.dat, line 5: a total is left out (2 in all)"]


def test_a_total_that_transactions_follow_is_not_the_feeds(opened):
    feed = opened(f"{HEAD}{GOOD}Total,,,,12.50,\n{GOOD}")
    assert (len(pl.concat(feed.frames())), feed.header.amount) == (2, None)


def test_headings_alone_give_no_frames_and_a_warning(opened):
    feed = opened(HEAD)
    assert (list(feed.frames()), feed.warnings) == (
        [],
        ["feed.dat: there are no transactions in it"],
    )


def test_a_packed_bank_file_goes_to_its_own_reader(opened):
    records = (
        "01,BANK,US,240131,0900,1,,,2/ 02,US,BANK,1,240131,,USD,2/ 03,007,USD/ 16,195,1250,,R1,/"
    )
    trailers = " 49,1250,3/ 98,1250,1,5/ 99,1250,1,7/"
    feed = opened(gzip.compress((records + trailers).replace(" ", "\n").encode()))
    assert (feed.format, pl.concat(feed.frames())["amount"].to_list()) == ("bai2", decimals("12.5"))


def test_a_file_that_grows_while_it_is_read_is_refused(opened, tmp_path):
    feed = opened(HEAD + GOOD)
    (tmp_path / "feed.dat").write_text(HEAD + GOOD * 2)
    with pytest.raises(InputError, match="changed while it was read"):
        list(feed.frames())


def test_an_archive_is_unpacked_within_a_bound_and_leaves_no_copy(read, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    packed = gzip.compress((HEAD + GOOD).encode())
    read(packed)
    assert [path.name for path in tmp_path.iterdir()] == ["feed.dat"]
    monkeypatch.setattr(content, "UNPACKED_BYTES_MAX", 50)
    with pytest.raises(InputError, match="over the limit"):
        read(packed)


def test_an_archive_that_packs_better_than_any_feed_is_refused_early(read, monkeypatch):
    monkeypatch.setattr(content, "_ANY_RATIO_BYTES_MAX", 1000)
    with pytest.raises(InputError, match="200 times its packed size"):
        read(gzip.compress(b"\n" * 100_000))
