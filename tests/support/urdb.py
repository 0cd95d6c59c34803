"""Made-up URDB records and meter files."""

import json
from datetime import datetime, timedelta

ALWAYS = [[0] * 24] * 12


def by_hour(kind, periods, schedule=ALWAYS):
    return {
        f"{kind}ratestructure": periods,
        f"{kind}weekdayschedule": schedule,
        f"{kind}weekendschedule": schedule,
    }


def write_record(folder, record, name="tariff.json"):
    (folder / name).write_text(json.dumps(record))
    return folder / name


def write_intervals(folder, start, end, minutes=60, name="usage.csv", **columns):
    """Each column is a function of an interval's start."""
    at, rows = datetime.fromisoformat(start), [",".join(["start", *columns])]
    while at < datetime.fromisoformat(end):
        rows.append(",".join([at.isoformat(), *(str(value(at)) for value in columns.values())]))
        at += timedelta(minutes=minutes)
    (folder / name).write_text("\n".join(rows) + "\n")
    return folder / name


def amounts(bill):
    return {line.name: str(line.amount) for line in bill.lines}


def totals(run):
    assert run.issues == ()
    return [str(bill.total) for bill in run.bills]
