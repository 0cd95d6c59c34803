"""Made-up input files."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

FLAT = "ALL KWH CHARGE 0.10 INTO $ENERGY;\n"
RATCHET = """\
BILLED_KW = MAX(KW, 0.5 * MAXRANGE(KW, 0, 2));
ALL BILLED_KW CHARGE 10 INTO $DEMAND;
"""


def instants(first, end, minutes=60, zone="UTC"):
    """The start of each interval between two local times."""
    at, last = (
        datetime.fromisoformat(t).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
        for t in (first, end)
    )
    while at < last:
        yield at.astimezone(ZoneInfo(zone))
        at += timedelta(minutes=minutes)


class Files:
    def __init__(self, folder):
        self.folder = folder

    def write(self, name, text):
        path = self.folder / name
        path.write_text(text, encoding="utf-8")
        return path

    def form(self, text=FLAT, name="tariff.rate"):
        return self.write(name, text)

    def usage(
        self, first, end, value="1", *, at=None, meter="M1", name=None, minutes=60, zone="UTC"
    ):
        """A meter's intervals, all of one value but those in `at`, where None leaves one out."""
        rows = ["meter,start,end,kwh"]
        for start in instants(first, end, minutes, zone):
            usual = value(start) if callable(value) else value
            kwh = (at or {}).get(f"{start:%Y-%m-%dT%H:%M}", usual)
            stop = (start.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(start.tzinfo)
            if kwh is not None:
                rows.append(f"{meter},{start.isoformat()},{stop.isoformat()},{kwh}")
        return self.write(name or f"{meter}-{first}.csv", "\n".join(rows) + "\n")

    def reads(self, reads, *, meter="R1", name=None):
        """A register's reads, by date."""
        rows = [f"{meter},{day},{value},kWh" for day, value in reads.items()]
        return self.write(name or f"{meter}.csv", "\n".join(["meter,date,reading,unit", *rows, ""]))

    def nem12(self, channels, *, meter="NMI0000001", name="nem12.csv"):
        """Channels by suffix: (unit, {day: the value of each of its half hours})."""
        rows = ["100,NEM12,202501010000,FROM,TO"]
        for suffix, (unit, days) in channels.items():
            rows.append(f"200,{meter},{''.join(channels)},1,{suffix},N1,SERIAL,{unit},30,")
            for day, value in days.items():
                rows.append(f"300,{day.replace('-', '')},{','.join([value] * 48)},A,,,,")
        return self.write(name, "\n".join([*rows, "900", ""]))


def days(first, end, value):
    return {f"{day:%F}": value for day in instants(first, end, 1440)}
