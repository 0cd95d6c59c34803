"""Reads a tariff, whose format is told by its content."""

import re
from os import PathLike
from pathlib import Path

from meterbook.adapters.files.tariffs.urdb_form import write_form
from meterbook.adapters.files.tariffs.urdb_record import read_record
from meterbook.adapters.files.text import decode, read_bytes
from meterbook.application.tariff_files import TariffFile
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.rating.form import compile_form

_FILE_BYTES_MAX = 16 * 2**20
_ROWS = re.compile(r"^[0-9].*[,;\t]", re.MULTILINE)


def read_tariff_file(path: str | PathLike[str]) -> TariffFile:
    """Read a rate form, or translate a URDB record into one. Raise InputError otherwise."""
    name = Path(path).name
    text = decode(read_bytes(path, _FILE_BYTES_MAX), name, remedy="Save it as UTF-8 text.")
    warnings: tuple[str, ...] = ()
    if text.lstrip().startswith(("{", "[")):
        record = read_record(text, name)
        text, warnings = write_form(record), record.warnings
    try:
        form = compile_form(text, name)
    except InputError as error:
        if not _is_another_kind_of_file(text):
            raise
        cause = "this is neither a rate form nor a URDB record"
        raise InputError(Fault(cause, name, 1, remedy="Check that it is the tariff.")) from error
    return TariffFile(name, text, form.currency, warnings)


def _is_another_kind_of_file(text: str) -> bool:
    """XML or a table, such as a meter file, for which a fault on every line would be no help."""
    has_statements = "=" in text or "$" in text or "CHARGE" in text.upper()
    return text.lstrip().startswith("<") or (not has_statements and bool(_ROWS.search(text)))
