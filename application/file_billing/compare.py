"""Prices the same usage under several tariffs, by billing it in a store that is thrown away."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from os import PathLike, fspath
from typing import Any

from meterbook.application.commands.runner import CommandRunner
from meterbook.application.definitions.lookup import all_of
from meterbook.application.file_billing.service import BillRun, Job
from meterbook.application.file_billing.tariff_zones import read_for
from meterbook.application.ports.meter_files import MeterFileReader, ReadOptions
from meterbook.application.ports.tariff_files import TariffFileReader, tariff_options
from meterbook.application.progress import Progress
from meterbook.application.rating.tariffs import Tariff, load_tariff
from meterbook.application.readings.intake import Intake
from meterbook.application.results import Issue
from meterbook.domain.calendars import HolidayCalendar, SeasonSchedule, TimeOfUseCalendar
from meterbook.domain.definition import Definition
from meterbook.domain.errors import InputError
from meterbook.domain.factor import Factor
from meterbook.domain.rating.rate import Rate
from meterbook.domain.rating.tables import ContractTerms, QueryList, Table
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.value import Value, checked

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


class TariffTotal(Value):
    account: str
    tariff: str
    total: Number | None
    """None where the tariff could not price a period, so that it does not look cheap."""
    currency: str
    bills: int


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
    ) -> None:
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
        answers = tariff_options(options)
        read_options = checked(ReadOptions, **options)
        loaded = {
            fspath(each): load_tariff(self._read_tariff, each, currency, answers)
            for each in tariffs
        }
        intake = read_for([e.file for e in loaded.values()], self._read, files, read_options, None)
        with self._scratch() as empty:
            if self._has_store():
                found = self._commands.read(
                    lambda work: [d for k in _READ_BY_FORMS for d in all_of(work, k)]
                )
                empty.run("compare", lambda work: list(map(work.config.define, found)))
            day = empty.business_date(None)
            jobs = {
                name: Job(intake, each, read_options, day, commits=False)
                for name, each in loaded.items()
            }
            for job in jobs.values():
                empty.read(job.check)
            runs = {name: job.run(empty.read, self._progress) for name, job in jobs.items()}
        issues = {(i.account, i.start, i.message): i for run in runs.values() for i in run.issues}
        notes = [*intake.warnings, *(text for each in loaded.values() for text in each.warnings)]
        totals = [t for name, run in runs.items() for t in _totals(name, loaded[name], run, intake)]
        return Comparison(
            results=tuple(sorted(totals, key=lambda each: each.account)),
            issues=tuple(issues.values()),
            warnings=tuple(notes),
        )


def _totals(name: str, tariff: Tariff, run: BillRun, intake: Intake) -> Iterator[TariffTotal]:
    amounts: dict[str, list[Decimal]] = {meter: [] for meter in intake.meters}
    for bill in run.bills:
        amounts[bill.account].append(bill.total)
    failed = {issue.account for issue in run.issues if issue.type == "bill_segment_error"}
    currency = tariff.currency or "USD"
    for account, found in amounts.items():
        total = round_money(sum(found, ZERO), currency) if found and account not in failed else None
        yield TariffTotal(
            account=account, tariff=name, total=total, currency=currency, bills=len(found)
        )
