"""Gives an issuer its logo as a data URL, from a file that is named or from such a URL."""

import re
from base64 import b64decode, b64encode
from pathlib import Path

from meterbook.adapters.files.configuration.pictures import media_type
from meterbook.adapters.files.configuration.tree import YamlMap
from meterbook.adapters.files.text import read_bytes
from meterbook.application.configuration.files import Drafts, FilePlace
from meterbook.application.configuration.findings import quoted
from meterbook.domain.errors import Fault, InputError

LOGO_BYTES_MAX = 200_000
"""Every invoice carries it."""
_DATA_URL = re.compile(r"data:image/[\w+]+;base64,(.*)", re.DOTALL)


def with_logo(issuer: YamlMap, path: Path, into: Drafts) -> tuple[YamlMap, frozenset[str]]:
    """The issuer of the file at `path`, and the fields found faulty."""
    given, result = issuer.get("logo"), issuer.without("logo")
    if not isinstance(given, str):
        return issuer, frozenset()
    at, is_inline = issuer.positions["logo"], given.startswith("data:")
    try:
        data = _decoded(given) if is_inline else _read(given, into.beside(path, given))
        if len(data) > LOGO_BYTES_MAX:
            cause = f"it has {len(data):,} bytes, and the limit is {LOGO_BYTES_MAX:,}"
            raise InputError(Fault(cause, remedy="Scale it down: it is printed 14 mm high."))
        result.put("logo", f"data:{media_type(data)};base64,{b64encode(data).decode()}", at)
    except InputError as error:
        label = f"issuer {quoted(issuer.get('id', ''))}, logo"
        label += "" if is_inline else f" {quoted(given)}"
        place = FilePlace(str(path), at.line, at.column)
        into.refuse(*(place.fault(f"{label}: {e.cause}", e.remedy) for e in error.faults))
        return result, frozenset({"logo"})
    return result, frozenset()


def _read(name: str, file: Path) -> bytes:
    if re.match(r"\w{2,}://", name):
        remedy = "Save the picture beside this file, and give its name."
        raise InputError(Fault("nothing is fetched from an address", remedy=remedy))
    return read_bytes(file)


def _decoded(url: str) -> bytes:
    try:
        if found := _DATA_URL.fullmatch(url):
            return b64decode("".join(found[1].split()), validate=True)
    except ValueError:
        pass
    raise InputError(Fault("this is not a picture's data URL in base64"))
