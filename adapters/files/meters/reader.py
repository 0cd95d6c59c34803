"""The way in: unpacks archives, and picks a reader by content."""

import re
from collections.abc import Iterator
from functools import partial
from hashlib import sha256
from os import PathLike
from pathlib import Path, PurePosixPath

from meterbook.adapters.files.meters.green_button import read_green_button
from meterbook.adapters.files.meters.input_file import FileReadings, InputFile
from meterbook.adapters.files.meters.layout_file import with_layout
from meterbook.adapters.files.meters.merging import Part, meter_file
from meterbook.adapters.files.meters.nem12 import read_nem12
from meterbook.adapters.files.meters.nem13 import read_nem13
from meterbook.adapters.files.meters.nem_records import nem_format
from meterbook.adapters.files.meters.other_formats import refuse_binary, refuse_text, refuse_xml
from meterbook.adapters.files.tables import archive
from meterbook.adapters.files.text import check_raw_lines, decode, encoding_doubt, read_bytes
from meterbook.application.ports.meter_files import MeterSource, ReadOptions
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.metering.channel import MeterFile
from meterbook.domain.values.unit import unit_named

NESTING_MAX = 2
INTERVAL_MINUTES_MAX = 366 * 1440

_FRAME_NAME = "readings"
_NOT_DATA = re.compile(
    r"(^|/)(\.[^./]|__MACOSX/)|\.(pdf|html?|xslt?|xsd|md|png|jpe?g)$|readme(?![a-z])", re.I
)
_XML = re.compile(r"\s*<[?!A-Za-z]")
_EDIFACT = r"\s*(?:UNA[^\w\s]{3}\W{2,9}UN[BH]|UNB\+UNO[A-Z]:|UNH\+[^+\n]{1,35}\+[A-Z]{6}:)"
_EIEP = (
    r'(?im)^"?(?:HDR"?[,;\t]"?(?:ICPHH|ICPCONS)"?[,;\t]'
    r"|DET,(?:[^,\n]*,){5}[XI],(?:[^,\n]*,){2}[0-9]+/)"
)
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']((?!utf)[\w-]{1,40})["']""", re.I)
_OTHER_FORMATS = (
    (rb"%PDF-", "a PDF document", "Download the data as CSV or XML."),
    (rb"PAR1\x15", "a Parquet file", "Save it as CSV, or pass it as a data frame."),
    (rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!", "an archive other than zip or gzip", "Unpack it."),
    (
        rb"(?i)(?:\xef\xbb\xbf)?\s*(?:<[?!][^>]*>\s*)*<(?:html|table|workbook)\b",
        "a web page or a table in XML",
        "If it holds the data, open it in a spreadsheet and save it as .xlsx or CSV.",
    ),
)
_HEAD_BYTES = 1024


def read_meter_file(source: MeterSource, options: ReadOptions) -> MeterFile:
    """Read a whole file or data frame, or raise InputError."""
    check_options(options := with_layout(options))
    try:
        return _read_source(source, options)
    except MemoryError:
        name = Path(source).name if isinstance(source, str | PathLike) else _FRAME_NAME
    cause = "there is not enough memory to read it"
    raise InputError(Fault(cause, name, remedy="Split it into smaller files."))


def _read_source(source: MeterSource, options: ReadOptions) -> MeterFile:
    if isinstance(source, str | PathLike):
        path = Path(source)
        data = read_bytes(path)
        whole = InputFile(path.name, options)
        files = files_in(data, whole)
        parts = [e for name, content in files for e in _parts(content, InputFile(name, options))]
        if any(content.format == "MSCONS" for _, content in parts):
            from meterbook.adapters.files.meters.mscons import with_messages_settled

            parts = with_messages_settled(parts, whole)
        return meter_file(whole, parts, sha256(data).hexdigest(), path.stem)
    from meterbook.adapters.files.meters.table.reader import read_frame
    from meterbook.adapters.files.tables.frames import table_of_frame

    table = table_of_frame(source, _FRAME_NAME, options.decimal_mark)
    file = InputFile(_FRAME_NAME, options)
    parts = [(file, read_frame(table, file))]
    return meter_file(InputFile(_FRAME_NAME, options), parts, table.fingerprint(), _FRAME_NAME)


def check_options(options: ReadOptions) -> None:
    if options.unit is not None and not unit_named(options.unit):
        remedy = "Give --unit one such as kWh, Wh, kW, kVArh, m3 or therm."
        raise InputError(Fault(f"unknown unit {options.unit!r}", remedy=remedy))
    minutes = options.interval_minutes
    if minutes is not None and not 1 <= minutes <= INTERVAL_MINUTES_MAX:
        raise InputError(f"--interval-minutes must be from 1 to {INTERVAL_MINUTES_MAX}")
    if options.meter is not None and not options.meter.strip():
        raise InputError("--meter must not be blank")


def files_in(data: bytes, whole: InputFile) -> Iterator[tuple[str, bytes]]:
    """The file itself, or the files in it. The limits hold for all levels together."""
    pending = [(whole.name, data, 0)]
    bytes_left, count = archive.UNZIPPED_BYTES_MAX, 0
    while pending:
        name, data, depth = pending.pop()
        if (workbook := archive.is_workbook(data)) or not archive.is_archive(data):
            if workbook:
                archive.check_size(size := archive.unzipped_size(data), bytes_left, name)
                bytes_left -= size
            yield name, data
            continue
        if depth == NESTING_MAX:
            cause = "the archive holds too many archives, one inside another"
            raise whole.refusal(cause, remedy="Unzip it, and give the files in it.")
        inside = []
        for member, content in archive.members(data, name, bytes_left):
            bytes_left, count = bytes_left - len(content), count + 1
            archive.check_members(count, whole.name)
            if not _NOT_DATA.search(member):
                inside.append((f"{name}/{member}" if member else name, content, depth + 1))
            elif not PurePosixPath(member).name.startswith("."):
                whole.warn(f"{member} is not meter data, and is left out", kind="other files")
        pending += reversed(inside)


def _parts(data: bytes, file: InputFile) -> list[Part]:
    # The modules for tables are imported late because polars takes longer to load than most
    # NEM and Green Button files take to read.
    if not archive.is_workbook(data):
        return [(file, _read(decoded(data, file), file, is_sheet=False))]
    from meterbook.adapters.files.meters.sheets import read_sheets
    from meterbook.adapters.files.tables.workbook import dated_sheets

    texts = dated_sheets(data, file.name, file.options.sheet, file.options.decimal_mark)
    if len(texts) > 1:
        return read_sheets(texts, file, partial(_read, is_sheet=True))
    file.sheet, text = texts.popitem()
    return [(file, _read(text, file, is_sheet=True))]


def _read(text: str, file: InputFile, *, is_sheet: bool) -> FileReadings:
    if _XML.match(text):
        refuse_xml(text, file)
    if nem := nem_format(text):
        return (read_nem12 if nem == "NEM12" else read_nem13)(text, file)
    if _XML.match(text):
        return read_green_button(text, file)
    if re.match(_EDIFACT, text):
        from meterbook.adapters.files.meters.mscons import read_mscons

        return read_mscons(text, file)
    if re.search(_EIEP, text[:_HEAD_BYTES]):
        from meterbook.adapters.files.meters.eiep import read_eiep

        return read_eiep(text, file)
    refuse_text(text, file)
    from meterbook.adapters.files.meters.table.reader import read_json, read_text
    from meterbook.adapters.files.meters.table.shape.json_text import json_in

    if not is_sheet and (document := json_in(text, file)):
        return read_json(document, file)
    return read_text(text, file, is_sheet=is_sheet)


def decoded(data: bytes, file: InputFile) -> str:
    head = data[:_HEAD_BYTES]
    for signature, what, remedy in _OTHER_FORMATS:
        if re.match(signature, head):
            raise file.refusal(f"this is {what}, and not a meter file", remedy=remedy)
    refuse_binary(head, file)
    if b"<" not in head and b"UNH+" not in head:
        check_raw_lines(data, file.name)
    declared = _DECLARED_ENCODING.match(head)
    encoding = file.options.encoding or (declared[1].decode() if declared else None)
    text = decode(data, file.name, encoding)
    if doubt := encoding_doubt(data, file.name, encoding):
        file.pass_on(doubt)
    return text
