"""The journal and the trial balance. Both come straight from the log."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import TextIO

from meterbook.application.commands.damage import Damage
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.ledger.tax_report import TaxReport, tax_report
from meterbook.application.results import Issue
from meterbook.domain.aggregate import Event
from meterbook.domain.billing.ledger import Ledger, LedgerOpened, Posted
from meterbook.domain.errors import DamageError, InputError
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ARITHMETIC, ZERO, Number
from meterbook.domain.values.value import Value

_Date = date
TableWriter = Callable[[Sequence[str], Iterable[Iterable[object]], TextIO], None]


class JournalLine(Value):
    date: _Date
    transaction: str
    kind: str
    account: str
    agreement: str
    source: str
    description: str
    distribution_code: str
    currency: str
    debit: Number
    credit: Number


class TrialLine(Value):
    distribution_code: str
    currency: str
    debit: Number
    credit: Number
    balance: Number


class LedgerExport(Value):
    journal: tuple[JournalLine, ...]
    trial_balance: tuple[TrialLine, ...]
    issues: tuple[Issue, ...] = ()
    """The damage that a partial export leaves out."""


class LedgerService:
    def __init__(self, commands: CommandRunner, write: TableWriter) -> None:
        self._commands, self._write = commands, write

    def taxes(self, *, start: date | None = None, end: date | None = None) -> TaxReport:
        """The taxable amount and the tax of each rate, for a span of dates."""
        _require_order(start, end)
        return self._commands.read(lambda work: tax_report(work, start, end))

    def export(
        self,
        *,
        journal: TextIO | None = None,
        trial_balance: TextIO | None = None,
        start: date | None = None,
        end: date | None = None,
        partial: bool = False,
    ) -> LedgerExport:
        """Give both for a span of dates, and write each as CSV if there is somewhere to.

        Damage that may touch a ledger is refused, unless a `partial` export is wanted.
        """
        _require_order(start, end)
        log = self._commands.log
        with log.store.frozen():
            survey = log.survey()
            streams = (
                events for ids in log.pages_of(Ledger) for _, events in log.sound(ids, survey)
            )
            lines = (line for events in streams for line in _lines(events))
            found = [each for each in lines if (start or date.min) <= each.date < (end or date.max)]
        issues = Damage(row for row in survey.rows if row.kind in (None, Ledger.KIND)).issues
        if issues and not partial:
            raise DamageError(
                f"the ledger may be incomplete, because {issues[0].message}. "
                "With --partial, all that can still be read is exported."
            )
        found.sort(key=lambda line: line.date)
        balances = tuple(_trial_balance(found))
        whole = LedgerExport(journal=tuple(found), trial_balance=balances, issues=issues)
        if journal is not None:
            self._write(list(JournalLine.model_fields), (vars(e).values() for e in found), journal)
        if trial_balance is not None:
            rows = (vars(each).values() for each in whole.trial_balance)
            self._write(list(TrialLine.model_fields), rows, trial_balance)
        return whole


def _require_order(start: date | None, end: date | None) -> None:
    if start and end and end <= start:
        raise InputError(f"the end, {end}, must be after the start, {start}")


def _lines(events: Sequence[Event]) -> Iterator[JournalLine]:
    opened = next(each for each in events if isinstance(each, LedgerOpened))
    posted = (one for each in events if isinstance(each, Posted) for one in each.transactions)
    for number, each in enumerate(posted, 1):
        for line in each.lines:
            yield JournalLine(
                date=each.date,
                transaction=f"{opened.account}/{number}",
                kind=f"{each.kind}_reversal" if each.is_reversal else each.kind,
                account=opened.account,
                agreement=each.agreement,
                source=each.source,
                description=each.description,
                distribution_code=line.code,
                currency=opened.currency,
                debit=round_money(max(line.amount, ZERO), opened.currency),
                credit=round_money(max(line.amount.copy_negate(), ZERO), opened.currency),
            )


def _trial_balance(lines: Sequence[JournalLine]) -> Iterator[TrialLine]:
    sums: dict[tuple[str, str], list[Decimal]] = defaultdict(lambda: [ZERO, ZERO])
    for line in lines:
        sides = sums[line.currency, line.distribution_code]
        sides[:] = ARITHMETIC.add(sides[0], line.debit), ARITHMETIC.add(sides[1], line.credit)
    for (currency, code), (debit, credit) in sorted(sums.items()):
        balance = ARITHMETIC.subtract(debit, credit)
        yield TrialLine(
            distribution_code=code, currency=currency, debit=debit, credit=credit, balance=balance
        )
