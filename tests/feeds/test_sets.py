"""Work in sets leaves what work on one thing at a time would have left."""

from datetime import UTC, date, datetime
from io import BytesIO

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from sqlalchemy import create_engine, text

from meterbook import Meterbook, StoreError
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.feeds.sets.runs import condensed, only
from meterbook.domain.feeds.sets.stored_frame import as_blob, decode, encode, frames_in
from support.bank import Bank

ODD = 'Zoë "\\ \u2028 €'
ACCOUNTS = [*(f"B{n}" for n in range(7)), 'Zoë "\\ B7']
TERMS = {
    "TIERS": {"rating": "AGTR", "tiers": [{"up_to": 2, "each": "0.10"}, {"each": "0.055"}]},
    "SHARE": {"rating": "AGTR", "percent": "0.125", "minimum": "0.20"},
    "EARLY": {"rating": "RITA", "percent": "0.1", "fixed": "1"},
    "SINGLE": {"rating": "RITX", "each": "15"},
    "LATE": {"rating": "none", "each": "0.20"},
    "LATE_SINGLE": {"rating": "none", "aggregate": False, "each": "0.20"},
    "FORM_EARLY": {"rating": "RITA", "rate": "TWO"},
    "FORM": {"rating": "AGTR", "rate": "TWO"},
    "OFFERED": {"rating": "AGTR", "each": "2"},
    "TOO_DEAR": {"rating": "AGTR", "percent": "900000000000"},
}


def configuration():
    places = [{}, {}, {"currency": "JPY", "timezone": "Asia/Tokyo"}]
    offer = {"id": "OFFER", "product": "OFFERED", "account": "B0", "each": 1, "end": "2025-03-11"}
    return {
        "price_lists": ["ALL"],
        "accounts": [
            {"id": key, "price_lists": "ALL"} | places[n % 3] for n, key in enumerate(ACCOUNTS)
        ],
        "service_agreements": [{"id": f"{key}-FEES", "account": key} for key in ACCOUNTS],
        "rates": [{"id": "TWO", "source": "$BASE = 1.5;\nALL COUNT CHARGE 0.25 INTO $EACH;"}],
        "products": [{"id": key, "description": f"{key} {ODD}\t"} for key in TERMS],
        "transaction_rules": [
            {
                "id": key,
                "when": {"type": key},
                "legs": [{"product": key, "group": {"DESK": "$desk"}}],
            }
            for key in TERMS
        ],
        "prices": [
            *({"id": key, "product": key, "price_list": "ALL"} | e for key, e in TERMS.items()),
            offer | {"rating": "AGTR"},
        ],
    }


def stored(folder, is_one_by_one):
    """The charges' events and rows, after a feed and then a second one."""
    folder.mkdir()
    now, path = datetime(2025, 12, 1, tzinfo=UTC), folder / "bank.db"
    with Meterbook.open(path, clock=lambda: now) as book:
        bank = Bank(book, folder, example=False)
        bank.configure(configuration())
        if is_one_by_one:
            book.hooks.feeds("before_charge_rating", lambda _: None)
        for months in (["03"], ["03", "04"]):
            rows = [
                row | {"currency": None, "desk": ODD if n % 2 else None}
                for n, account in enumerate(ACCOUNTS)
                for kind in TERMS
                for day in (f"2025-{month}-{day}" for month in months for day in (10, 12))
                for amount in ["900000000000" if kind == "TOO_DEAR" else f"{1000 + n // 4}.50"]
                for row in bank.rows(kind, 1 + n // 5, account, amount, day)
            ]
            dear = sum(row["type"] == "TOO_DEAR" for row in rows)
            assert bank.statuses(bank.load(rows)) == {"EROR": dear, "COMP": len(rows) - dear}
        assert bank.verified()
    events = "stream, version, topic, state, checksum FROM meterbook_events WHERE stream LIKE 'H-%'"
    engine = create_engine(f"sqlite:///{path}")
    with engine.connect() as connection:
        queries = (f"SELECT {e} ORDER BY 1, 2" for e in (events, "* FROM meterbook_view_charges"))
        found = [connection.execute(text(each)).all() for each in queries]
    engine.dispose()
    return found


def test_like_charges_are_stored_to_the_byte_as_they_would_be_one_by_one(tmp_path, monkeypatch):
    gathered, gather = [], BillableCharge.gather
    monkeypatch.setattr(
        BillableCharge, "gather", lambda key, *a, **k: gathered.append(key) or gather(key, *a, **k)
    )
    events, rows = stored(tmp_path / "sets", is_one_by_one=False)
    assert len(rows) == 2 * 9 * len(ACCOUNTS) + 1
    assert len(gathered) < len(rows) / 2
    assert [events, rows] == stored(tmp_path / "singly", is_one_by_one=True)


SCHEMA = {"text": pl.String, "list": pl.List(pl.Int32), "day": pl.Date}
ROW = st.tuples(
    st.sampled_from([None, "", "a", "a text that is too long to be inlined"]),
    st.sampled_from([None, None, [], [1, None]]),
    st.sampled_from([None, date(2025, 3, 1), date(2025, 3, 2), date(1970, 1, 1)]),
)
FRAMES = st.lists(st.tuples(ROW, st.sampled_from([1, 2, 30])), max_size=8).map(
    lambda runs: pl.DataFrame([e for e, n in runs for _ in range(n)], SCHEMA, orient="row")
)


@given(FRAMES, st.randoms())
@settings(deadline=None, max_examples=60)
def test_a_blob_gives_back_its_frame_with_the_rows_that_were_revised(frame, random):
    assert_frame_equal(decode(encode(frame)), frame)
    places = random.sample(range(frame.height), random.randint(0, frame.height))
    rows, held = pl.Series(places, dtype=pl.UInt32), next(frames_in(encode(frame)))
    assert_frame_equal(held.read(frame.columns, rows), frame[rows])
    held.revise(rows, frame[["text", "list"]].head(len(rows)))
    wanted = frame.rows()
    for at, new in zip(places, frame.rows(), strict=False):
        wanted[at] = (*new[:2], wanted[at][2])
    assert decode(as_blob(held)).rows() == wanted


@given(FRAMES)
@settings(deadline=None, max_examples=60)
def test_runs_stand_for_all_their_rows(frame):
    for keys in (frame[["text", "day"]], frame[["text", "day"]].drop_nulls("day")):
        few, places = condensed(keys)
        assert_frame_equal(few[places], keys)
    fits = frame["text"].is_null()
    assert_frame_equal(only(frame, fits), frame.filter(fits))


def test_a_blob_of_version_1_is_read_and_one_of_a_later_version_refused():
    frame = pl.DataFrame({"id": ["T1", "T2"], "line": [2, 3]})
    frame.write_parquet(file := BytesIO())
    body = len(file.getvalue()).to_bytes(8) + file.getvalue()
    assert_frame_equal(decode(b"MBTX\1" + body), frame)
    with pytest.raises(StoreError, match="newer format"):
        decode(b"MBTX\3" + body)
