"""Reads a tariff, whose format is told by its content."""

from os import PathLike
from pathlib import Path

from meterbook.adapters.files.tariffs.urdb_form import write_form
from meterbook.adapters.files.tariffs.urdb_record import read_record
from meterbook.adapters.files.text import decode, read_bytes
from meterbook.application.tariff_files import TariffFile
from meterbook.domain.rating.form import compile_form

_FILE_BYTES_MAX = 16 * 2**20


def read_tariff_file(path: str | PathLike[str]) -> TariffFile:
    """Read a rate form, or translate a URDB record into one. Raise InputError otherwise."""
    name = Path(path).name
    text = decode(read_bytes(path, _FILE_BYTES_MAX), name)
    warnings: tuple[str, ...] = ()
    if text.lstrip().startswith(("{", "[")):
        record = read_record(text, name)
        text, warnings = write_form(record), record.warnings
    return TariffFile(name, text, compile_form(text, name).currency, warnings)
