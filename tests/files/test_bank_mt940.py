from datetime import date
from decimal import Decimal

import pytest

from meterbook.domain.errors import InputError
from support.bank_samples import IBAN, mt940, mt940_entry, mt942, reader_in

PAYER = "NL20QUIL0001234567"
ONE = mt940(mt940_entry())
ENVELOPE = "{1:F01HARBDEFFAXXX0000000000}{2:O940HARBDEFFXXXXN}{3:{108:7}}{4:"


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


def test_a_statement_line_is_a_transaction_on_its_statements_account(read):
    feed = read(mt940(":61:2503050303DR1250,5NDDTBILL-88//B-20417\nCARD 7\n:86:Water\n"))
    line, _, *fields = feed.frames[0].row(0)[:11]
    assert line == 5
    assert fields == [date(2025, 3, 3), IBAN, "NDDT", 1250.5, "debit", "EUR", 1, None, None]
    names = ("value_date", "funds_code", "customer_reference", "bank_reference", "supplement")
    assert [feed[name][0] for name in names] == ["2025-03-05", "R", "BILL-88", "B-20417", "CARD 7"]
    assert (feed.header.date, feed.header.discrepancies) == (date(2025, 3, 3), ())


def test_a_reversal_moves_money_the_other_way(read):
    feed = read(mt940(*(mt940_entry(mark=mark) for mark in ("RC", "RD", "RDR", "CR", "DD"))))
    assert feed["direction"] == ["debit", "credit", "credit", "credit", "debit"]
    assert feed["reversal"] == ["true", "true", "true", "false", "false"]
    assert feed.header.discrepancies == ()


@pytest.mark.parametrize(
    ("dates", "opened", "booked", "valued"),
    [
        ("2412310102", "250101", "2025-01-02", "2024-12-31"),
        ("2501021231", "241230", "2024-12-31", "2025-01-02"),
        ("2502300303", "250302", "2025-03-03", "2025-02-28"),
        ("240230", "240228", "2024-02-29", "2024-02-29"),
        ("2502290229", "250227", "2025-02-28", "2025-02-28"),
        ("250303    ", "250302", "2025-03-03", "2025-03-03"),
        ("2501011015", "251014", "2025-10-15", "2025-01-01"),
    ],
)
def test_the_date_is_that_of_booking_in_the_year_that_fits(read, dates, opened, booked, valued):
    feed = read(mt940(mt940_entry(dates=dates), days=(opened, opened)))
    assert (str(feed["date"][0]), feed["value_date"][0]) == (booked, valued)


@pytest.mark.parametrize(
    "changes",
    [
        {":20:": f"{ENVELOPE}\n:20:", "\n-\n": "\n-}{5:{CHK:0}}\n"},
        {":20:": f"{ENVELOPE}:20:", "\n-\n": "\n-}$"},
        {":20:": "\x01\n:20:", "\n-\n": "\n-\x03\n"},
        {":20:": "HARBDEFF\n940\nHARBDEFF\n:20:"},
        {":20:": ":940:\n:20:", "\n-\n": "\n"},
        {"\n": "@@"},
        {":25:": ":21:NONREF\n:25:", ":28C:": ":28:", "\n-\n": "\n:64:C250303EUR1,\n:86:End\n"},
        {IBAN: "DE02 1001 0010 9307 1186 03 EUR"},
        {"C12,50": "C000000012.50"},
        {"C12,50": "CR\n12,5"},
        {"Bill 88": "Bill\n:86:88"},
    ],
)
def test_each_banks_wrapping_gives_the_same_transactions(read, changes):
    plain = text = ONE + mt940(mt940_entry(), account="5502")
    for old, new in changes.items():
        text = text.replace(old, new)
    feed, plain = read(text), read(plain)
    assert feed["account"] == [IBAN, "5502"]
    for name in ("id", "amount", "remittance", "fault"):
        assert feed[name] == plain[name]
    assert feed.header.discrepancies == ()


@pytest.mark.parametrize("rest", ["NONREF", "//B-20417"])
def test_an_entry_without_a_type_is_miscellaneous(read, rest):
    feed = read(mt940(f":61:250303C5,00{rest}\n"))
    assert (feed["type"], feed["customer_reference"], feed["amount"]) == (["NMSC"], [None], [5])
    assert "line 5: an entry has no type" in feed.warnings[0]


@pytest.mark.parametrize("wrapped", [":20:15 sharp", ":25:07", "-", "-7 units"])
def test_wrapped_text_is_not_taken_for_a_field_or_the_end(read, wrapped):
    feed = read(mt940(mt940_entry(text=f"Paid at 16\n{wrapped}\nthanks"), mt940_entry()))
    assert feed["remittance"] == [f"Paid at 16 {wrapped} thanks", "Bill 88"]


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (
            "166?00GUTSCHRIFT?20EREF+E2E-7?21MREF+M-3?22SVWZ+Water for March, bill ?2\n388"
            f"?30QUILNL2A?31{PAYER}?32Ada Quill and Benjamin Ston?33e",
            {
                "transaction_code": "166",
                "end_to_end_id": "E2E-7",
                "mandate_id": "M-3",
                "remittance": "Water for March, bill 88",
                "counterparty": "Ada Quill and Benjamin Stone",
                "counterparty_account": PAYER,
                "counterparty_bank": "QUILNL2A",
            },
        ),
        (
            "159?20EREF+E2E-7?21MTLG:Closed?34902",
            {"end_to_end_id": "E2E-7", "remittance": "Closed", "return_reason": "902"},
        ),
        ("051~20Bill~2188 EREF: E2E-7~32Ada", {"end_to_end_id": "E2E-7", "counterparty": "Ada"}),
        ("000>100044001>20Bill 88>315501", {"counterparty_account": "0044001"}),
        (
            f"/TRTP/SEPA/IBAN/{PAYER}/BIC/QUILNL2A/NAME/Ada Qu\nill/REMI/Bill 88/2025/EREF/E2E-7",
            {"counterparty": "Ada Quill", "remittance": "Bill 88/2025", "end_to_end_id": "E2E-7"},
        ),
        (
            f"/MARF/M-3//CNTP/{PAYER}/QUILNL2A/Ada Quill/Delft//REMI/STRD/CUR/8800/",
            {"counterparty_account": PAYER, "creditor_reference": "8800", "mandate_id": "M-3"},
        ),
        (
            "/BENM//NAME/Harbour/ORDP//NAME/Ada/ULTD//NAME/Ben/REMI/USTD//Bill 88//PURP//CD/WTER",
            {"counterparty": "Ada", "remittance": "Bill 88", "purpose": "WTER"},
        ),
        (
            "/RTRN/AC04/BENM//NAME/Ada/ORDP//NAME/Harbour",
            {"counterparty": "Ada", "return_reason": "AC04"},
        ),
        (
            f"Bill 88\nREK: {PAYER}/NAAM: Ada Quill",
            {"remittance": "Bill 88", "counterparty": "Ada Quill", "counterparty_account": PAYER},
        ),
        (f"{IBAN} Ada Quill", {"counterparty_account": IBAN}),
        ("RE2025000000088 Water", {"counterparty_account": None}),
        ("RF7400000000000088 Water", {"counterparty_account": None}),
        ("/OCMT/USD9,/\nBill 88", {"remittance": "/OCMT/USD9,/ Bill 88", "counterparty": None}),
        ("x" * 60 + " Bill\ning 88", {"remittance": "x" * 60 + " Billing 88"}),
    ],
)
def test_a_narrative_gives_the_attributes_that_camt_has(read, text, parts):
    feed = read(mt940(mt940_entry(text=text)))
    assert {name: feed[name][0] for name in parts} == parts


def test_a_blank_at_a_lines_end_is_text_unless_every_line_has_one(read):
    assert read(mt940(mt940_entry(text="/NAME/Ada \nQuill")))["counterparty"] == ["Ada Quill"]
    padded = mt940(mt940_entry(text="/NAME/Ada Qu\nill")).replace("\n", " \n")
    assert read(padded)["counterparty"] == ["Ada Quill"]


def test_an_entry_keeps_its_id_in_a_download_that_overlaps(read):
    fee, later = mt940_entry("5,", "D"), mt940_entry(dates="2503040304")
    first = read(mt940(mt940_entry(dates="2503010301"), fee, fee))["id"]
    second = read(mt940(fee, fee, later, opening="112.5", number="1").replace("DAILY", "X"))["id"]
    assert first[1:] == second[:2]
    assert len({*first, *second}) == 4


def test_like_entries_differ_through_pages_but_not_in_a_statement_that_is_repeated(read):
    other = mt940(mt940_entry(), account="5502")
    page = mt940(mt940_entry(), opening="112.5", number="7/2", days=("250303", "250303"))
    ids = read((ONE + other + page) * 2)["id"]
    assert len(set(ids)) == 3
    assert ids[:3] == ids[3:]
    headless = ONE.removesuffix("-\n") + page[page.index(":60F:") :]
    assert read(headless)["id"] == [ids[0], ids[2]]


def test_a_repeated_statement_is_told_even_if_its_balance_does_not_move(read):
    text = mt940(mt940_entry(), mt940_entry(mark="D"), days=("250303", "250303"))
    assert len(set(read(text * 2)["id"])) == 2


def test_an_interim_entry_keeps_its_id_in_the_days_statement(read):
    interim = read(mt942(mt940_entry(reference="B-20417", text="")))
    assert (interim["message"], interim["currency"]) == (["MT942"], ["EUR"])
    assert interim["id"] == read(mt940(mt940_entry(reference="B-20417")))["id"]


def test_naming_the_code_page_changes_no_id(read):
    data = mt940(mt940_entry(text="Paweł")).encode("cp852")
    guessed, named = read(data), read(data, encoding="cp852")
    assert "the file is not Unicode" in guessed.warnings[0]
    assert (named["text"], named["id"]) == (["Paweł"], guessed["id"])


def test_the_entries_must_lead_from_the_opening_balance_to_the_closing_one(read):
    text = mt940(mt940_entry("5,", "D"), mt940_entry(), opening=-20)
    assert read(text).header.discrepancies == ()
    assert read(text.replace(mt940_entry(), "")).header.discrepancies == (
        "line 7: the closing balance is -12.50, but the records give -25.00",
    )


def test_an_interim_reports_totals_are_checked(read):
    totals = ":90D:0EUR0,\n:90C:2EUR25,\n"
    assert read(mt942(mt940_entry(), mt940_entry(), totals=totals)).header.discrepancies == ()
    assert read(mt942(mt940_entry(), totals=totals)).header.discrepancies == (
        "line 9: the count of credits is 2, but the records give 1",
        "line 9: the sum of credits is 25, but the records give 12.50",
    )


def test_a_gap_between_an_accounts_statements_is_warned_of(read):
    (warning,) = read(ONE + mt940(opening=90, number="9/1", days=("250304", "250305"))).warnings
    assert f"line 9: account '{IBAN}' opens at 90.00" in warning


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("250303C1.500,00NTRF", "is not a date, a mark C or D, an amount and a type"),
        ("250303C1.500NTRF", "is not a date, a mark"),
        ("250303C1O0,00NTRF", "is not a date, a mark"),
        ("250303X5,NTRF", "is not a date, a mark"),
        ("250332C5,NTRF", "the value date '250332' is not a date"),
        ("2503031303C5,NTRF", "the entry date '1303' is not a date"),
        ("250303EC5,NTRF", "the entry is expected, not booked"),
    ],
)
def test_a_bad_line_spoils_only_itself(read, line, fault):
    feed = read(mt942(f":61:{line}\n", mt940_entry()))
    assert fault in feed["fault"][0]
    assert (feed["fault"][1], feed["amount"][1]) == (None, Decimal("12.5"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ONE[: ONE.index(":62F:")], "line 1: the statement is cut off before its closing balance"),
        (ONE[: ONE.index(":62F:")] + ONE, "line 1: the statement is cut off"),
        (mt942(mt940_entry())[:-2], "cut off before its totals or closing dash"),
        (ONE + mt940_entry(), "line 9: an entry stands after the end of its statement"),
        (ONE.replace(":60F:C250302EUR100,00\n", ""), "line 4: the statement has no opening"),
        (ONE.replace("EUR100,00", "EURx"), "line 4: the balance 'C250302EURx' is not"),
        (ONE + ONE.replace(":20:DAILY\n", ""), "line 9: a field :25: is out of place"),
        (ONE + ENVELOPE.replace("O940", "O103"), "line 9: this is a SWIFT MT103 message"),
        (ONE.replace("Bill 88", "xx\n" * 60_000), "a field is over 100,000 characters"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_file_out_of_structure_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
