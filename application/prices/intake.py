"""Reads files of prices, and records what is new in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.price_files import PriceFileReader, PriceOptions
from meterbook.application.ports.store import ReadModel
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.metering.prices import (
    PriceFile,
    PriceSeries,
    PriceUpload,
    series_name,
    standing,
)
from meterbook.domain.metering.series import Series, joined


class SeriesRow(NamedTuple):
    id: str


PRICE_SERIES = ReadModel(
    "price_series", SeriesRow, PriceSeries, lambda each, _: [SeriesRow(each.state.name)]
)


@dataclass
class Recorded:
    new: int = 0
    corrected: int = 0
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class PriceIntake:
    """Files by the name of their series. Those of one series share no time."""

    files: Mapping[str, Sequence[PriceFile]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def record(self, work: UnitOfWork) -> Recorded:
        done = Recorded()
        for name, files in self.files.items():
            for file in files:
                _record(work, name, file, done)
        return done


def _record(work: UnitOfWork, name: str, file: PriceFile, done: Recorded) -> None:
    held = work.find(PriceSeries, PriceSeries.stream(name))
    unit = held.state.unit if held else None
    if unit and file.unit and unit.casefold() != file.unit.casefold():
        cause = f"its prices are in {file.unit}, and those of the series {name} in {unit}"
        raise InputError(Fault(cause, file.name, remedy="Convert them, or use another name."))
    before = held.in_force(file.series.span, work.blobs.series) if held else Series.empty()
    if not len(changed := file.series.unlike(before)):
        return
    corrected = int(changed.overlapped_by(before).sum())
    done.new, done.corrected = done.new + len(changed) - corrected, done.corrected + corrected
    upload = PriceUpload(
        blob=work.blobs.keep_series(changed),
        period=changed.span,
        file=file.name,
        sha256=file.sha256,
        column=file.column,
    )
    if not held:
        work.add(PriceSeries.begin(name, file.unit, upload, work.by))
        return
    if (last := held.state.uploads[-1].column).casefold() != file.column.casefold():
        done.warnings.append(
            f"{file.name}: its prices are those of {file.column!r}, "
            f"and the last of the series {name} were those of {last!r}"
        )
    held.record(file.unit, upload, work.by)


def read_prices(
    read: PriceFileReader, name: str, sources: Any, options: PriceOptions, zone: str | None = None
) -> PriceIntake:
    """Where the files share a time the last counts, so that giving them again changes nothing."""
    name = series_name(name)
    if not (listed := sources if isinstance(sources, list | tuple) else [sources]):
        raise InputError(f"the series {name} needs a file")
    files = [file for each in listed for file in read(*_with_column(each, options), zone)]
    left = standing([each.series for each in files])
    whole, warnings = joined(left), [text for each in files for text in each.warnings]
    warnings += (
        f"{each.name}: a later file has other prices for some of its times, and those count"
        for each in files
        if len(each.series.unlike(whole))
    )
    kept = [replace(each, series=part) for each, part in zip(files, left, strict=True) if len(part)]
    return PriceIntake({name: kept}, tuple(dict.fromkeys(warnings)))


def _with_column(source: Any, options: PriceOptions) -> tuple[Any, PriceOptions]:
    """`prices.json#NO1` is one series of a file with several."""
    if isinstance(source, str | PathLike) and "#" in str(source) and not Path(source).exists():
        path, _, column = fspath(source).rpartition("#")
        return path, options.model_copy(update={"column": column})
    return source, options


def prices_for_bills(read: PriceFileReader, series: Any, zone: str | None) -> PriceIntake:
    """What `--series` gives. Local times that name no zone are in that of the bills."""
    if not isinstance(series or {}, Mapping):
        raise InputError('series must map names to files, as in {"SPOT": "prices.csv"}')
    sources: dict[str, list[Any]] = {}
    for name, given in (series or {}).items():
        own = sources.setdefault(series_name(str(name)), [])
        own += given if isinstance(given, list | tuple) else [given]
    every = [read_prices(read, name, own, PriceOptions(), zone) for name, own in sources.items()]
    return PriceIntake(
        {name: files for each in every for name, files in each.files.items()},
        tuple(text for each in every for text in each.warnings),
    )


def every_series(work: UnitOfWork) -> list[PriceSeries]:
    rows = work.select(PRICE_SERIES, order=("id",))
    return work.get_all(PriceSeries, (PriceSeries.stream(row.id) for row in rows))


def stored_prices(work: UnitOfWork) -> PriceIntake:
    """Those in force, to be recorded in a store that is thrown away."""
    return PriceIntake(
        {
            each.state.name: [
                PriceFile(upload.file, upload.sha256, part, each.state.unit, upload.column)
                for upload, part in each.parts(each.span, work.blobs.series)
            ]
            for each in every_series(work)
        }
    )
