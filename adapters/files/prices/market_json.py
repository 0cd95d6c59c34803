"""The JSON of Nord Pool's data portal and of Octopus Energy's API, turned into tables."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from meterbook.adapters.files.meters.input_file import InputFile
from meterbook.adapters.files.meters.table.shape.json_lists import table_of_json
from meterbook.adapters.files.meters.table.shape.json_text import document_of
from meterbook.adapters.files.meters.table.shape.shaping import shaped
from meterbook.adapters.files.prices.offers import Offer
from meterbook.adapters.files.prices.table import offers_in
from meterbook.adapters.files.tables.frames import table_of_frame

_AREAS_MAX = 200
_OPEN_DAYS = 366
_NORD_POOL_LISTS = ("multiAreaEntries", "multiIndexEntries")
_OCTOPUS_UNITS = {"value_exc_vat": "pence without VAT", "value_inc_vat": "pence with VAT"}

Record = dict[str, Any]


def offers_in_json(text: str, file: InputFile, likely_zone: str | None) -> list[Offer]:
    file.place = "entry"
    document = document_of(text, file)
    pages = _records(document if isinstance(document, list) else [document])
    if any(key in page for page in pages for key in _NORD_POOL_LISTS):
        return _nord_pool(pages, file)
    rates = [each for page in pages for each in _records(page.get("results", [page]))]
    if any(each.keys() & _OCTOPUS_UNITS.keys() for each in rates):
        if pages[-1].get("next"):
            file.warn("it is one page of a longer list", remedy="Import the others too.")
        return _octopus(rates, file)
    return offers_in(shaped(table_of_json(text, file), file), file, likely_zone)


def _records(given: Any) -> list[Record]:
    return [each for each in given if isinstance(each, dict)] if isinstance(given, list) else []


def _offers(rows: list[Record], headings: list[str], file: InputFile) -> list[Offer]:
    for number, row in enumerate(rows, 1):
        if not (row["start"] and row["end"]):
            raise file.refusal("it lacks its start or its end", number)
        if not all(isinstance(each, str | None) for each in row.values()):
            raise file.refusal("it holds something else than a price for a time", number)
    if not rows:
        return []
    file.options = file.options.model_copy(update={"decimal_mark": "."})
    columns = {key: [row.get(key) or "" for row in rows] for key in ("start", "end", *headings)}
    return offers_in(table_of_frame(columns, file.name), file, None)


def _nord_pool(pages: list[Record], file: InputFile) -> list[Offer]:
    """Its prices are for a MWh."""
    rows = [
        {**areas, "start": each.get("deliveryStart"), "end": each.get("deliveryEnd")}
        for page in pages
        for key in _NORD_POOL_LISTS
        for each in _records(page.get(key))
        if isinstance(areas := each.get("entryPerArea"), dict)
    ]
    names = list(dict.fromkeys(key for row in rows for key in row if key not in ("start", "end")))
    if len(names) > _AREAS_MAX:
        raise file.refusal(f"it has over {_AREAS_MAX} areas")
    currencies = {str(page["currency"])[:10] for page in pages if page.get("currency")}
    if len(currencies) > 1:
        raise file.refusal(f"it has prices in {' and '.join(sorted(currencies))}")
    states = (each for page in pages for each in _records(page.get("areaStates")))
    if any(each.get("state") == "Preliminary" for each in states):
        file.warn("it has preliminary prices", remedy="Import the final ones when they come.")
    unit = f"{currencies.pop()}/MWh" if currencies else None
    return [replace(each, unit=unit, is_likely=True) for each in _offers(rows, names, file)]


def _octopus(rates: list[Record], file: InputFile) -> list[Offer]:
    headings = ["payment_method", *_OCTOPUS_UNITS]
    rows = [
        {key: each.get(key) for key in headings}
        | {"start": each.get("valid_from"), "end": each.get("valid_to") or _open_end(each, file)}
        for each in rates
    ]
    return [
        replace(each, unit=_OCTOPUS_UNITS.get(each.names[-1]), is_likely=True)
        for each in _offers(rows, headings, file)
    ]


def _open_end(rate: Record, file: InputFile) -> str | None:
    try:
        start = datetime.fromisoformat(str(rate.get("valid_from")))
        end = start + timedelta(days=_OPEN_DAYS)
    except (ValueError, OverflowError):
        return None
    file.warn(f"the price from {start:%Y-%m-%d} has no end, and is taken for {_OPEN_DAYS} days")
    return end.isoformat()
