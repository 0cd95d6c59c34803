"""A zip archive of statements is one feed."""

import tempfile

import pytest

from meterbook.adapters.files.feeds import content
from meterbook.adapters.files.feeds.bank import frames
from meterbook.adapters.files.feeds.reader import read_feed_file
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.source import FeedLayout
from support import bank_samples as bank
from support.meter_samples import zipped

MONDAY = bank.mt940(bank.mt940_entry(), bank.mt940_entry())
TUESDAY = bank.mt940(
    bank.mt940_entry("5,", dates="2503040304"), opening=125, days=("250303", "250304")
)


@pytest.fixture
def read(tmp_path):
    def read(members, **layout):
        (path := tmp_path / "march.zip").write_bytes(zipped(members))
        feed = read_feed_file(path, FeedLayout(**layout))
        return bank.Read(list(feed.frames()), feed.header, feed.warnings)

    return read


def camt_day(day, count=1, time="06:00:00"):
    summary = f"<TxsSummry><TtlNtries><NbOfNtries>{count}</NbOfNtries></TtlNtries></TxsSummry>"
    return bank.camt(bank.camt_statement(bank.camt_entry(day=day), more=summary), time=time)


def test_files_are_read_in_the_order_of_their_names_and_keep_their_ids(read):
    feed = read({"day10.sta": TUESDAY, "day9.sta": MONDAY, "__MACOSX/._day9.sta": "x"})
    assert (feed["file"], feed["line"]) == (["day9.sta", "day9.sta", "day10.sta"], [5, 7, 5])
    assert feed["id"] == read({"a": MONDAY})["id"] + read({"a": TUESDAY})["id"]
    assert (feed.warnings, feed.header.discrepancies) == ([], ())


def test_each_file_is_checked_against_its_own_control_totals(read):
    feed = read({"a.xml": camt_day("03"), "b.xml": camt_day("04", count=2)})
    assert feed.header.count is None
    assert feed.header.discrepancies == (
        "b.xml, line 5: the statement's count of entries is 2, but the records give 1",
    )


def test_a_fault_and_a_refusal_name_the_file(read):
    feed = read({"a.sta": MONDAY, "b.sta": TUESDAY.replace("0304C", "1304C")})
    assert feed["fault"] == [None, None, "in b.sta, the entry date '1304' is not a date as MMDD"]
    with pytest.raises(InputError, match=r"march.zip, b.sta, line 1: the statement is cut off"):
        read({"a.sta": MONDAY, "b.sta": TUESDAY[:-30], "c.sta": MONDAY})


@pytest.mark.parametrize(
    ("first", "again", "count"),
    [
        (MONDAY, MONDAY.replace("DAILY", "COPY"), 2),
        (camt_day("03"), camt_day("03", time="09:00:00"), 1),
        (bank.ofx(bank.ofx_statement(*[bank.ofx_entry()] * 2)),) * 2 + (2,),
        (bank.bai2(bank.bai2_group(*["16,165,100,,,,/"] * 2)),) * 2 + (2,),
        (bank.nacha(bank.nacha_batch(bank.nacha_entry())),) * 2 + (1,),
    ],
    ids=["mt940", "camt", "ofx", "bai2", "nacha"],
)
@pytest.mark.parametrize("frame_rows", [1, 100])
def test_a_statement_that_is_there_twice_counts_once(
    read, monkeypatch, first, again, count, frame_rows
):
    monkeypatch.setattr(frames, "_PART_ENTRIES", frame_rows)
    monkeypatch.setattr(frames, "CHUNK_TRANSACTIONS_MAX", frame_rows)
    feed = read({"a": first, "b": again})
    assert feed["file"] == ["a"] * count
    assert feed.warnings == [
        f"march.zip: transactions that the archive has had already ({count}) are left out, in b"
    ]


def test_a_like_entry_on_a_statements_next_page_is_no_repeat(read):
    page = bank.mt940(bank.mt940_entry(), opening=125, number="7/2", days=("250303", "250303"))
    assert len(set(read({"1.sta": MONDAY, "2.sta": page})["id"])) == 3


def test_a_correction_reaches_the_archives_earlier_files(read):
    update = bank.bai2(bank.bai2_group("16,165,100,,,,/"))
    corrected = bank.bai2(bank.bai2_group("16,165,200,,,,/", status=3), time="1800")
    assert read({"correction": corrected, "daily": update})["fault"] == [
        "in daily, a later group corrects or deletes this day",
        None,
    ]


def test_a_printed_copy_is_left_out_with_a_warning(read):
    feed = read({"a.sta": MONDAY, "a.pdf": "%PDF-1.7"})
    assert len(feed["id"]) == 2
    assert feed.warnings == ["march.zip: PDF documents are left out, in a.pdf"]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ("Dear customer", "not a bank statement"),
        ("", "not a bank statement"),
        (camt_day("03"), "camt"),
    ],
    ids=["letter", "empty", "camt"],
)
def test_any_other_file_refuses_the_archive(read, other, cause):
    with pytest.raises(InputError, match=f"march.zip, b: this is {cause}, while a is mt940"):
        read({"a": MONDAY, "b": other})


def test_the_bound_is_on_all_files_together_and_no_copy_stays(read, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    read({"a": MONDAY, "b": MONDAY})
    assert [path.name for path in tmp_path.iterdir()] == ["march.zip"]
    monkeypatch.setattr(content, "UNPACKED_BYTES_MAX", len(MONDAY) + 1)
    with pytest.raises(InputError, match="over the limit"):
        read({"a": MONDAY, "b": MONDAY})
