"""Reads a tariff, whose format is told by its content."""

import re
from os import PathLike
from pathlib import Path

from meterbook.adapters.files.pasted import refuse_document, unfenced
from meterbook.adapters.files.tariffs.cdr.form import zones_in
from meterbook.adapters.files.tariffs.cdr.translation import is_plan, translate_plan
from meterbook.adapters.files.tariffs.urdb_form import translate
from meterbook.adapters.files.tariffs.urdb_reading import read_record
from meterbook.adapters.files.text import decode, encoding_of, read_bytes
from meterbook.application.ports.tariff_files import TariffFile, TariffOptions
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.rating.form import RateForm, compile_form
from meterbook.domain.rating.language.source import Source
from meterbook.domain.rating.language.tokens import tokenize
from meterbook.domain.rating.limits import RIDERS_MAX
from meterbook.domain.rating.runtime.riders import parts_of

_PLAIN = TariffOptions()
_FILE_BYTES_MAX = 16 * 2**20
_JSON = re.compile(r"(?:\s++|//.*+)*+[\[{]")
_ROWS = re.compile(r"^[0-9].*[,;\t]", re.MULTILINE)


def read_tariff_file(path: str | PathLike[str], options: TariffOptions = _PLAIN) -> TariffFile:
    """Read a rate form, or translate a URDB record into one. Raise InputError otherwise."""
    name = Path(path).name
    warnings: list[str] = []
    text = _text(Path(path), warnings)
    if _JSON.match(text) and is_plan(text):
        return translate_plan(text, name, options)
    if _JSON.match(text):
        # Only the names and notes of a record can be garbled, and they go into comments.
        translated = translate(read_record(text, name, options.exports), name)
        compile_form(translated.source, name)
        return translated
    try:
        form = compile_form(text, name)
    except InputError as error:
        if not _is_another_kind_of_file(text):
            raise
        cause = "this is neither a rate form nor a URDB record"
        raise InputError(Fault(cause, name, 1, remedy="Check that it is the tariff.")) from error
    riders = _riders(Path(path).parent, form, warnings)
    return TariffFile(name, text, form.currency, tuple(warnings), riders, zones=zones_in(text))


def _text(path: Path, warnings: list[str]) -> str:
    data = read_bytes(path, _FILE_BYTES_MAX)
    refuse_document(data, path.name)
    text = decode(data, path.name, remedy="Save it as UTF-8 text.")
    if not (encoding := encoding_of(data)).startswith("utf"):
        remedy = "If its texts look wrong, save it as UTF-8."
        warnings.append(f"{path.name} is not Unicode, and is read as {encoding}. {remedy}")
    return unfenced(text)


def _riders(folder: Path, form: RateForm, warnings: list[str]) -> dict[str, str]:
    """Each NAME.rate in the folder that the form names, and those that they name in turn."""
    waiting, found = list(form.unlinked), dict[str, str]()
    beside = (
        {each.stem.upper(): each for each in folder.glob("*.[rR][aA][tT][eE]")} if waiting else {}
    )
    together = Source("", form.name)
    while waiting and len(found) <= RIDERS_MAX:
        reference = waiting.pop() or ""
        name = parts_of(reference)[1].upper() if reference.count(":") < 4 else ""
        if name in beside and name not in found:
            found[name] = _text(beside[name], warnings)
            waiting += compile_form(found[name], beside[name].name).unlinked
            # They are to be compiled as one, so they share the limit on tokens.
            together.add(found[name], beside[name].name)
            tokenize(together)
    return dict(sorted(found.items()))


def _is_another_kind_of_file(text: str) -> bool:
    """XML or a table, such as a meter file, for which a fault on every line would be no help."""
    has_statements = "=" in text or "$" in text or "CHARGE" in text.upper()
    return text.lstrip().startswith("<") or (not has_statements and bool(_ROWS.search(text)))
