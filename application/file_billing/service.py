"""Records meter files, and bills their periods."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from os import PathLike
from typing import Any

from meterbook.application.billing.completion import complete, is_held
from meterbook.application.billing.drafting import Drafting
from meterbook.application.billing.review import note_spared
from meterbook.application.billing.views import BillView, bill_view
from meterbook.application.commands.runner import CommandRunner, new_run
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.file_billing.covering import cover
from meterbook.application.file_billing.enrolment import Enrolled, enrol
from meterbook.application.file_billing.options import sorted_out
from meterbook.application.file_billing.periods import Cutting, PeriodOptions
from meterbook.application.file_billing.tariff_zones import read_for
from meterbook.application.ports.meter_files import MeterFileReader, ReadOptions
from meterbook.application.ports.price_files import PriceFileReader
from meterbook.application.ports.tariff_files import TariffFileReader
from meterbook.application.prices.intake import PriceIntake, prices_for_bills
from meterbook.application.progress import Progress, in_chunks
from meterbook.application.rating.tariffs import Tariff, load_tariff
from meterbook.application.readings.intake import CHUNK_METERS, Intake, reach
from meterbook.application.results import Issue, issues_of
from meterbook.application.usage.corrections import correct_sent_usage
from meterbook.application.usage.processing import with_subs, zone_of
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.segment import DRAFT, BillSegment
from meterbook.domain.errors import InputError
from meterbook.domain.metering.plausibility import refuse_implausible
from meterbook.domain.rating.rate import Rate
from meterbook.domain.usage.result import Severity
from meterbook.domain.usage.transaction import UsageTransaction
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value
from meterbook.domain.values.zone import local


class BillRun(Value):
    bills: tuple[BillView, ...]
    """The bills now in force for the periods in the files, oldest first."""
    rebills: tuple[BillView, ...]
    """The bills that this run made in place of others, later periods included."""
    issues: tuple[Issue, ...]
    warnings: tuple[str, ...]


@dataclass
class _Outcome:
    """By subscription, so that a later chunk with more of its meters has the last word."""

    bills: dict[str, list[BillView]] = field(default_factory=dict)
    issues: dict[str, Sequence[Issue]] = field(default_factory=dict)
    rebills: list[BillView] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, other: "_Outcome") -> None:
        self.bills |= other.bills
        self.issues |= other.issues
        self.rebills += other.rebills
        self.notes += other.notes


class FileBilling:
    def __init__(
        self,
        commands: CommandRunner,
        read: MeterFileReader,
        read_tariff: TariffFileReader,
        progress: Progress,
        read_prices: PriceFileReader,
    ) -> None:
        self._read_prices = read_prices
        self._commands, self._progress = commands, progress
        self._read, self._read_tariff = read, read_tariff

    def bill(
        self,
        files: Any,
        tariff: str | PathLike[str],
        currency: str | None,
        business_date: date | None,
        options: dict[str, Any],
    ) -> BillRun:
        series = options.pop("series", None)
        read_options, answers, periods = sorted_out(options)
        loaded = load_tariff(self._read_tariff, tariff, currency, answers)
        job = Job(
            read_for([loaded.file], self._read, files, read_options, self._commands),
            loaded,
            read_options,
            periods,
            self._commands.business_date(business_date),
        )
        job = replace(job, prices=given_prices(self._read_prices, series, job.intake))
        refuse_implausible(job.intake.files)
        self._commands.read(job.check)
        return job.run(partial(self._commands.run, "bill", run=new_run()), self._progress)


@dataclass(frozen=True)
class Job:
    intake: Intake
    tariff: Tariff
    options: ReadOptions
    periods: PeriodOptions
    day: date
    commits: bool = True
    """If not, rate forms run as in a trial, and no bill is completed."""
    prices: PriceIntake = field(default_factory=PriceIntake)

    def check(self, work: UnitOfWork) -> None:
        """Refuse what would otherwise stop a later chunk, after earlier ones were stored."""
        self.intake.check(work)
        self.prices.record(work)
        if meters := self.intake.meters:
            self.tariff.checked(
                lambda: work, self.intake.span(meters[0]), self.intake.zone(meters[0])
            )
        for each in self._enrol(work, self.intake.meters)[0]:
            zone = zone_of(work, each.subscription)
            if self.options.timezone not in (None, zone):
                raise InputError(
                    f"meter {each.meters[0]} is billed in the zone {zone}, not "
                    f"{self.options.timezone}. Leave out --timezone, or use another store."
                )
            for agreement in each.agreements:
                account = work.config.get(Account, agreement.account)
                if self.tariff.currency not in (None, account.currency):
                    raise InputError(
                        f"account {account.id} is in {account.currency}, and "
                        f"{self.tariff.rate.title} in {self.tariff.currency}"
                    )

    def run(
        self, perform: Callable[[Callable[[UnitOfWork], _Outcome]], _Outcome], progress: Progress
    ) -> BillRun:
        outcome = _Outcome()
        for meters in in_chunks(self.intake.meters, CHUNK_METERS, "Billing meters", progress):
            outcome.add(perform(partial(self._bill, meters)))
        bills = {bill.id: bill for each in outcome.bills.values() for bill in each}
        outcome.notes += self.tariff.warnings_for(e.name for b in bills.values() for e in b.lines)
        return BillRun(
            bills=tuple(
                sorted(bills.values(), key=lambda bill: (bill.start.timestamp(), bill.account))
            ),
            rebills=tuple(outcome.rebills),
            issues=tuple(issue for each in outcome.issues.values() for issue in each),
            warnings=(*self.intake.warnings, *self.tariff.warnings, *dict.fromkeys(outcome.notes)),
        )

    def _bill(self, meters: Sequence[str], work: UnitOfWork) -> _Outcome:
        enrolled, new = self._enrol(work, meters)
        recorded = self.intake.record(work, meters)
        price_notes = (*self.prices.warnings, *self.prices.record(work).warnings)
        changed = reach(work, recorded.uploads)
        cuttings = {each.subscription.id: self._cutting(work, each) for each in enrolled}
        cut = {key: each.periods(self.periods) for key, each in cuttings.items()}
        months = {key: [period for period, _ in own] for key, own in cut.items()}
        usage = cover(work, months, self.periods.is_given)
        for transaction in (*recorded.rezoned, *correct_sent_usage(work, changed)):
            if transaction not in usage.setdefault(transaction.state.subscription, []):
                usage[transaction.state.subscription].append(transaction)
        if not work.config.find(Rate, self.tariff.rate.id):
            work.config.define(self.tariff.rate)
        agreements = [agreement for each in enrolled for agreement in each.agreements]
        drafting = Drafting(work, agreements, self.day, commits=self.commits)
        for each in enrolled:
            for agreement in each.agreements:
                wholes = [whole for _, whole in cut[each.subscription.id]]
                self._assign_rate(work, drafting, agreement, each, wholes)
                sources = {transaction.id for transaction in usage[each.subscription.id]}
                planned = drafting.plan(agreement)
                taken = [step for step in planned.steps if step.due.source in sources]
                drafting.draft(agreement, planned, taken.__contains__)
        note_spared(work, drafting.spared)
        if self.commits:
            complete(work, [bill for bill in drafting.opened if not is_held(work, bill)], self.day)
        outcome = _Outcome(notes=list(self._notes(new if self.commits else (), enrolled, months)))
        outcome.notes += (text for each in cuttings.values() for text in each.notes(self.periods))
        outcome.notes += price_notes if meters[0] == self.intake.meters[0] else ()
        for key, own in months.items():
            outcome.notes += self._doubts(own, usage[key])
        touched: dict[str, list[BillSegment]] = {}
        for segment in drafting.touched:
            touched.setdefault(segment.state.agreement, []).append(segment)
        for each in enrolled:
            _report(work, drafting, touched, each, usage[each.subscription.id], outcome)
        again = (
            each.state.bill
            for each in drafting.touched
            if each.state.replaces and work.is_new(each)
        )
        outcome.notes += (
            f"bill {each.state.bill} stands as it was made, though this version would alter it. "
            "`billing rebill --outdated` bills it again."
            for each in drafting.spared
        )
        outcome.rebills = [bill_view(work, work.get(Bill, key or "")) for key in again]
        return outcome

    def _enrol(self, work: UnitOfWork, meters: Sequence[str]) -> tuple[list[Enrolled], list[str]]:
        zones = {meter: self.intake.zone(meter) for meter in meters}
        guessed = set(filter(self.intake.is_zone_guessed, meters))
        return enrol(work, zones, guessed, self.tariff.currency or "USD")

    def _cutting(self, work: UnitOfWork, enrolled: Enrolled) -> Cutting:
        in_files = Period.spanning(map(self.intake.span, enrolled.meters))
        return Cutting(work, enrolled.meters, in_files, zone_of(work, enrolled.subscription))

    def _doubts(
        self, periods: Sequence[Period], usage: Sequence[UsageTransaction]
    ) -> Iterator[str]:
        if not (periods and usage):
            return
        request, whole = usage[0].state.request, Period.spanning(periods)
        if text := self.tariff.untimely(whole, request.zone):
            yield text
        billed = (e.state.period for e in usage if e.state.period.overlaps(whole))
        if not all(any(each.covers(own) for each in periods) for own in billed):
            yield (
                f"{request.subscription} has bills for other periods than calendar months, which "
                "stand. To go on like those, give --periods or --cycle-day again."
            )

    def _assign_rate(
        self,
        work: UnitOfWork,
        drafting: Drafting,
        agreement: ServiceAgreement,
        enrolled: Enrolled,
        periods: Sequence[Period],
    ) -> None:
        if not periods:
            return
        zone = zone_of(work, enrolled.subscription)
        whole = Period.spanning(periods)
        start, end = (local(at, zone).replace(tzinfo=None) for at in (whole.start, whole.end))
        # The tariff carries on into the future, but not over later bills.
        is_last = all(row.end <= whole.end for row in drafting.known.periods(agreement.id))
        work.config.define(
            agreement.with_rate(self.tariff.rate.id, start, None if is_last else end)
        )

    def _notes(
        self, new: Sequence[str], enrolled: Sequence[Enrolled], months: dict[str, list[Period]]
    ) -> Iterator[str]:
        for meter in new:
            file = self.intake.deliveries[meter][0].file
            if not file.meter_stated:
                yield (
                    f"{file.name} names no meter, so it is billed as the new meter {meter!r}. "
                    "Give --meter to name it, and to add later files to it."
                )
        for each in enrolled:
            if not months[each.subscription.id]:
                yield f"meter {each.meters[0]} has no usage to bill yet: a register needs two reads"


def given_prices(read: PriceFileReader, series: Any, intake: Intake) -> PriceIntake:
    zones = set(map(intake.zone, intake.meters)) if series else set()
    return prices_for_bills(read, series, zones.pop() if len(zones) == 1 else None)


def _report(
    work: UnitOfWork,
    drafting: Drafting,
    touched: dict[str, list[BillSegment]],
    enrolled: Enrolled,
    usage: Sequence[UsageTransaction],
    outcome: _Outcome,
) -> None:
    key, account = enrolled.subscription.id, enrolled.agreements[0].account
    segments: list[BillSegment] = []
    later: list[BillSegment] = []
    for agreement in enrolled.agreements if usage else ():
        segments += drafting.segments(agreement.id, Period.spanning(t.state.period for t in usage))
        later += (each for each in touched.get(agreement.id, ()) if each not in segments)
    # A held rebill is not in force until it is complete; until then the old bill is.
    in_force = [
        each for each in segments if not (each.state.status in DRAFT and each.state.replaces)
    ]
    bills = work.get_all(Bill, dict.fromkeys(filter(None, (each.state.bill for each in in_force))))
    outcome.bills[key] = [bill_view(work, bill) for bill in bills]
    outcome.issues[key] = issues_of([*with_subs(work, usage), *segments, *later], account)
    outcome.notes += (
        found.message
        for each in usage
        if each.state.result
        for found in each.state.result.exceptions
        if found.severity is Severity.INFORMATION
    )
