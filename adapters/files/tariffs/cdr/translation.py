"""Tells a CDR plan from other JSON, and gives it as a tariff."""

import re

from meterbook.adapters.files.tariffs.cdr.form import write_form
from meterbook.adapters.files.tariffs.cdr.reading import read_plan
from meterbook.application.ports.tariff_files import TariffFile, TariffOptions

_SIGNS = re.compile(r'"(electricityContract|gasContract|planId|plans)"\s*:', re.IGNORECASE)


def is_plan(json_text: str) -> bool:
    return bool(_SIGNS.search(json_text))


def translate_plan(json_text: str, name: str, options: TariffOptions) -> TariffFile:
    plan = read_plan(json_text, name, options)
    warnings, left_out = tuple(plan.remarks.warnings), tuple(plan.remarks.left_out)
    return TariffFile(name, write_form(plan), "AUD", warnings, left_out=left_out, zones=plan.zones)
