"""Prices the same usage under several tariffs, by billing it in a store that is thrown away."""

from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from functools import partial
from os import PathLike
from typing import Any

from meterbook.application.commands.runner import CommandRunner
from meterbook.application.definitions.lookup import all_of
from meterbook.application.file_billing.candidates import Candidate, candidates
from meterbook.application.file_billing.options import sorted_out
from meterbook.application.file_billing.service import BillRun, Job, given_prices
from meterbook.application.file_billing.tariff_zones import read_for
from meterbook.application.ports.meter_files import MeterFileReader
from meterbook.application.ports.price_files import PriceFileReader
from meterbook.application.ports.tariff_files import NOT_BILLED, TariffFileReader
from meterbook.application.prices.intake import stored_prices
from meterbook.application.progress import Progress, in_chunks, unwatched
from meterbook.application.rating.tariffs import Tariff, load_tariff
from meterbook.application.readings.intake import Intake
from meterbook.application.results import Issue
from meterbook.domain.calendars import HolidayCalendar, SeasonSchedule, TimeOfUseCalendar
from meterbook.domain.definition import Definition
from meterbook.domain.errors import InputError
from meterbook.domain.factor import Factor
from meterbook.domain.metering.plausibility import refuse_implausible
from meterbook.domain.rating.rate import Rate
from meterbook.domain.rating.tables import ContractTerms, QueryList, Table
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.value import Value, changed

_READ_BY_FORMS: tuple[type[Definition], ...] = (
    ContractTerms,
    Factor,
    HolidayCalendar,
    QueryList,
    Rate,
    SeasonSchedule,
    Table,
    TimeOfUseCalendar,
)


_OF_THE_TARIFF = ("bill_segment_error", "bill_held")


class TariffTotal(Value):
    account: str
    tariff: str
    total: Number | None
    """None where the tariff could not price a period, so that it does not look cheap."""
    currency: str
    bills: int
    rank: int | None = None
    """Among the account's totals in its currency, from the cheapest."""
    reason: str | None = None
    """Why it has no total."""
    left_out: tuple[str, ...] = ()
    """The priced parts that its total lacks."""
    warnings: tuple[str, ...] = ()


class Comparison(Value):
    results: tuple[TariffTotal, ...]
    issues: tuple[Issue, ...]
    warnings: tuple[str, ...]


class Comparing:
    def __init__(
        self,
        commands: CommandRunner,
        scratch: Callable[[], AbstractContextManager[CommandRunner]],
        has_store: Callable[[], bool],
        read: MeterFileReader,
        read_tariff: TariffFileReader,
        progress: Progress,
        read_prices: PriceFileReader,
    ) -> None:
        self._read_prices = read_prices
        self._commands, self._scratch, self._has_store = commands, scratch, has_store
        self._progress = progress
        self._read, self._read_tariff = read, read_tariff

    def compare(
        self,
        files: Any,
        tariffs: Sequence[str | PathLike[str]],
        currency: str | None,
        options: dict[str, Any],
    ) -> Comparison:
        if isinstance(tariffs, str | PathLike) or not tariffs:
            raise InputError("compare needs a list of tariffs")
        series = options.pop("series", None)
        read_options, answers, periods = sorted_out(options)
        load = partial(load_tariff, self._read_tariff, currency=currency, options=answers)
        every = candidates(tariffs, load)
        intake = read_for(
            [e.tariff.file for e in every if e.tariff], self._read, files, read_options, None
        )
        refuse_implausible(intake.files)
        prices = given_prices(self._read_prices, series, intake)
        with self._scratch() as empty:
            if self._has_store():
                found = self._commands.read(
                    lambda work: [d for k in _READ_BY_FORMS for d in all_of(work, k)]
                )
                empty.run("compare", lambda work: list(map(work.config.define, found)))
                empty.run("compare", self._commands.read(stored_prices).record)
            empty.run("compare", prices.record)
            job = partial(Job, intake, options=read_options, periods=periods, commits=False)
            runs = self._runs(every, partial(job, day=empty.business_date(None)), empty)
        compared = _comparison(every, runs, intake)
        return changed(compared, {"warnings": (*prices.warnings, *compared.warnings)})

    def _runs(
        self, every: Sequence[Candidate], job: Callable[[Tariff], Job], empty: CommandRunner
    ) -> dict[str, BillRun]:
        runs, is_long = {}, not all(each.is_named for each in every)
        among, within = (self._progress, unwatched) if is_long else (unwatched, self._progress)
        for (each,) in in_chunks(every, 1, "Comparing tariffs", among):
            if each.tariff:
                try:
                    empty.read((own := job(each.tariff)).check)
                except InputError as error:
                    each.fail(error)
                    continue
                runs[each.name] = own.run(empty.read, within)
        return runs


def _comparison(every: Sequence[Candidate], runs: dict[str, BillRun], intake: Intake) -> Comparison:
    """What only one tariff of a folder has to say stays with its total."""
    named = {each.name for each in every if each.is_named}
    issues = {
        (each.account, each.start, each.message): each
        for name, run in runs.items()
        for each in run.issues
        if name in named or each.type not in _OF_THE_TARIFF
    }
    counts = Counter(text for run in runs.values() for text in set(run.warnings))
    common = {text for text, count in counts.items() if count > 1} | set(intake.warnings)
    said = (t for name, run in runs.items() for t in run.warnings if name in named or t in common)
    totals = [t for e in every for t in _totals(e, runs.get(e.name), intake.meters, common)]
    totals = _ranked(totals)
    if len(named) < len(every):
        totals.sort(key=lambda each: (not each.rank, each.currency, each.rank or 0))
    if not runs:
        raise InputError(*(f"{each.name}: {each.reason}" for each in every[:10]))
    return Comparison(
        results=tuple(sorted(totals, key=lambda each: each.account)),
        issues=tuple(issues.values()),
        warnings=tuple(dict.fromkeys(said)),
    )


def _totals(
    candidate: Candidate, run: BillRun | None, meters: Sequence[str], common: Collection[str]
) -> Iterator[TariffTotal]:
    tariff = candidate.tariff
    currency = (tariff and tariff.currency) or "USD"
    for account in meters:
        bills = [each for each in (run.bills if run else ()) if each.account == account]
        amounts, names = [e.total for e in bills], (line.name for e in bills for line in e.lines)
        lacking = dict.fromkeys(
            e.removeprefix(NOT_BILLED) for e in names if e.startswith(NOT_BILLED)
        )
        issues = [each for each in (run.issues if run else ()) if each.account == account]
        errors = (each.message for each in issues if each.type == "bill_segment_error")
        reason = candidate.reason or next(errors, None if amounts else "no period could be billed")
        held = (each.message for each in issues if each.type == "bill_held")
        own = (text for text in (run.warnings if run else ()) if text not in common)
        yield TariffTotal(
            account=account,
            tariff=candidate.name,
            total=None if reason else round_money(sum(amounts, ZERO), currency),
            currency=currency,
            bills=len(amounts),
            reason=reason,
            left_out=tuple(lacking) or (tariff.file.left_out if tariff else ()),
            warnings=tuple(dict.fromkeys((*own, *held))),
        )


def _ranked(totals: Sequence[TariffTotal]) -> list[TariffTotal]:
    """Equal totals have the same rank."""
    rivals: dict[tuple[str, str], list[Decimal]] = defaultdict(list)
    for each in totals:
        if each.total is not None:
            insort(rivals[each.account, each.currency], each.total)
    return [
        each
        if each.total is None
        else changed(
            each, {"rank": bisect_left(rivals[each.account, each.currency], each.total) + 1}
        )
        for each in totals
    ]
