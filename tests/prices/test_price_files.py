"""Made-up files of prices, in the shapes that markets and suppliers publish."""

import json
from datetime import datetime
from decimal import Decimal
from zipfile import ZipFile

import pytest

from meterbook import InputError
from support.files import instants


def told(book, file, **options):
    """Its unit, count, hours, lowest and highest price, and gaps."""
    its = book.series.import_("P", file, **options).series
    hours = (its.end.timestamp() - its.start.timestamp()) / 3600
    return its.unit, its.prices, hours, its.lowest, its.highest, its.gaps


def period(minutes, points, start="2025-03-01T23:00Z", end="2025-03-02T23:00Z"):
    each = "<Point><position>{}</position><price.amount>{}</price.amount></Point>"
    return (
        f"<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>"
        f"{''.join(each.format(*point) for point in points.items())}</Period>"
    )


def entsoe(*periods, curve="A03", zone="10YAA"):
    head = (
        f"<TimeSeries><in_Domain.mRID>{zone}</in_Domain.mRID>"
        "<currency_Unit.name>EUR</currency_Unit.name>"
        f"<price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>{curve}</curveType>"
    )
    series = "".join(f"{head}{each}</TimeSeries>" for each in periods)
    return f'<Publication_MarketDocument xmlns="urn:x">{series}</Publication_MarketDocument>'


NEXT_DAY = period(15, {1: 7, 50: 90}, "2025-03-02T23:00Z", "2025-03-03T23:00Z")
TWO = "2025-03-01T00:00Z{0}\n2025-03-01T01:00Z{1}\n"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("start,price\n" + TWO.format(",-1", ",2"), {}, (None, 2, 2, -1, 2, 0)),
        (TWO.format(",1", ",2"), {"unit": "€/MWh"}, ("EUR/MWh", 2, 2, 1, 2, 0)),
        ("Zeit;ct/kWh\n" + TWO.format(";-1,5", ";2,25"), {}, ("c/kWh", 2, 2, -1.5, 2.25, 0)),
        ("time,price\n" + TWO.format(",$0.25", ",-$0.50"), {}, (None, 2, 2, -0.5, 0.25, 0)),
        (
            "time,Volume (MWh),Price (EUR/MWh)\n" + TWO.format(",900,1", ",800,2"),
            {},
            ("EUR/MWh", 2, 2, 1, 2, 0),
        ),
        ("time,NO1,NO2\n" + TWO.format(",1,3", ",2,4"), {"column": "no2"}, (None, 2, 2, 3, 4, 0)),
        (
            "time,zone,price\n" + TWO.format(",DK1,1", ",DK1,2") + TWO.format(",DK2,3", ",DK2,4"),
            {"column": "DK2"},
            (None, 2, 2, 3, 4, 0),
        ),
        (
            "MTU (CET/CEST),Day-ahead Price [EUR/MWh]\n"
            "26.10.2025 01:00 - 26.10.2025 02:00,1\n26.10.2025 02:00 - 26.10.2025 03:00,2\n"
            "26.10.2025 02:00 - 26.10.2025 03:00,3\n26.10.2025 03:00 - 26.10.2025 04:00,4\n",
            {},
            ("EUR/MWh", 4, 4, 1, 4, 0),
        ),
        (
            "MTU (CET/CEST),Area,Price (EUR/MWh)\n"
            "30/03/2025 00:00:00 - 30/03/2025 01:00:00,AA,1\n"
            "30/03/2025 01:00:00 (CET) - 30/03/2025 03:00:00 (CEST),AA,2\n",
            {},
            ("EUR/MWh", 2, 2, 1, 2, 0),
        ),
        (
            "date,p/therm\n2025-03-29,1\n2025-03-30,2\n",
            {"timezone": "Europe/London"},
            ("p/therm", 2, 47, 1, 2, 0),
        ),
        (
            '[{"start": "2025-03-01T00:00Z", "price": 1}, {"start": "2025-03-01T00:30Z", '
            '"price": 1.0000000016}]',
            {},
            (None, 2, 1, 1, Decimal("1.000000002"), 0),
        ),
        (entsoe(period(60, {1: 5, 4: -3}), NEXT_DAY), {}, ("EUR/MWh", 120, 48, -3, 90, 0)),
        (entsoe(period(60, {1: 5, 4: -3}), curve="A01"), {}, ("EUR/MWh", 2, 4, -3, 5, 1)),
        (
            entsoe(period(60, {1: 5}), period(15, {1: 6})),
            {"column": "PT15M"},
            ("EUR/MWh", 96, 24, 6, 6, 0),
        ),
    ],
)
def test_a_file_is_read(book, files, text, options, expected):
    assert told(book, files.write("p.txt", text), **options) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,NO1,System price\n" + TWO.format(",1,3", ",2,4"), "several series.*NO1"),
        ("time,area,price\n" + TWO.format(",A,1", ",A,2") + TWO.format(",B,3", ",B,4"), "several"),
        ("time,kWh\n" + TWO.format(",1", ",2"), "no heading says"),
        ("time,price\n2025-03-01 00:00,1\n2025-03-01 01:00,2\n", "--timezone"),
        ("time,price\n" + TWO.format(",1", ",2") + TWO.format(",1", ",3"), "another value"),
        ("time,price\n", "no prices"),
        ("time,price\n2025-03-01T00:00Z,1\n2025-03-01T17:00Z,2\n", "how long a price holds"),
        (entsoe(period(60, {1: 5}), period(15, {1: 6})), "several resolutions.*PT60M"),
        (entsoe(period(60, {25: 5})), "do not fit"),
        (entsoe(period(60, {1: "n/e"})), "no price"),
        (entsoe(period(60, {1: 5}))[:-30], "broken"),
    ],
)
def test_doubt_is_refused(book, files, text, message):
    with pytest.raises(InputError, match=message):
        book.series.import_("P", files.write("p.txt", text))


def test_hours_may_turn_into_quarter_hours(book, files):
    times = [*instants("2025-09-30", "2025-10-01"), *instants("2025-10-01", "2025-10-02", 15)]
    text = "start,price\n" + "".join(f"{at.isoformat()},{n}\n" for n, at in enumerate(times))
    assert told(book, files.write("p.csv", text)) == (None, 120, 48, 0, 119, 0)


def test_an_archive_is_one_series_unless_its_zones_differ(book, files):
    def zipped(zone):
        with ZipFile(path := files.folder / "p.zip", "w") as archive:
            archive.writestr("1.xml", entsoe(period(60, {1: 5})))
            archive.writestr("2.xml", entsoe(NEXT_DAY, zone=zone))
        return path

    assert told(book, zipped("10YAA")) == ("EUR/MWh", 120, 48, 5, 90, 0)
    with pytest.raises(InputError, match="10YBB"):
        told(book, zipped("10YBB"))


def test_nord_pool_is_read_by_area_without_its_blocks(book, files):
    times = {"deliveryStart": "2025-03-01T23:00:00Z", "deliveryEnd": "2025-03-01T23:15:00Z"}
    day = {
        "currency": "NOK",
        "multiAreaEntries": [times | {"entryPerArea": {"NO1": 1.125, "NO2": 3}}],
        "blockPriceAggregates": [times | {"averagePricePerArea": {"NO1": {"average": 9}}}],
    }
    file = files.write("p.json", json.dumps(day))
    with pytest.raises(InputError, match="'NO1', 'NO2'"):
        told(book, file)
    assert told(book, f"{file}#NO1") == ("NOK/MWh", 1, 0.25, 1.125, 1.125, 0)


def test_octopus_asks_about_vat_and_keeps_to_the_answer(book, files):
    rates = [
        {
            "value_exc_vat": price,
            "value_inc_vat": price * 21 / 20,
            "valid_from": f"2025-03-01T{start}:00Z",
            "valid_to": f"2025-03-01T{end}:00Z",
            "payment_method": None,
        }
        for price, start, end in ((20, "00:30", "01:00"), (-40, "00:00", "00:30"))
    ]
    file = files.write("p.json", json.dumps({"count": 2, "next": None, "results": rates}))
    with pytest.raises(InputError, match=r"value_exc_vat.*value_inc_vat"):
        told(book, file)
    assert told(book, file, column="value_inc_vat") == ("pence with VAT", 2, 1, -42, 21, 0)
    assert book.series.show("p").start == datetime.fromisoformat("2025-03-01T00:00Z")
    with pytest.raises(InputError, match="pence without VAT"):
        told(book, file, column="value_exc_vat")


def test_files_that_disagree_change_nothing_when_given_again(book, files):
    both = [files.write(f"{n}.csv", "time,price\n" + TWO.format(",1", f",{n}")) for n in (2, 3)]
    assert "later file" in book.series.import_("P", both).warnings[0]
    again = book.series.import_("P", both)
    assert (again.new, again.corrected, again.series.highest) == (0, 0, 3)
    assert book.series.import_("P", both[0]).corrected == 1
