"""The way in: unpacks archives, picks a reader by content, and chooses one series."""

from hashlib import sha256
from os import PathLike
from pathlib import Path

from meterbook.adapters.files.meters.input_file import InputFile
from meterbook.adapters.files.meters.reader import check_options, decoded, files_in
from meterbook.adapters.files.meters.table.shape.json_text import json_in
from meterbook.adapters.files.meters.table.shape.shaping import shaped, table_in
from meterbook.adapters.files.prices.entsoe import offers_in_xml
from meterbook.adapters.files.prices.market_json import offers_in_json
from meterbook.adapters.files.prices.offers import Offer, chosen
from meterbook.adapters.files.prices.table import offers_in
from meterbook.adapters.files.prices.units import price_unit
from meterbook.adapters.files.tables import archive
from meterbook.adapters.files.tables.frames import table_of_frame
from meterbook.adapters.files.tables.workbook import dated_sheets
from meterbook.adapters.files.text import read_bytes
from meterbook.application.ports.meter_files import MeterSource, ReadOptions
from meterbook.application.ports.price_files import PriceOptions
from meterbook.domain.metering.prices import PriceFile


def read_price_file(
    source: MeterSource, options: PriceOptions, likely_zone: str | None
) -> list[PriceFile]:
    check_options(reading := ReadOptions(**options.model_dump(exclude={"unit"})))
    if isinstance(source, str | PathLike):
        data, whole = read_bytes(Path(source)), InputFile(Path(source).name, reading)
        digest, offers = sha256(data).hexdigest(), list[Offer]()
        for name, content in files_in(data, whole):
            offers += _offers(content, InputFile(name, reading), likely_zone)
    else:
        whole = InputFile("prices", reading)
        table = table_of_frame(source, whole.name, options.decimal_mark)
        digest = table.fingerprint()
        offers = offers_in(shaped(table, whole), InputFile(whole.name, reading), likely_zone)
    found = [each for each in (chosen(offers, whole) if offers else ()) if len(each.series)]
    if not found:
        raise whole.refusal("it holds no prices", remedy="It needs times, and a number for each.")
    asked = options.unit and (price_unit(options.unit) or options.unit)
    if asked and any(each.unit not in (None, asked) for each in found):
        whole.warn("--unit is ignored where the file states a unit")
    return [
        PriceFile(
            each.file.name,
            digest,
            each.series,
            each.unit or asked or None,
            each.label,
            (*whole.warnings, *each.file.warnings),
        )
        for each in found
    ]


def _offers(data: bytes, file: InputFile, likely_zone: str | None) -> list[Offer]:
    options = file.options
    if archive.is_workbook(data):
        sheets = dated_sheets(data, file.name, options.sheet, options.decimal_mark)
        if len(sheets) > 1:
            remedy = f"Choose with --sheet: {', '.join(sheets)[:400]}."
            raise file.refusal("several sheets hold tables of dates", remedy=remedy)
        file.sheet, text = sheets.popitem()
        return offers_in(table_in(text, None, file), file, likely_zone)
    text = decoded(data, file)
    if text.lstrip().startswith("<"):
        return offers_in_xml(text, file)
    if document := json_in(text, file):
        return offers_in_json(document, file, likely_zone)
    return offers_in(table_in(text, options.separator, file), file, likely_zone)
