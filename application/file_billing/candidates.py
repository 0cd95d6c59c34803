"""The tariffs of a comparison. One that was found in a folder may fail without stopping it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path

from meterbook.application.rating.tariffs import Tariff
from meterbook.domain.errors import InputError, MeterbookError

_SUFFIXES = (".json", ".rate")


@dataclass
class Candidate:
    name: str
    is_named: bool
    tariff: Tariff | None = None
    reason: str | None = None

    def fail(self, error: MeterbookError) -> None:
        if self.is_named:
            raise error
        self.reason = str(error)


def candidates(
    given: Sequence[str | PathLike[str]], load: Callable[[str], Tariff]
) -> list[Candidate]:
    found = list({each.name: each for path in given for each in _at(fspath(path))}.values())
    for each in found:
        try:
            each.tariff = load(each.name)
        except InputError as error:
            each.fail(error)
    riders = {(Path(e.name).parent, name) for e in found if e.tariff for name in e.tariff.riders}
    return [
        each
        for each in found
        if each.is_named or ((path := Path(each.name)).parent, path.stem.upper()) not in riders
    ]


def _at(name: str) -> Iterator[Candidate]:
    if not (folder := Path(name)).is_dir():
        yield Candidate(name, is_named=True)
        return
    every = (each for each in folder.rglob("*") if each.suffix.lower() in _SUFFIXES)
    shown = (e for e in every if not any(p.startswith(".") for p in e.relative_to(folder).parts))
    if not (files := sorted(filter(Path.is_file, shown))):
        raise InputError(f"the folder {name} has no tariff: no .rate or .json file")
    yield from (Candidate(str(each), is_named=False) for each in files)
