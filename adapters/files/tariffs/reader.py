"""Reads a tariff, whose format is told by its content."""

import re
from os import PathLike
from pathlib import Path

from meterbook.adapters.files.tariffs.urdb_form import write_form
from meterbook.adapters.files.tariffs.urdb_record import read_record
from meterbook.adapters.files.text import decode, read_bytes
from meterbook.application.tariff_files import TariffFile
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.rating.form import RateForm, compile_form
from meterbook.domain.rating.limits import RIDERS_MAX
from meterbook.domain.rating.riders import parts_of

_FILE_BYTES_MAX = 16 * 2**20
_ROWS = re.compile(r"^[0-9].*[,;\t]", re.MULTILINE)


def read_tariff_file(path: str | PathLike[str]) -> TariffFile:
    """Read a rate form, or translate a URDB record into one. Raise InputError otherwise."""
    name = Path(path).name
    text = _text(Path(path))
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
    return TariffFile(name, text, form.currency, warnings, _riders(Path(path).parent, form))


def _text(path: Path) -> str:
    return decode(read_bytes(path, _FILE_BYTES_MAX), path.name, remedy="Save it as UTF-8 text.")


def _riders(folder: Path, form: RateForm) -> dict[str, str]:
    """Each NAME.rate in the folder that the form names, and those that they name in turn."""
    waiting, found = list(form.unlinked), dict[str, str]()
    beside = (
        {each.stem.upper(): each for each in folder.glob("*.[rR][aA][tT][eE]")} if waiting else {}
    )
    while waiting and len(found) <= RIDERS_MAX:
        reference = waiting.pop() or ""
        name = parts_of(reference)[1].upper() if reference.count(":") < 4 else ""
        if name in beside and name not in found:
            found[name] = _text(beside[name])
            waiting += compile_form(found[name], beside[name].name).unlinked
    return dict(sorted(found.items()))


def _is_another_kind_of_file(text: str) -> bool:
    """XML or a table, such as a meter file, for which a fault on every line would be no help."""
    has_statements = "=" in text or "$" in text or "CHARGE" in text.upper()
    return text.lstrip().startswith("<") or (not has_statements and bool(_ROWS.search(text)))
