"""Prices the same usage under several tariffs, by billing it in a store that is thrown away."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from os import PathLike, fspath
from typing import Any

from meterbook.application.billing.from_files import BillRun, Job
from meterbook.application.journal.journal import Journal
from meterbook.application.meter_files import MeterFileReader, ReadOptions
from meterbook.application.progress import Progress
from meterbook.application.rates import Tariff, load_tariff
from meterbook.application.readings.intake import Intake, read_files
from meterbook.application.results import Issue
from meterbook.application.tariff_files import TariffFileReader
from meterbook.domain.errors import InputError
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.value import Value, checked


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
        scratch: Callable[[], AbstractContextManager[Journal]],
        read: MeterFileReader,
        read_tariff: TariffFileReader,
        progress: Progress,
    ) -> None:
        self._scratch, self._progress = scratch, progress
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
        read_options = checked(ReadOptions, **options)
        loaded = {fspath(each): load_tariff(self._read_tariff, each, currency) for each in tariffs}
        intake = read_files(self._read, files, read_options, None)
        with self._scratch() as empty:
            runs = {
                name: Job(intake, tariff, read_options, empty.business_date(None)).run(
                    empty.read, self._progress
                )
                for name, tariff in loaded.items()
            }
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
