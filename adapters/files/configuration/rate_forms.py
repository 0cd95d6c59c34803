"""Gives each version of a rate its form's text, from a file or inline, and compiles it."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from meterbook.adapters.files.configuration.tree import Position, YamlList, YamlMap
from meterbook.adapters.files.tariffs.reader import read_tariff_file
from meterbook.application.configuration.files import Drafts
from meterbook.application.configuration.findings import nearest, quoted
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.rating.compiler.checks import NEVER_SET
from meterbook.domain.rating.form import compile_form

_WAYS = ("file", "source")


class RateForms:
    """Of one YAML file."""

    def __init__(self, path: Path, text: str, into: Drafts) -> None:
        self._path, self._text, self._into = path, text, into
        self._files: dict[str, str | None] = {}
        self._riders: dict[str, dict[str, str]] = {}

    def resolved(self, rate: YamlMap, position: Position) -> tuple[YamlMap, frozenset[str]]:
        """The rate with `versions` that each have `source`, and the fields found faulty."""
        label, result = f"rate {quoted(rate.get('id', ''))}", rate.without(*_WAYS)
        versions, is_sound = YamlList(), True
        if "versions" not in rate:
            given = [(rate.without(*rate.keys() - _WAYS), position)]
            if not given[0][0] and any(nearest(key, (*_WAYS, "versions")) for key in rate):
                return self._misspelt(label, rate), frozenset({"versions"})
        elif any(way in rate for way in _WAYS):
            self._refuse(label, position, "give only one of file, source and versions")
            return result, frozenset({"versions"})
        elif isinstance(listed := rate["versions"], YamlList):
            given = list(zip(listed, listed.positions, strict=True))
        else:
            given = [(listed, rate.positions["versions"])]
        for entry, at in given:
            if version := self._version(label, entry, at):
                versions.put(version, at)
            else:
                is_sound = False
        result.put("versions", versions, rate.positions.get("versions", position))
        return result, frozenset(() if is_sound else {"versions"})

    def _misspelt(self, label: str, rate: YamlMap) -> YamlMap:
        meant = {key: near for key in rate if (near := nearest(key, (*_WAYS, "versions")))}
        for key, near in meant.items():
            remedy = f"Did you mean {near!r}?"
            self._refuse(label, rate.positions[key], f"there is no field {quoted(key)}", remedy)
        return rate.without(*meant)

    def _version(self, label: str, entry: Any, position: Position) -> YamlMap | None:
        ways = [way for way in _WAYS if way in entry] if isinstance(entry, YamlMap) else []
        if len(ways) != 1 or not isinstance(text := entry[ways[0]], str):
            self._refuse(label, position, "give its rate form, as either file or source")
            return None
        at = entry.positions[ways[0]]
        source = (self._from_file if ways == ["file"] else self._inline)(label, text, at)
        if source is None:
            return None
        version: YamlMap = entry.without("file")
        version.put("source", source, at)
        if ways == ["file"] and self._riders[text]:
            version.put("riders", self._riders[text], at)
        return version

    def _refuse(self, label: str, position: Position, cause: str, remedy: str = "") -> None:
        fault = Fault(f"{label}: {cause}", str(self._path), position.line, position.column, remedy)
        self._into.refuse(fault)

    def _from_file(self, label: str, name: str, position: Position) -> str | None:
        if name in self._files:
            return self._files[name]
        path, self._files[name] = self._into.beside(self._path, name), None
        try:
            file = read_tariff_file(path)
        except InputError as error:
            for fault in error.faults:
                if fault.line:
                    cause = f"{label}: {fault.cause}"
                    self._into.refuse(replace(fault, source=str(path), cause=cause))
                else:
                    self._refuse(f"{label}, file", position, f"{path}: {fault.cause}", fault.remedy)
            return None
        self._into.warnings += (f"{path}: {text}" for text in file.warnings)
        self._warn(file.source, compile_form(file.source, str(path)).warnings)
        self._files[name], self._riders[name] = file.source, file.riders
        return file.source

    def _inline(self, label: str, source: str, position: Position) -> str | None:
        try:
            warnings = compile_form(source, "").warnings
        except InputError as error:
            self._into.refuse(
                *(self._placed(label, each, source, position) for each in error.faults)
            )
            return None
        self._warn(source, [self._placed(label, each, source, position) for each in warnings])
        return source

    def _warn(self, source: str, warnings: Iterable[Fault]) -> None:
        for each in warnings:
            self._into.warnings.append(str(each))
            if found := re.search(rf"(\w+) {NEVER_SET}", each.cause):
                self._into.unset[str(each)] = source, found[1]

    @cached_property
    def _lines(self) -> list[str]:
        return self._text.split("\n")

    def _placed(self, label: str, fault: Fault, source: str, position: Position) -> Fault:
        """A finding about an inline form, at its line of the YAML file."""
        name, line = str(self._path), position.line + (fault.line or 0)
        if not (position.is_block and fault.line and line <= len(self._lines)):
            cause = f"{label}, line {fault.line or 1} of its source: {fault.cause}"
            return Fault(cause, name, position.line, position.column, fault.remedy)
        written = self._lines[line - 1]
        indent = len(written) - len("".join(source.split("\n")[fault.line - 1 : fault.line]))
        column, excerpt = fault.column and fault.column + indent, written * (len(written) < 200)
        return Fault(f"{label}: {fault.cause}", name, line, column, fault.remedy, excerpt)
