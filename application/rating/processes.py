"""Process instances, for hosts that follow them."""

from meterbook.application.journal.journal import Journal
from meterbook.application.journal.paging import Listing
from meterbook.application.journal.work import Work
from meterbook.application.rating.rows import PROCESSES
from meterbook.application.results import one_of
from meterbook.domain.process import Happening, Process, ProcessStatus
from meterbook.domain.values.value import Value


class ProcessView(Value):
    id: str
    name: str
    account: str | None
    status: str
    steps: tuple[Happening, ...]


class ProcessList(Listing):
    processes: tuple[ProcessView, ...]


class ProcessService:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def list(
        self,
        *,
        account: str | None = None,
        status: str | None = None,
        limit: int | None = None,
        cursor: str | None = None,
    ) -> ProcessList:
        """The processes that rate forms have started, each with its steps."""
        status = one_of(status, ProcessStatus, "status")

        def listed(work: Work) -> ProcessList:
            rows, following = self._journal.page(
                PROCESSES, limit, cursor, account=account, status=status
            )
            return ProcessList(
                processes=tuple(map(_view, work.get_all(Process, (r.id for r in rows)))),
                next=following,
            )

        return self._journal.read(listed)


def _view(process: Process) -> ProcessView:
    state = process.state
    return ProcessView(
        id=process.id,
        name=state.happenings[0].name or "",
        account=state.account,
        status=state.status,
        steps=state.happenings,
    )
