from datetime import date
from decimal import Decimal

import pytest

from meterbook.adapters.files.feeds.bank import bai2 as reader
from meterbook.domain.errors import InputError
from support.bank_samples import bai2, bai2_group, reader_in

CREDIT = "16,165,12345,Z,B-20417,INV-88,WATER BILL/"
FEE = "16,698,500,,,,/"


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


def test_a_detail_is_a_transaction_on_its_account_and_its_groups_date(read):
    feed = read(bai2(bai2_group(CREDIT)))
    line, _, *fields = feed.frames[0].row(0)[:9]
    assert line == 4
    assert fields == [date(2025, 3, 3), "5501", "165", Decimal("123.45"), "credit", "USD", 1]
    assert (feed.header.date, feed.header.external_id) == (
        date(2025, 3, 4),
        "HARBOUR/CLIENT/0600/7",
    )
    assert (feed.header.count, feed.header.amount, feed.header.discrepancies) == (None, None, ())


def test_amounts_are_in_the_minor_unit_of_their_currency(read):
    text = bai2(*(bai2_group(CREDIT, currency=each) for each in ("JPY", "KWD", "")))
    assert read(text)["amount"] == [12345, Decimal("12.345"), Decimal("123.45")]
    assert read(text)["currency"][2] == "USD"
    assert read(text, defaults={"currency": "KRW"})["amount"][2] == 12345


def test_the_range_of_a_type_code_gives_the_direction(read):
    codes = (399, 401, 721, 920, 960, 850)
    feed = read(bai2(bai2_group(*(f"16,{code},1,,,,/" for code in codes))))
    assert feed["direction"] == ["credit", "debit", "credit", "credit", "debit", None]


@pytest.mark.parametrize("funds", ["", "0", "V,250305,0900", "S,1,2,3", "D,2,0,40,1,60"])
def test_references_follow_the_fields_of_each_funds_type(read, funds):
    feed = read(bai2(bai2_group(f"16,165,100,{funds},BANK,OURS,DUE 1/2/88, SEE 03/16,17")))
    assert (feed["bank_reference"], feed["customer_reference"]) == (["BANK"], ["OURS"])
    assert feed["text"] == ["DUE 1/2/88, SEE 03/16,17"]
    assert feed.header.discrepancies == ()


def test_a_continuation_goes_on_with_the_next_field_or_the_text(read):
    feed = read(bai2(bai2_group("16,165,100,Z/", "88,BANK,OURS,ONE", "88,TWO, THREE")))
    assert (feed["bank_reference"], feed["text"]) == (["BANK"], ["ONE TWO, THREE"])
    assert feed.header.discrepancies == ()


def test_records_padded_to_the_stated_length_need_no_line_ends(read):
    text = bai2(bai2_group("16,165,100,,,,NO SLASH", FEE), width=60)
    feed = read("".join(line.ljust(60) for line in text.splitlines()))
    assert (feed["line"], feed["id"]) == ([4, 5], read(text)["id"])


def test_a_transaction_cannot_be_lost_in_the_text_before_it(read):
    with pytest.raises(InputError, match="a transaction begins inside another record"):
        read(bai2(bai2_group("16,165,100,,,,NO SLASH", FEE)).replace("\n", ""))


def test_amounts_within_a_record_are_not_taken_for_the_start_of_another(read):
    text = bai2(bai2_group("16,115,916,S,216,300,400,,,/")).replace("\n", "")
    assert read(text)["amount"] == [Decimal("9.16")]


def test_ids_differ_by_account_day_and_occurrence_but_not_by_sending(read):
    groups = (
        bai2_group(FEE, FEE),
        bai2_group(FEE),
        bai2_group(FEE, account="5502"),
        bai2_group(FEE, day="250304"),
    )
    ids = read(bai2(*groups))["id"]
    assert len(set(ids)) == 5
    assert read(bai2(*groups, time="1800"))["id"] == ids


def test_text_tells_transactions_apart_only_without_a_banks_reference(read):
    def id_of(reference, text):
        return read(bai2(bai2_group(f"16,165,100,,{reference},,{text}/")))["id"]

    assert id_of("B-20417", "PENDING") == id_of("B-20417", "ADA QUILL")
    assert id_of("NONREF", "BEN STONE") != id_of("NONREF", "ADA QUILL")


def test_a_correction_repeats_ids_and_deletions_and_tests_are_not_charged(read):
    feeds = [read(bai2(bai2_group(FEE, status=status))) for status in (1, 3, 2, 4)]
    ids = [feed["id"][0] for feed in feeds]
    assert ids[0] == ids[1] not in ids[2:]
    assert [feed["fault"][0] for feed in feeds] == [
        None,
        None,
        "the group is a deletion of what was reported before",
        "the group is for testing only",
    ]


@pytest.mark.parametrize(("status", "verb"), [(2, "deletes"), (3, "corrects")])
def test_a_day_that_is_taken_back_is_warned_of_though_no_detail_follows(read, status, verb):
    (warning,) = read(bai2(bai2_group(status=status))).warnings
    assert f"line 3: the bank {verb} what it reported of account '5501' for 2025-03-03" in warning


def test_a_correction_takes_the_place_of_its_accounts_day_earlier_in_the_file(read):
    groups = (
        bai2_group(FEE),
        bai2_group(FEE, account="5502"),
        bai2_group(FEE, day="250304"),
        bai2_group("16,698,600,,,,/", status=3),
        bai2_group(CREDIT),
    )
    assert read(bai2(*groups))["fault"] == [
        "a later group corrects or deletes this day",
        *[None] * 4,
    ]


def test_the_accounts_that_a_file_corrects_are_bounded(read, monkeypatch):
    monkeypatch.setattr(reader, "RESTATED_ACCOUNTS_MAX", 1)
    with pytest.raises(InputError, match="line 7: the file corrects or deletes over 1 accounts"):
        read(bai2(*(bai2_group(account=each, status=2) for each in "12")))


@pytest.mark.parametrize(
    ("record", "fault"),
    [
        ("16,165,12.50,,,,/", "the amount '12.50' is not a whole number of minor units"),
        ("16,165,1,500,,,,/", "the funds type '500' is unknown"),
        ("16,165,,,,,/", "the amount is blank"),
        ("16,165,-5,,,,/", "the amount '-5' has a sign, though the type code gives the direction"),
        ("16,165,12", "the record is cut off"),
        ("16,015,1,,,,/", "the type code '015' is not that of a transaction"),
        ("16,890,,,,,NOTE", "the record holds non-monetary information, not a transaction"),
    ],
)
def test_a_bad_detail_spoils_only_itself(read, record, fault):
    assert read(bai2(bai2_group(record, FEE)))["fault"] == [fault, None]


def test_each_trailer_is_checked_against_what_it_closes(read):
    feed = read(bai2(bai2_group(CREDIT, FEE)).replace(FEE + "\n", ""))
    assert feed.header.discrepancies == (
        "line 5: the account's control total is 12145, but the records give 11645",
        "line 5: the account's count of records is 4, but the records give 3",
        "line 6: the group's count of records is 6, but the records give 5",
        "line 7: the file's count of records is 8, but the records give 7",
    )


def test_at_most_twenty_discrepancies_are_kept(read):
    text = bai2(*[bai2_group(FEE)] * 30).replace("698,500", "698,501")
    assert len(read(text).header.discrepancies) == 20


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("99,11645,1,7/\n", "", "line 6: the file ends before"),
        ("45,1,7/\n", "", "line 7: the file ends before"),
        ("03,5501,USD,010,-700,,/\n", "", r"line 3: a transaction \(16\) cannot follow a group"),
        ("49,11645,3/", "03,5502,USD/", r"an account identifier \(03\) cannot follow a trans"),
        ("BILL/", "BILL\n1x,165,100,,,,/", "line 5: no BAI2 record begins with '1x,'"),
        ("7,,,2/", "7,,,3/", "only version 2"),
        ("WATER", lambda: "W" * 100_001, "a record is over 100,000 characters"),
    ],
)
def test_a_file_out_of_structure_is_refused(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(bai2(bai2_group(CREDIT)).replace(old, new() if callable(new) else new))


def test_reversals_are_the_codes_that_the_specification_calls_so(read):
    codes = (252, 258, 395, 552, 558, 694, 254, 555)
    feed = read(bai2(bai2_group(*(f"16,{code},100,,,,/" for code in codes))))
    assert feed["reversal"] == ["true"] * 6 + ["false"] * 2
    assert feed["direction"][:6] == ["credit"] * 3 + ["debit"] * 3
