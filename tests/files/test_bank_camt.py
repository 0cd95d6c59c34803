from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from meterbook.domain.errors import InputError
from meterbook.domain.feeds.sets.rows import INSTANT
from support.bank_samples import IBAN, camt, camt_details, camt_entry, camt_statement, reader_in


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


def statement_of(*entries, **options):
    return camt(camt_statement(*entries, **options))


def details(*parts):
    return f"<NtryDtls>{''.join(parts)}</NtryDtls>"


def summary(count, total, net, side):
    return (
        f"<TxsSummry><TtlNtries><NbOfNtries>{count}</NbOfNtries><Sum>{total}</Sum><TtlNetNtry>"
        f"<Amt>{net}</Amt><CdtDbtInd>{side}</CdtDbtInd></TtlNetNtry></TtlNtries></TxsSummry>"
    )


ONE = statement_of(camt_entry(more=details(camt_details())))


def test_an_entry_is_a_transaction_on_its_statements_account(read):
    feed = read(ONE)
    line, _, *fields = feed.frames[0].row(0)[:11]
    assert line == 6
    assert fields == [date(2025, 3, 3), IBAN, "PMNT-RCDT-ESCT", 10, "credit", "EUR", 1, None, None]
    assert feed["remittance"] == ["Invoice 88"]
    assert feed.header.date == date(2025, 3, 4)
    assert feed.header.external_id == f"camt.053/{IBAN}/M1/06:00:00/1"


def test_the_counterparty_is_the_other_side_even_when_a_payment_comes_back(read):
    returned = camt_details(more="<RtrInf><Rsn><Cd>MD06</Cd></Rsn></RtrInf>")
    feed = read(
        statement_of(
            camt_entry(side="CRDT", more=details(camt_details())),
            camt_entry(side="DBIT", more=details(camt_details())),
            camt_entry(side="DBIT", more=details(returned)),
        )
    )
    assert feed["counterparty"] == ["Ada Quill", "Harbour Water", "Ada Quill"]


def test_the_proprietary_code_is_the_type_where_there_is_no_domain(read):
    start, end = ONE.index("<Domn>"), ONE.index("<Prtry>")
    assert read(ONE[:start] + ONE[end:])["type"] == ["N166"]


def test_a_batch_has_the_volume_of_its_transactions_and_no_one_counterparty(read):
    stated = details("<Btch><NbOfTxs>40</NbOfTxs></Btch>", camt_details())
    listed = details(camt_details(), camt_details())
    feed = read(
        statement_of(*(camt_entry(more=more) for more in (stated, listed, stated + listed)))
    )
    assert feed["volume"] == [40, 2, 42]
    assert feed["counterparty"] == [None] * 3


@pytest.mark.parametrize(
    "changes",
    [
        {"BkToCstmrStmt": "BkToCstmrDbtCdtNtfctn", "Stmt>": "Ntfctn>"},
        {"BkToCstmrStmt": "BkToCstmrAcctRpt", "Stmt>": "Rpt>"},
        {"<Cd>BOOK</Cd>": "BOOK", "<Pty>": "", "</Pty>": ""},
        {"BkToCstmrStmt": "BkToCstmrStmtV01", "<NtryDtls>": "", "</NtryDtls>": ""},
        {"<": "<c:", "<c:/": "</c:", "<c:?": "<?", "xmlns": "xmlns:c"},
        {"<Document": "<Envelope><AppHdr/><Document", "</Document>": "</Document></Envelope>"},
        {"<?xml": "\n\n<?xml", "10.00": " 10.0000000 "},
    ],
)
def test_every_message_and_version_gives_the_same_transaction(read, changes):
    text = ONE
    for old, new in changes.items():
        text = text.replace(old, new)
    feed, plain = read(text), read(ONE)
    for name in ("id", "amount", "counterparty", "fault"):
        assert feed[name] == plain[name]


def test_in_version_1_an_entrys_batches_share_the_transactions_that_follow_them(read):
    batches = "".join(f"<Btch><NbOfTxs>{count}</NbOfTxs></Btch>" for count in (2, 1))
    returned = camt_details(more="<RtrInf><RtrRsn><Prtry>X9</Prtry></RtrRsn></RtrInf>")
    text = statement_of(camt_entry(more=batches + camt_details() * 3), camt_entry(more=returned))
    feed = read(text.replace("BkToCstmrStmt", "BkToCstmrStmtV01"))
    assert (feed["volume"], feed["return_reason"]) == ([3, 1], [None, "X9"])
    assert feed.header.discrepancies == ()


def test_an_entry_must_be_a_credit_or_a_debit(read):
    assert read(statement_of(camt_entry(side="")))["fault"] == [
        "the direction '' is neither CRDT nor DBIT"
    ]


def test_an_entry_that_is_not_booked_is_not_charged_and_leaves_its_id_free(read):
    statuses = ("PDNG", "INFO", "BOOK")
    feed = read(statement_of(*(camt_entry(status=each) for each in statuses)))
    assert feed["fault"] == [
        "the entry is pending, not booked",
        "the entry is for information only, not booked",
        None,
    ]
    assert feed["id"][2:] == read(statement_of(camt_entry()))["id"]


def test_a_banks_reference_identifies_an_entry_in_whatever_statement(read):
    first = statement_of(camt_entry(reference="B-20417"), id="S1")
    second = statement_of(camt_entry("10", reference="B-20417"), id="S2")
    assert read(first)["id"] == read(second)["id"]


@pytest.mark.parametrize("reference", ["", "NONREF", "0000001"])
def test_like_entries_without_a_reference_are_different_transactions(read, reference):
    entry = camt_entry(reference=reference)
    statements = camt_statement(entry, entry), camt_statement(entry, id="S2")
    ids = read(camt(*statements))["id"]
    assert len(set(ids)) == 3
    assert read(camt(*statements, time="09:30:00"))["id"] == ids
    assert read(camt(statements[1]))["id"] == ids[2:]


@pytest.mark.parametrize("amount", ["1,50", "-3", "1e3", ".", "0.0000001", "1" + "0" * 15])
def test_a_bad_amount_spoils_only_its_entry(read, amount):
    feed = read(statement_of(camt_entry(amount), camt_entry("999999999999999.000001")))
    assert feed["fault"][0].startswith(f"the amount '{amount}' ")
    assert feed["amount"] == [None, Decimal("999999999999999.000001")]


def test_a_day_that_does_not_exist_is_a_fault(read):
    assert read(statement_of(camt_entry(day="32")))["fault"] == [
        "the date '2025-03-32' is not a date such as 2025-01-31"
    ]


def test_the_summary_is_checked_and_gives_the_headers_totals(read):
    entries = camt_entry("10.00"), camt_entry("12.50", "DBIT")
    header = read(statement_of(*entries, more=summary(2, "22.5", "2.50", "DBIT"))).header
    assert (header.count, header.amount, header.discrepancies) == (2, Decimal("22.50"), ())
    header = read(statement_of(*entries, more=summary(3, "22.5", "2.50", "CRDT"))).header
    assert header.discrepancies == (
        "line 5: the statement's count of entries is 3, but the records give 2",
        "line 5: the statement's net amount is 2.50, but the records give -2.50",
    )


def test_totals_that_cover_other_entries_than_the_files_are_not_the_headers(read):
    summed = camt_statement(camt_entry(), more=summary(1, 10, 10, "CRDT"))
    assert read(camt(summed, camt_statement(camt_entry(), id="S2"))).header.count is None
    page = "<StmtPgntn><PgNb>1</PgNb><LastPgInd>false</LastPgInd></StmtPgntn>"
    header = read(statement_of(camt_entry(), more=page + summary(9, 90, 90, "CRDT"))).header
    assert (header.count, header.discrepancies) == (None, ())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</Document>", "", "the XML is broken"),
        ("<Document", '<!DOCTYPE d [<!ENTITY e "1">]><Document', "line 2: the XML has a DOCTYPE"),
        ("10.00", "&e;", "undefined entity"),
        ("10.00", "1<b/>0", "an element b is out of place"),
        ("<Ntry>", "<Bal><Ntry>", "line 6: an element Ntry is out of place"),
        ("</Stmt>", "<Acct/></Stmt>", "must name one account, before its entries"),
        ("<Ntry>", "<a>" * 40, "nest over 32 deep"),
        ("10.00", lambda: "1" * 1_600_000, "a tag or text is over"),
        ("<Ntry>", lambda: "<!--" + "x" * 1_600_000, "a tag or text is over"),
        (
            "<Ntry>",
            lambda: "".join(f"<n{n}/>" for n in range(10_001)) + "<Ntry>",
            "different names",
        ),
        ("BkToCstmrStmt", "Other", "an element Ntry is out of place"),
    ],
)
def test_xml_that_is_broken_or_unbounded_is_refused(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(ONE.replace(old, new() if callable(new) else new))


def test_the_declared_encoding_is_used(read):
    text = ONE.replace("Ada Quill", "Paweł").replace("UTF-8", "ISO-8859-2")
    assert read(text.encode("iso-8859-2"))["counterparty"] == ["Paweł"]


def batch_of(*codes):
    """An entry with no code of its own."""
    coded = (f"<TxDtls><BkTxCd><Prtry><Cd>{code}</Cd></Prtry></BkTxCd></TxDtls>" for code in codes)
    entry = camt_entry(more=details(*coded))
    return entry[: entry.index("<Domn>")] + entry[entry.index("</BkTxCd>") :]


def test_a_batch_without_a_code_has_that_of_its_details_if_they_agree(read):
    batches = batch_of("N201"), batch_of("N201", "N201"), batch_of("N201", "N166", "N201")
    feed = read(statement_of(*batches, batch_of("N201", "")))
    assert feed["type"] == ["N201", "N201", "MIXED", "MIXED"]
    assert feed["proprietary_code"] == ["N201", "N201", None, None]
    assert feed["detail_types"] == [None, "N201 x2", "N166 x1, N201 x2", "N201 x1"]


def test_a_batch_that_was_charged_under_a_default_type_keeps_its_id(read):
    uncoded = read(statement_of(batch_of("", "")), defaults={"type": "BATCH"})
    assert uncoded["type"] == ["BATCH"]
    assert read(statement_of(batch_of("N201", "N201")))["id"] == uncoded["id"]


def test_a_booking_time_with_an_offset_is_an_instant_unless_it_is_a_stand_in(read):
    times = ("23:30:00-05:00", "01:15:00.5Z", "23:30:00", "00:00:00+01:00", "12:00:00Z")
    text = statement_of(
        *(
            camt_entry().replace("<Dt>2025-03-03</Dt>", f"<DtTm>2025-03-03T{time}</DtTm>")
            for time in times
        )
    )
    feed = read(text)
    assert feed["date"] == [date(2025, 3, 3)] * 5
    assert feed[INSTANT] == [
        datetime(2025, 3, 4, 4, 30, tzinfo=UTC),
        datetime(2025, 3, 3, 1, 15, 0, 500_000, tzinfo=UTC),
        *[None] * 3,
    ]
    assert INSTANT not in read(text, columns={"date": "booking_date"}).frames[0].columns
