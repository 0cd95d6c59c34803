"""Audit, for users."""

from datetime import UTC, datetime
from functools import partial

from meterbook.application.audit.findings import Verification
from meterbook.application.audit.history import History, history
from meterbook.application.audit.recalculation import recalculate
from meterbook.application.audit.storage import DerivedCheck, check_log, replay_page
from meterbook.application.journal.journal import Journal
from meterbook.application.progress import Progress
from meterbook.domain.billing.bill import Bill
from meterbook.domain.values.value import Value


class Rebuilt(Value):
    events: int
    read_models: tuple[str, ...]


class AuditService:
    def __init__(self, journal: Journal, progress: Progress) -> None:
        self._journal, self._progress = journal, progress

    def history(self, subject: str, *, as_of: datetime | None = None) -> History:
        """The events of anything that has an id, and its state. A time without a zone is UTC."""
        moment = as_of and (as_of if as_of.tzinfo else as_of.replace(tzinfo=UTC))
        return history(self._journal, subject, moment)

    def verify(self) -> Verification:
        """Check the log, replay every aggregate, and calculate every bill again."""
        log = self._journal.log
        with log.store.frozen():
            events, done, bills = log.position(), 0, 0
            differences = list(check_log(log))
            derived = DerivedCheck(log)
            for kind in log.kinds:
                for ids in log.pages_of(kind):
                    self._progress("Replaying events", done, events)
                    replayed, damaged = replay_page(log, ids)
                    aggregates = [aggregate for aggregate, _ in replayed]
                    differences += [*damaged, *derived.page(replayed)]
                    differences += self._journal.read(partial(recalculate, aggregates))
                    done += sum(aggregate.version for aggregate in aggregates)
                    bills += len(ids) if kind is Bill else 0
            differences += derived.strays()
        self._progress("Replaying events", events, events)
        return Verification(
            ok=not differences, events=events, bills=bills, differences=tuple(differences)
        )

    def rebuild(self) -> Rebuilt:
        """Make the read models anew from the log, and drop the snapshots."""
        log = self._journal.log
        log.rebuild(log.models)
        return Rebuilt(events=log.position(), read_models=tuple(each.name for each in log.models))
