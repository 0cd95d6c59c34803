"""Feeds as JSON Lines, Parquet, data frames and lists of dicts."""

from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pytest

from meterbook.adapters.files.feeds import parquet as parquet_reader
from meterbook.adapters.files.feeds import parquet_decoder, records
from meterbook.adapters.files.feeds.reader import read_feed_file
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.sets.rows import INSTANT, ROWS
from meterbook.domain.feeds.source import FeedLayout

LATE = datetime(2024, 1, 31, 23, 30, tzinfo=ZoneInfo("America/Los_Angeles"))
RECORDS = [
    {"id": 7, "date": LATE, "account": " 007 ", "type": "WIRE", "amount": 0.1},
    {"id": 8, "date": LATE, "account": "007", "type": "WIRE", "amount": -1e-5},
    {"id": None, "date": LATE, "account": "007", "type": "WIRE", "amount": 1.234},
    {"id": 9, "date": LATE, "account": "007", "type": "WIRE", "amount": 0.1 + 0.2},
]


def read(source, **layout):
    return pl.concat(read_feed_file(source, FeedLayout(**layout)).frames(), how="diagonal")


def line(amount="1", more=""):
    return f'{{"id":1,"date":"2024-01-31","account":"007","type":"W","amount":{amount}{more}}}'


@pytest.fixture
def saved(tmp_path):
    def saved(*lines):
        (tmp_path / "feed").write_text("\n".join(lines), "utf-8")
        return tmp_path / "feed"

    return saved


@pytest.mark.parametrize("repeats", [1, 60], ids=["singly", "by pattern"])
def test_json_numbers_are_read_from_their_text_and_objects_are_flattened(saved, repeats):
    amounts = ["999999999999999.999999", "1.234", '"1.234"', "-1.5e2", '" 2,5 "', "null"]
    more = r',"Payer":{"name":"Zo\u00eb \"Z\"","vip":true,"rate":1.10,"fax":""}'
    frame = read(saved(*[line(amount, more) for amount in amounts] * repeats)).tail(6)
    expected = [amounts[0], "1.234", "1234", "150", "2.5"]
    assert frame["amount"].to_list() == [*map(Decimal, expected), None]
    assert frame.drop(ROWS).row(0, named=True) == {
        "attribute:payer_name": 'Zoë "Z"',
        "attribute:payer_vip": "true",
        "attribute:payer_rate": "1.10",
        "attribute:payer_fax": None,
    }


def test_a_bad_line_of_json_spoils_no_other(saved):
    bad = {
        line()[:-9]: "not valid json",
        "[1]": "not a json object",
        line("1", ',"amount":2'): "'amount' comes twice",
        line("1", ',"Amount":2'): "'Amount' comes twice",
        line("01"): "not valid json",
        line("true"): "the amount 'true' is not a number",
        line("1e999"): "more than 15 digits",
        line(r'"\ud800"'): "half of a character",
        line("[" * 5000): "nested too deep",
        line("1", "".join(f',"k{n}":1' for n in range(300))): "more than 200 attributes",
    }
    frame = read(saved(*(text for each in bad for text in (each, "", *[line()] * 8))))
    faults = frame.filter(pl.col("fault").is_not_null())
    assert (len(frame), faults["line"].to_list()) == (90, list(range(1, 100, 10)))
    for fault, words in zip(faults["fault"], bad.values(), strict=True):
        assert words in fault


def test_a_key_that_only_some_lines_have_is_blank_in_the_others(saved):
    frame = read(
        saved(line(), line("1", ',"volume":3,"tags":["a",1.50]'), line("1", ',"volume":-1'))
    )
    assert frame["volume"].to_list() == [1, 3, None]
    assert frame["attribute:tags"].to_list() == [None, '["a",1.50]', None]
    assert frame["fault"][2] == "the volume '-1' is negative"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (line().replace("amount", "worth"), "no column for amount.*'worth'.*--column"),
        (f"[{line()}]", "not JSON Lines"),
        (f"{line()},", "line 1: the line is not valid json.*No other row"),
        ("PAR1 and no more", "not sound Parquet"),
        ("<html></html>", "XML"),
    ],
)
def test_a_file_of_other_records_is_refused(saved, text, words):
    with pytest.raises(InputError, match=words):
        read(saved(text))


def parquet(folder):
    pl.DataFrame(RECORDS).write_parquet(folder / "feed[1]")
    return folder / "feed[1]"


@pytest.mark.parametrize(
    "source",
    [lambda _: RECORDS, lambda _: pl.DataFrame(RECORDS), lambda _: pd.DataFrame(RECORDS), parquet],
    ids=["dicts", "polars", "pandas", "parquet"],
)
def test_typed_values_keep_their_written_date_and_their_shortest_decimal(source, tmp_path):
    frame, day = read(source(tmp_path), decimal_mark=","), date(2024, 1, 31)
    assert frame.drop(INSTANT).schema == ROWS
    assert frame[INSTANT].to_list() == [datetime(2024, 2, 1, 7, 30, tzinfo=UTC)] * 4
    assert frame.select("line", "id", "date", "account", "amount", "direction").rows() == [
        (1, "7", day, "007", Decimal("0.1"), None),
        (2, "8", day, "007", Decimal("0.00001"), "debit"),
        (3, None, day, "007", Decimal("1.234"), None),
        (4, "9", day, "007", None, None),
    ]
    assert frame["fault"].to_list()[2:] == [
        "the id is blank",
        "the amount '0.30000000000000004' has more than 6 decimal places",
    ]


@pytest.mark.parametrize("kind", [list, pl.DataFrame, pd.DataFrame])
def test_data_in_memory_has_a_hash_of_its_content(kind):
    changed = [*RECORDS[:3], RECORDS[3] | {"amount": 0.3}]
    feeds = [read_feed_file(kind(each), FeedLayout()) for each in (RECORDS, RECORDS, changed)]
    assert feeds[0].sha256 == feeds[1].sha256 != feeds[2].sha256
    assert feeds[0].name == "data"


@pytest.mark.parametrize("kind", [list, pl.DataFrame, pd.DataFrame])
def test_a_float_too_large_to_be_exact_is_no_id(kind):
    frame = read(kind([RECORDS[0] | {"account": 9007199254740993.0}]))
    assert "may have lost digits" in frame["fault"][0]


def test_a_float_of_32_bits_that_cannot_hold_cents_is_no_amount():
    amounts = pl.Series([12.34, 1234567.89], dtype=pl.Float32)
    frame = read(pl.DataFrame(RECORDS[:2]).with_columns(amount=amounts))
    assert frame["amount"].to_list() == [Decimal("12.34"), None]
    assert "may have lost digits" in frame["fault"][1]


def test_an_id_that_was_kept_as_a_decimal_or_as_bytes_is_plain_text(saved):
    frame = pl.DataFrame(RECORDS[:1]).with_columns(
        pl.col("id").cast(pl.Decimal(38, 10)), account=pl.lit(b"007"), key=pl.lit(b"\xff\x01")
    )
    assert read(frame).select("id", "account", "attribute:key").row(0) == ("7", "007", "ff01")
    assert read(saved(line().replace('"id":1', '"id":7.0')))["id"][0] == "7"


def test_a_parquet_file_that_ends_its_decoder_is_refused(tmp_path, monkeypatch):
    # With too little memory polars aborts, as it does on a size that damage has made huge.
    monkeypatch.setattr(parquet_reader, "MEMORY_BYTES_MAX", 2**20)
    with pytest.raises(InputError, match=r"feed\[1\]: the file is not sound Parquet, or a part"):
        read(parquet(tmp_path))


@pytest.mark.parametrize(
    ("limit", "words"), [("ROWS_MAX", "3 rows"), ("SLICE_BYTES_MAX", "of text")]
)
def test_what_a_parquet_file_unpacks_to_is_bounded(tmp_path, monkeypatch, limit, words):
    monkeypatch.setattr(parquet_decoder, limit, 3)
    with pytest.raises(InputError, match=words):
        list(parquet_decoder.slices(str(parquet(tmp_path))))


def test_what_is_no_table_is_refused():
    with pytest.raises(InputError, match="cannot read a dict"):
        read(RECORDS[0])


def test_a_late_key_cannot_change_which_one_holds_a_field(monkeypatch):
    monkeypatch.setattr(records, "BATCH_RECORDS_MAX", 1)
    with pytest.raises(InputError, match="'ccy' and 'currency' may each be the currency"):
        read([RECORDS[0] | {"ccy": "USD"}, RECORDS[0] | {"currency": "EUR"}])
