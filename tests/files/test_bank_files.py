"""What holds for every bank format."""

from decimal import Decimal
from hashlib import blake2b

import pytest

from meterbook.adapters.files.feeds.bank import decoding, frames
from meterbook.adapters.files.feeds.bank.reader import bank_format
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.sets.rows import ROWS
from support import bank_samples as samples
from support.public_data import DATA, expected, needs_public_data

NAME = "Zoë Müller"
FORMATS = ("camt", "bai2", "nacha", "mt940", "ofx")
DISAGREEING = (
    "bai2/moov_sample4-continuations-newline-delimited.txt",
    "camt/camt053_goldman_us.xml",
    "camt/camt054.v8.xml",
    "nacha/20110805A.ach",
    "knab.sta",
)


@pytest.fixture
def read(tmp_path):
    return samples.reader_in(tmp_path)


def sample(format, count=2, name=NAME):
    """Entries of 12.50 that are alike in every way."""
    if format == "camt":
        entry = samples.camt_entry("12.50", more=f"<AddtlNtryInf>{name}</AddtlNtryInf>")
        return samples.camt(samples.camt_statement(*[entry] * count))
    if format == "bai2":
        return samples.bai2(samples.bai2_group(*[f"16,165,1250,,,,{name}/"] * count))
    if format == "mt940":
        return samples.mt940(*[samples.mt940_entry(text=name)] * count)
    if format == "ofx":
        entry = samples.ofx_entry(id="", more=f"<NAME>{name}")
        return samples.ofx(samples.ofx_statement(*[entry] * count))
    return samples.nacha(samples.nacha_batch(*[samples.nacha_entry(name=name)] * count))


def no_end(format):
    """What parts the records of a file that is one line."""
    return "@@" if format == "mt940" else ""


@needs_public_data
@pytest.mark.parametrize(
    ("folder", "name", "totals"),
    [(folder, *each) for folder in ("bank", "statements") for each in expected(folder).items()],
)
def test_public_files_give_their_count_and_sum(read, folder, name, totals):
    feed = read((DATA / folder / name).read_bytes())
    assert len(set(feed["id"])) == len(feed["id"]) == totals["transactions"]
    assert sum(feed["amount"]) == Decimal(totals["amount"])
    assert not any(feed["fault"])
    assert bool(feed.header.discrepancies) == (name in DISAGREEING)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "id,date,amount\n1,2025-03-03,5\n",
        "01,A1,FEE,250303,1200,5\n02,A1,FEE,250303,1200,5\n03,A2,FEE,250303,1200,5\n",
        "101,A100000000000000000250304060010941,FEE\n",
        "<feed><entry/></feed>",
        'id,note\n1,"<BkToCstmrStmt>"\n',
        'id,note\n1,"<OFX>"\n',
        'id,note\n1,"from\n:20:A\n:25:5501\n:60F:C250302EUR1,"\n',
    ],
)
def test_other_files_are_not_taken_for_a_banks(text):
    assert bank_format(text.encode()) is None


@pytest.mark.parametrize(
    ("format", "key"),
    [
        ("camt", f"{samples.IBAN}|EUR|12.5|CRDT|PMNT-RCDT-ESCT|BOOK||S1|1||||Ada"),
        ("bai2", "5501|USD||165|1250|||Ada"),
        ("nacha", "1990000001|PPD|BILLS|87654321|1|" + samples.nacha_entry(name="Ada")),
        ("mt940", f"{samples.IBAN}|EUR|12.5|C|NTRF||||Ada"),
        ("ofx", "5501|USD|12.5|||XFER||Ada|"),
    ],
)
def test_ids_never_change_since_charged_ones_are_kept(read, format, key):
    day = "05" if format == "nacha" else "03"
    whole = f"2025-03-{day}|{key}".replace(" ", "").replace("|", "\0")
    id = f"202503{day}-{blake2b(whole.encode(), digest_size=12).hexdigest()}"
    assert read(sample(format, name="Ada"))["id"] == [id, f"{id}-2"]


@pytest.mark.parametrize("format", FORMATS)
def test_a_file_reads_the_same_however_it_was_saved(read, format):
    text = sample(format)
    plain = read(text)
    assert list(plain.frames[0].schema.items())[: len(ROWS)] == list(ROWS.items())
    for saved in (
        *(text.encode(each) for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(text.replace("\n", end) for end in ("\r\n", "\r", no_end(format), " \t\n\n")),
        "\n".join(line.rstrip() for line in text.splitlines()) + "\x1a",
        *([text.replace("\n", "\x85").encode("cp037")] if format in ("bai2", "nacha") else []),
    ):
        feed = read(saved)
        assert feed.frames[0].drop("line").equals(plain.frames[0].drop("line"))
        assert feed.header == plain.header


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("end", ["\r\n", ""])
def test_rows_do_not_depend_on_where_pieces_and_frames_end(read, monkeypatch, format, end):
    text = sample(format, 25).replace("\n", end or no_end(format))
    whole = read(text)
    monkeypatch.setattr(decoding, "HEAD_BYTES", 200)
    monkeypatch.setattr(decoding, "PIECE_BYTES", 7)
    monkeypatch.setattr(frames, "_PART_ENTRIES", 5)
    monkeypatch.setattr(frames, "CHUNK_TRANSACTIONS_MAX", 10)
    feed = read(text)
    assert [len(frame) for frame in feed.frames] == [10, 10, 5]
    assert (feed["id"], feed["line"], feed.header) == (whole["id"], whole["line"], whole.header)
    assert len(set(feed["id"])) == len(set(feed["line"])) == 25


def test_a_code_page_is_a_guess_unless_the_layout_names_it(read):
    data = sample("bai2", name="Paweł").encode("cp1250")
    assert "is read as cp1252" in read(data).warnings[0]
    feed = read(data, encoding="cp1250")
    assert (feed["text"][0], feed.warnings) == ("Paweł", [])


def test_a_layout_takes_fields_from_attributes_and_fills_blanks(read):
    columns = {"type": "Transaction Code", "division": "return_reason"}
    feed = read(sample("nacha", 1), columns=columns, defaults={"division": "US", "type": "X"})
    assert (feed["type"], feed["division"], feed["fault"]) == (["22"], ["US"], [None])
    assert read(sample("nacha", 1), columns={"id": "text"})["fault"] == ["the id is blank"]


@pytest.mark.parametrize(
    ("format", "layout", "cause"),
    [
        ("bai2", {"columns": {"type": "sec_code"}}, "no attribute 'sec_code' .* It has: as_of_mod"),
        (
            "camt",
            {"defaults": {"date": "soon"}},
            "among the defaults, the date 'soon' is not a date",
        ),
        ("camt", {"implied_decimals": 2}, "amounts have their own decimal point"),
        ("bai2", {"implied_decimals": 3}, "amounts have 2 implied decimals"),
        ("nacha", {"date_order": "dmy"}, "dates are YYMMDD"),
        ("nacha", {"encoding": "zip"}, "cannot be read in the encoding 'zip'"),
        ("nacha", {"encoding": "ascii"}, "line 3: the text is not valid ascii"),
        ("nacha", {"format": "bai2"}, "does not begin with a BAI2 file header"),
    ],
)
def test_a_layout_that_cannot_apply_is_refused(read, format, layout, cause):
    with pytest.raises(InputError, match=cause):
        read(sample(format), **layout)


@pytest.mark.parametrize("format", FORMATS)
def test_a_date_outside_a_feeds_years_is_a_fault(read, format):
    text = (
        sample(format, 1)
        .replace("2025-03", "1974-03")
        .replace("202503", "197403")
        .replace("2503", "7403")
    )
    assert "is not a date from 1975 to 2098" in read(text)["fault"][0]
