"""Made-up meter files, and a plain view of what was read from them."""

import zipfile
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.sax.saxutils import escape

from meterbook.adapters.files.meters.reader import read_meter_file
from meterbook.application.meter_files import ReadOptions
from meterbook.domain.values.number import plain
from meterbook.domain.values.zone import instant


def read(content, name="usage.csv", **options):
    with TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_meter_file(path, ReadOptions(**options))


def values(file, index=0):
    series = file.channels[index].series
    return [plain(series.value(at)) for at in range(len(series))]


def spans(file, index=0):
    """Each reading's start in UTC, and its length in minutes."""
    series = file.channels[index].series
    return [
        (f"{instant(start):%Y-%m-%d %H:%M}", (end - start) // 60)
        for start, end in zip(series.starts.tolist(), series.ends.tolist(), strict=True)
    ]


def totals(file):
    return {
        (each.meter, each.channel.name, each.channel.direction.value): plain(each.series.total())
        for each in file.channels
    }


def zipped(members):
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(**sheets):
    """Rows of text, numbers, None, and ("date", day number) for a cell formatted as a time."""
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    package = "http://schemas.openxmlformats.org/package/2006/relationships"
    numbered = list(enumerate(sheets, 1))
    listed = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="s{n}"/>' for n, name in numbered)
    links = "".join(
        f'<Relationship Id="s{n}" Type="{office}/worksheet" Target="worksheets/sheet{n}.xml"/>'
        for n, _ in numbered
    )
    root = f'<Relationship Id="w" Type="{office}/officeDocument" Target="xl/workbook.xml"/>'
    parts = {
        "_rels/.rels": f'<Relationships xmlns="{package}">{root}</Relationships>',
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{office}"><sheets>{listed}</sheets>'
        "</workbook>",
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{package}">{links}</Relationships>',
        "xl/styles.xml": f'<styleSheet xmlns="{main}"><cellXfs><xf numFmtId="0"/>'
        '<xf numFmtId="22"/></cellXfs></styleSheet>',
    }
    for n, name in numbered:
        rows = sheets[name] if isinstance(sheets[name], str) else _rows(sheets[name])
        sheet = f'<worksheet xmlns="{main}"><sheetData>{rows}</sheetData></worksheet>'
        parts[f"xl/worksheets/sheet{n}.xml"] = sheet
    return zipped(parts)


def _rows(rows):
    def cells(n, row):
        return "".join(_cell(f"{chr(65 + i)}{n}", cell) for i, cell in enumerate(row))

    return "".join(f'<row r="{n}">{cells(n, row)}</row>' for n, row in enumerate(rows, 1))


def _cell(place, value):
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    if isinstance(value, tuple):
        return f'<c r="{place}" s="1"><v>{value[1]}</v></c>'
    return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'


def nem12(*records):
    return "\n".join(["100,NEM12,202402010900,SENDER,RECEIVER", *records, "900", ""])


def nem_channel(suffix="E1", unit="kWh", minutes=360, nmi="6100000001"):
    return f"200,{nmi},{suffix},1,{suffix},N1,M1,{unit},{minutes},"


def nem_day(numbers, date="20240115", flag="A"):
    return f"300,{date},{numbers},{flag},,,20240201090000,"


def nem13(*records):
    return "\n".join(["100,NEM13,202404010900,SENDER,RECEIVER", *records, "900", ""])


def nem_read(previous, current, quantity, direction="E", flag="A", serial="M1"):
    return (
        f"250,6100000001,11,1,11,11,{serial},{direction},00100,{previous}000000,A,,,"
        f"00200,{current}000000,{flag},,,{quantity},kWh,,20240401090000,"
    )


def feed(*entries):
    return "\n".join(['<?xml version="1.0"?>', "<feed>", *entries, "</feed>"])


def entry(kind, address, body="", related=(), **fields):
    links = "".join(f'<link rel="related" href="{other}"/>' for other in related)
    body += "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    content = f"<content><{kind}>{body}</{kind}></content>"
    return f'<entry><link rel="self" href="{address}"/>{links}{content}</entry>'


def stream(number, readings, point="UsagePoint/1", uom=72, **reading_type):
    """A reading type, a meter reading and a block of (start, duration, value, more XML)."""
    own = f"{point}/MeterReading/{number}"
    body = "".join(
        f"\n<IntervalReading>{''.join(more)}<timePeriod><duration>{duration}</duration>"
        f"<start>{start}</start></timePeriod><value>{value}</value></IntervalReading>"
        for start, duration, value, *more in readings
    )
    return (
        entry("ReadingType", f"ReadingType/{number}", uom=uom, **reading_type)
        + entry("MeterReading", own, related=[f"ReadingType/{number}"])
        + entry("IntervalBlock", f"{own}/IntervalBlock/1", body)
    )
