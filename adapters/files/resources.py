"""Reads TMF635 resources: a JSON list, one object, or an object on each line."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from meterbook.adapters.files.text import decode, read_bytes
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.values.exact_json import loads

FILE_BYTES_MAX = 128 * 2**20


def read_resource_file(path: str | PathLike[str]) -> Iterator[tuple[Any, Fault]]:
    name = Path(path).name
    text = decode(read_bytes(Path(path), FILE_BYTES_MAX), name, remedy="Save it as UTF-8 text.")
    return read_resources(text, name)


def read_resources(text: str, source: str = "") -> Iterator[tuple[Any, Fault]]:
    # JSON's texts may hold the other characters that Python takes for ends of lines.
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    if not numbered:
        raise InputError(Fault("there is nothing in it", source))
    first = numbered[0][1].strip()
    if first.startswith("{") and first.endswith("}"):
        return ((loads(line, source, n), Fault("", source, n)) for n, line in numbered)
    found = loads(text, source)
    if not isinstance(found, list):
        return iter([(found, Fault("", source))])
    return ((each, Fault("", f"{source}, item {n}".lstrip(", "))) for n, each in enumerate(found))
