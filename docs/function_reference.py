"""Prints rate-functions.md from the registry. `make docs` writes it."""

from meterbook.domain.rating.functions.definition import Function
from meterbook.domain.rating.functions.registry import BUILT_IN

SUBJECTS = {
    "Mathematics": ("mathematics", "trigonometry"),
    "Text": ("strings",),
    "Dates": ("dates",),
    "Demand and power factor": ("demand",),
    "History and seasons": ("history", "seasons"),
    "Identifiers": ("identifiers",),
    "Interval data: loading and saving": (
        "interval_loads",
        "interval_totals",
        "interval_tables",
        "interval_files",
        "usage_exports",
        "price_series",
    ),
    "Interval data: figures and time of use": ("intervals", "time_of_use"),
    "Interval data: new curves": ("interval_arithmetic", "interval_masks", "scaling"),
    "Interval data: edits": ("interval_edits", "interval_attributes"),
    "Meter values": ("meter_values",),
    "Factors, lists and terms": ("factors", "lists", "terms"),
    "Accounts": ("accounts",),
    "The run and the host": ("environment", "host"),
    "XML": ("xml_documents",),
    "Not supported": ("",),
}
"""Each with the modules that define its functions."""
INTRODUCTION = """\
# Functions of rate forms

Arguments in brackets are optional. `meterbook rates functions` lists the same, and `make docs`
writes this page from the registry. See also [rate forms](rate-forms.md) and
[interval data](interval-data.md).
"""


def _row(function: Function) -> str:
    summary = function.instead or function.summary
    return f"| `{function.signature}` | {summary.replace('<', '&lt;')} |\n"


def page() -> str:
    subjects = {module: subject for subject, modules in SUBJECTS.items() for module in modules}
    rows = dict.fromkeys(SUBJECTS, "")
    for function in BUILT_IN:
        module = function.call.__module__.rpartition(".")[2] if function.call else ""
        rows[subjects[module]] += _row(function)
    tables = (f"\n## {name}\n\n| Function | Does |\n|---|---|\n{own}" for name, own in rows.items())
    return INTRODUCTION + "".join(tables)


if __name__ == "__main__":
    print(page(), end="")
