import re
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from meterbook.domain.errors import InputError
from meterbook.domain.feeds.sets.rows import INSTANT
from support.bank_samples import ofx, ofx_entry, ofx_statement, reader_in

PAYEE = (
    "<REFNUM>R-7<NAME>Quill &amp; Stone<BANKACCTTO><BANKID>123456780<ACCTID>44001</BANKACCTTO>"
    "<MEMO>Bill 88"
)


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


def download(*entries, **options):
    return ofx(ofx_statement(*entries), **options)


def correction(action, amount="12.50"):
    more = f"<CORRECTFITID>B-20417<CORRECTACTION>{action}"
    return ofx_entry(amount, id="B-20999", more=more)


ONE = download(ofx_entry("-12.50", "DEBIT", more=PAYEE))


def test_a_transaction_is_on_its_statements_account(read):
    feed = read(ONE)
    line, _, *fields = feed.frames[0].row(0)[:11]
    assert line == 9
    assert fields == [date(2025, 3, 3), "5501", "DEBIT", 12.5, "debit", "USD", 1, None, None]
    names = ("counterparty", "counterparty_account", "remittance", "bank_reference", "bank")
    parts = ["Quill & Stone", "44001", "Bill 88", "B-20417", "876543210"]
    assert [feed[name][0] for name in names] == parts
    assert feed.header.date == date(2025, 4, 1)


def as_xml(text):
    body = re.sub(r"<(\w+)>([^<\n]+)", r"<\1>\2</\1>", text[text.index("<OFX>") :])
    return f'<?xml version="1.0"?>\n<?OFX OFXHEADER="200" VERSION="211"?>\n{body}'


@pytest.mark.parametrize(
    "text",
    [
        as_xml(ONE),
        as_xml(ONE).replace("Quill &amp; Stone", "<![CDATA[Quill & Stone]]><!-- <TRNAMT>1 -->"),
        as_xml(ONE).replace("<OFX>", '<ofx:OFX xmlns:ofx="urn:x">').replace("/OFX", "/ofx:OFX"),
        ONE[ONE.index("<OFX>") :],
        ONE.replace("&amp;", "&").replace("</STMTTRN>", ""),
        ONE.replace("&amp;", "&#38;").replace("<", "\n  <"),
        re.sub(r"<[/\w]+>", lambda tag: tag[0].lower(), ONE),
        ONE.replace("STMTRS", "CCSTMTRS").replace("BANKACCTFROM", "CCACCTFROM"),
    ],
    ids=["xml", "cdata", "prefix", "headless", "lax", "indented", "lower case", "card"],
)
def test_every_version_gives_the_same_transaction(read, text):
    feed, plain = read(text), read(ONE)
    for name in ("id", "account", "amount", "counterparty", "remittance", "fault"):
        assert feed[name] == plain[name]


def test_angle_brackets_in_a_memo_are_text(read):
    memo = "Bill 88 <late> as 3 < 4"
    assert read(download(ofx_entry(more=f"<MEMO>{memo}")))["remittance"] == [memo]


def test_the_code_page_is_the_one_that_the_header_names(read):
    feed = read(download(ofx_entry(more="<NAME>Paweł")).replace("1252", "1250").encode("cp1250"))
    assert (feed["counterparty"], feed.warnings) == (["Paweł"], [])


def test_each_statement_has_its_own_account_and_a_transaction_may_have_its_own_currency(read):
    rate = "<CURRATE>1.1<CURSYM>EUR"
    foreign = ofx_entry(more=f"<CURRENCY>{rate}</CURRENCY>")
    converted = ofx_entry(more=f"<ORIGCURRENCY>{rate}</ORIGCURRENCY>")
    feed = read(ofx(ofx_statement(foreign, converted), ofx_statement(converted, account="5502")))
    assert feed["account"] == ["5501", "5501", "5502"]
    assert feed["currency"] == ["EUR", "USD", "USD"]
    assert len(set(feed["id"])) == 3


@pytest.mark.parametrize(
    ("written", "mark", "amount"),
    [
        ("-12,5", None, "12.5"),
        ("+.50", None, "0.5"),
        ("1.250,75", None, "1250.75"),
        ("- 1,250.75", None, "1250.75"),
        ("1.250", None, "1.25"),
        ("1.250", ",", "1250"),
        ("1,250", ",", "1.25"),
        ("1,250", ".", "1250"),
    ],
)
def test_an_amount_has_a_point_or_a_comma(read, written, mark, amount):
    feed = read(download(ofx_entry(written)), decimal_mark=mark)
    assert feed["amount"] == [Decimal(amount)]
    assert feed["direction"] == ["debit" if "-" in written else "credit"]


def test_debits_without_signs_wait_for_the_source_to_say_which_holds(read):
    text = download(ofx_entry(kind="DEBIT"), ofx_entry(kind="CREDIT", id="B-20418"))
    assert "no amount in the file has a minus sign" in read(text)["fault"][0]
    for column, first in (("type_direction", "debit"), ("direction", "credit")):
        feed = read(text, columns={"direction": column})
        assert (feed["direction"], feed["fault"]) == ([first, "credit"], [None, None])


def test_in_a_file_with_signs_the_sign_holds_against_the_type(read):
    feed = read(download(ofx_entry("-5", "DEBIT"), ofx_entry("5", "DEBIT")))
    assert feed["direction"] == ["debit", "credit"]
    assert "line 10: a DEBIT has the opposite sign" in feed.warnings[0]


def test_a_reused_fitid_makes_no_duplicate(read):
    entries = ofx_entry(), ofx_entry(), ofx_entry("3"), ofx_entry(posted="20250403")
    assert len(set(read(download(*entries))["id"])) == 4


def test_an_id_outlasts_a_new_memo_and_without_a_fitid_a_new_row_number(read):
    def id_of(id, memo):
        return read(download(ofx_entry(id=id, more=f"<MEMO>{memo}")))["id"]

    assert id_of("B-20417", "Card") == id_of("B-20417", "Ada") != id_of("B-20418", "Ada")
    assert id_of("1", "Ada") == id_of("17", "Ada") == id_of("", "Ada") != id_of("", "Ben")


def test_a_correction_takes_the_place_of_its_original(read):
    feed = read(download(ofx_entry(), correction("REPLACE", "21.50")))
    assert feed["fault"] == ["another transaction of the feed corrects or deletes this one", None]
    assert "line 10: the bank corrects transaction 'B-20417' of account '5501'" in feed.warnings[0]
    assert all(read(download(correction("DELETE"), ofx_entry()))["fault"])


def test_a_replacement_of_the_same_date_and_amount_is_not_charged_again(read):
    (charged,) = read(download(ofx_entry()))["id"]
    assert read(download(ofx_entry(), correction("REPLACE")))["id"][1] == charged


@pytest.mark.parametrize(
    ("posted", "instant"),
    [
        ("20250331233000.250[-5:EST]", (4, 1, 4, 30, 0, 250_000)),
        ("20250331230000[-3]", (4, 1, 2)),
        ("202503310115[+5.5:IST]", (3, 30, 19, 45)),
        ("20250331011500[5.45]", (3, 30, 19, 30)),
        ("20250331233000", None),
        ("20250331000000.000[-5:EST]", None),
        ("20250331120000[0:GMT]", None),
        ("20250331060000[-5:EST]", None),
        ("20250331", None),
    ],
)
def test_only_a_real_time_with_an_offset_is_an_instant(read, posted, instant):
    (rows,) = read(download(ofx_entry(posted=posted), made="20250401060000")).frames
    assert rows["date"].to_list() == [date(2025, 3, 31)]
    found = rows[INSTANT][0] if INSTANT in rows.columns else None
    assert found == (instant and datetime(2025, *instant, tzinfo=UTC))


def test_a_time_that_every_day_has_is_a_stand_in(read):
    entries = (ofx_entry(posted=f"2025030{day}050000[0:GMT]") for day in (3, 4, 5))
    assert INSTANT not in read(download(*entries)).frames[0].columns


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        (ofx_entry("1,250"), "the amount '1,250' needs --decimal-mark"),
        (ofx_entry("1.2.3"), "the amount '1.2.3' is not a number"),
        (ofx_entry(""), "the amount is blank"),
        (ofx_entry(posted="20250231"), "the date '20250231' is not a date such as 20250131"),
        (ofx_entry().replace("STMTTRN", "STMTTRNP"), "the transaction is pending, not booked"),
        ("<INVTRAN><FITID>7<DTTRADE>20250303</INVTRAN>", "the transaction is in securities"),
    ],
)
def test_a_bad_transaction_spoils_only_itself(read, entry, fault):
    bad, good = read(download(entry, ofx_entry()))["fault"]
    assert (bad[: len(fault)], good) == (fault, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ONE[: ONE.index("</BANKTRANLIST>")], "line 9: the file is cut off"),
        (ONE[: ONE.index("</BANKTRANLIST>")] + ONE, "cut off before its </OFX>, and another"),
        (ONE.replace("<STMTTRN>", ""), "line 9: a <DTPOSTED> stands outside any transaction"),
        (ONE.replace("<REFNUM>", "<TRNAMT>"), "line 9: a transaction has a second <TRNAMT>"),
        (ONE.replace("<STMTRS>", ""), "line 9: a transaction stands outside any statement"),
        (ONE.replace("Bill 88", "x" * 100_001), "a tag or text is over 100,000 characters"),
        (ofx(), "holds no statement"),
        (ofx().replace("0<SEVERITY>INFO", "15500<SEVERITY>ERROR"), "line 5: .* the error 15500"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_file_out_of_structure_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
