"""A damaged feed is refused, or gives rows that are either whole or have a fault."""

import gzip
from contextlib import suppress

import pytest

from meterbook.adapters.files.feeds.reader import read_feed_file
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.sets.rows import ROWS
from meterbook.domain.feeds.source import FeedLayout
from support import bank_samples as bank
from support.meter_samples import zipped
from support.mutations import mutants

pytestmark = pytest.mark.deep

PLAIN = (
    "id,date,account,type,amount,currency,direction,volume,note\n"
    'T1,2024-01-31,007,WIRE,1250.00,USD,credit,1,"a, b"\n'
    "T2,2024-02-01T10:00:00Z,A2,CARD,-12.50,EUR,debit,2.5,c\n"
)
RECORD = '{"id":1,"date":"2024-01-31","account":"7","type":"W","amount":1.5,"to":{"a":["b"]}}\n'
MT940 = bank.mt940(
    bank.mt940_entry(reference="B-20417", text="166?20EREF+7?21SVWZ+Bill\n 88?32Ada"),
    bank.mt940_entry("5,", "RCR", dates="2502300303"),
)
SAMPLES = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "regional": (
        "Fees;January\n\nid;date;account;type;amount\nT1;31.01.2024;Zoë;W;1.250,00 € CR\n"
        "T2;01.02.2024;A;W;(12,50)\nTotal;;;;1.262,50\n"
    ).encode("cp1252"),
    "jsonl": RECORD * 52,
    "camt": bank.camt(
        bank.camt_statement(
            bank.camt_entry(
                more=f"<NtryDtls><Btch><NbOfTxs>1</NbOfTxs></Btch>{bank.camt_details()}</NtryDtls>"
            ),
            more="<TxsSummry><TtlNtries><NbOfNtries>1</NbOfNtries><Sum>10</Sum></TtlNtries></TxsSummry>",
        )
    ),
    "bai2": bank.bai2(
        bank.bai2_group("16,165,100,D,2,0,40,1,60,B-20417/", "88,OURS,TEXT"),
        bank.bai2_group("16,698,500,V,250305,0900,,,/", status=3),
    ),
    "nacha": bank.nacha(
        bank.nacha_batch(
            bank.nacha_entry(), bank.nacha_entry(100, 26), "799R01876543210000009", settled="064"
        )
    ),
    "mt940": MT940,
    "mt942": bank.mt942(
        bank.mt940_entry(text="/ORDP//NAME/Ada/REMI/STRD/CUR/88/"), totals=":90C:1EUR12,5\n"
    ),
    "ofx": bank.ofx(
        bank.ofx_statement(
            bank.ofx_entry("-1.250,00", posted="20250303233000[-5:EST]", more="<NAME>A &amp; B"),
            bank.ofx_entry(id="B-20999", more="<CORRECTFITID>B-20417<CORRECTACTION>REPLACE"),
        )
    ),
    "zip": zipped({"1.sta": MT940, "2.sta": MT940}),
}


def check(path):
    feed = read_feed_file(path, FeedLayout())
    for frame in feed.frames():
        assert frame.select(*ROWS).schema == ROWS
        sound = frame.filter(frame["fault"].is_null())
        assert len(sound.drop_nulls(["id", "date", "account", "type", "amount", "volume"])) == len(
            sound
        )
        for row in sound.iter_rows(named=True):
            assert (
                0 <= min(row["amount"], row["volume"]) <= max(row["amount"], row["volume"]) < 10**15
            )
            assert 1975 <= row["date"].year <= 2098
    assert feed.header.model_dump_json()


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_refusal_or_faults_and_nothing_else(name, tmp_path):
    sample, path = SAMPLES[name], tmp_path / "feed"
    path.write_bytes(sample := sample if isinstance(sample, bytes) else sample.encode())
    check(path)
    for data in mutants(sample, 20):
        path.write_bytes(data)
        with suppress(InputError):
            check(path)
