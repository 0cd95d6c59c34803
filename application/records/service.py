"""Usage records and specifications, for users. HTTP has the same through `ResourceCollection`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any, TextIO

from meterbook.application.batches.runner import BatchRunner
from meterbook.application.batches.service import BatchService, RunOutcome
from meterbook.application.billing.finishing import charges_on
from meterbook.application.billing.rows import find_bill
from meterbook.application.billing.thresholds import check_thresholds
from meterbook.application.commands.paging import Listing
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.records import guiding
from meterbook.application.records.charging import settle
from meterbook.application.records.collection import Added, ResourceCollection, Updated
from meterbook.application.records.rows import AS_RECEIVED, RECORDS, SPECIFICATIONS
from meterbook.application.records.tracing import records_in
from meterbook.application.records.views import RecordView, record_view
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.records.record import RecordStatus, UsageRecord
from meterbook.domain.records.resource import DELETED, Resource
from meterbook.domain.records.specification import UsageSpecification
from meterbook.domain.values.exact_json import dumps, exact
from meterbook.domain.values.value import Value

Source = str | PathLike[str] | Iterable[Mapping[str, Any]]
ResourceReader = Callable[[str | PathLike[str]], Iterator[tuple[Any, Fault]]]
"""Gives each resource of a file, with its place."""


class Written(Value):
    exported: int


class RecordList(Listing):
    records: tuple[RecordView, ...]


class SpecificationView(Value):
    id: str
    name: str | None
    status: str
    characteristics: tuple[str, ...]


class SpecificationList(Listing):
    specifications: tuple[SpecificationView, ...]


class _ResourceService:
    _KIND: type[Resource[Any]]

    def __init__(self, commands: CommandRunner, read: ResourceReader) -> None:
        self._commands, self._read = commands, read

    def import_(self, source: Source, *, version: str | None = None) -> Added:
        """Record a JSON or JSON Lines file, or mappings: all or none. A repeat changes nothing."""
        items = self._read(source) if isinstance(source, str | PathLike) else _numbered(source)
        return self._in(version).import_(items)

    def export(
        self, to: TextIO, *, version: str = "v4", where: Mapping[str, str] | None = None
    ) -> Written:
        """Write those that pass a filter, as JSON Lines that `import_` reads back."""
        count = 0
        self._commands.log.damage().require_whole(self._KIND)
        for lot in self._in(version).export((where or {}).items()):
            to.writelines(f"{dumps(each)}\n" for each in lot)
            count += len(lot)
        return Written(exported=count)

    def update(
        self,
        patch: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        *,
        where: Mapping[str, str],
        version: str = "v4",
    ) -> Updated:
        """Apply a merge patch or a JSON Patch to each that passes a filter: to all or to none."""
        if not where:
            raise InputError("give a filter that says which to change, such as id=ID")
        return self._in(version).patch_all(where.items(), exact(patch))

    def _in(self, version: str | None = None) -> ResourceCollection:
        return ResourceCollection(self._commands, self._KIND, version)


def _numbered(resources: Iterable[Any]) -> Iterator[tuple[Any, Fault]]:
    for turn, each in enumerate(resources):
        try:
            yield exact(each), Fault("", f"item {turn}")
        except InputError as error:
            raise InputError(Fault(str(error), f"item {turn}")) from None


class RecordService(_ResourceService):
    _KIND = UsageRecord

    def __init__(
        self,
        commands: CommandRunner,
        read: ResourceReader,
        batches: BatchService,
        runner: BatchRunner,
    ) -> None:
        super().__init__(commands, read)
        self._batches, self._runner = batches, runner

    def rate(self, *, type: str | None = None, business_date: date | None = None) -> RunOutcome:
        """Check, guide and rate the records that wait, and add them to charges."""
        parameters = {} if type is None else {"type": type}
        day = self._commands.business_date(business_date)
        done = self._batches.run(guiding.BATCH.code, business_date=day, parameters=parameters)
        untold = check_thresholds(self._commands, self._runner, day, done.id)
        return done.model_copy(update={"issues": (*done.issues, *untold)})

    def recycle(self, record: str | None = None) -> Updated:
        """Have a rejected record tried again by the next rating; or else all that have a To Do."""
        if record is not None:
            return self._move(record, RecordStatus.RECYCLED)

        def with_to_dos(work: UnitOfWork) -> list[UsageRecord]:
            rows = work.select(RECORDS, status=RecordStatus.REJECTED)
            found = work.get_all(UsageRecord, (UsageRecord.stream(row.id) for row in rows))
            return [each for each in found if each.concern]

        return self._move_all("recycle", with_to_dos, RecordStatus.RECYCLED)

    def rerate(self, record: str | None = None, *, bill: str | None = None) -> Updated:
        """Have the next rating price one anew, or all on a bill. The difference is charged."""
        if (record is None) == (bill is None):
            raise InputError("name either a record or a bill")
        if record is not None:
            return self._move(record, RecordStatus.RERATED)

        def on_the_bill(work: UnitOfWork) -> list[UsageRecord]:
            segments = work.get_all(BillSegment, find_bill(work, bill or "").state.segments)
            found = records_in(work, (each.id for each in charges_on(work, segments)))
            return [each for each in found if each.state.pricing]

        return self._move_all("rerate", on_the_bill, RecordStatus.RERATED)

    def delete(self, record: str) -> Updated:
        """Withdraw one that was never billed. Its history stays."""
        self._in().delete(record)
        return Updated(matched=1, changed=1, ids=(record,))

    def show(self, record: str) -> RecordView:
        """A record with its price, its charges and its bills."""
        stream = UsageRecord.stream
        return self._commands.read(
            lambda work: record_view(
                work, work.get(UsageRecord, stream(self._in().get(work, record).state.key))
            )
        )

    def list(
        self,
        *,
        status: str | None = None,
        type: str | None = None,
        account: str | None = None,
        limit: int | None = None,
        cursor: str | None = None,
    ) -> RecordList:
        """In the order in which they came."""
        rows, following = self._commands.page(
            RECORDS,
            limit,
            cursor,
            ("status", "!=", DELETED),
            order=AS_RECEIVED,
            status=None if status is None else UsageRecord.status_named(status),
            type=type,
            account=account,
        )

        def read(work: UnitOfWork) -> RecordList:
            found = work.get_all(UsageRecord, (UsageRecord.stream(row.id) for row in rows))
            work.preload(portion.charge for each in found for portion in each.state.portions)
            return RecordList(
                records=tuple(record_view(work, each) for each in found), next=following
            )

        return self._commands.read(read)

    def _move_all(
        self, verb: str, choose: Callable[[UnitOfWork], Sequence[UsageRecord]], status: RecordStatus
    ) -> Updated:
        def move(work: UnitOfWork) -> Updated:
            for each in (chosen := choose(work)):
                each.revise({}, status, work.by)
            settle(work, chosen)
            ids = tuple(each.state.key for each in chosen)
            return Updated(matched=len(ids), changed=len(ids), ids=ids)

        return self._commands.run(f"records {verb}", move)

    def _move(self, record: str, status: RecordStatus) -> Updated:
        return self._in().patch_by_id(
            [{"op": "replace", "path": f"/{_escaped(record)}/status", "value": status.value}]
        )


def _escaped(key: str) -> str:
    return key.replace("~", "~0").replace("/", "~1")


class SpecificationService(_ResourceService):
    _KIND = UsageSpecification

    def list(self, *, limit: int | None = None, cursor: str | None = None) -> SpecificationList:
        """In the order in which they came."""
        rows, following = self._commands.page(
            SPECIFICATIONS, limit, cursor, ("status", "!=", DELETED), order=AS_RECEIVED
        )
        streams = [UsageSpecification.stream(row.id) for row in rows]
        views = (
            SpecificationView(
                id=each.state.key,
                name=each.rules.name,
                status=each.state.status,
                characteristics=tuple(one.name for one in each.rules.spec_characteristic),
            )
            for each in self._commands.read(lambda work: work.get_all(UsageSpecification, streams))
        )
        return SpecificationList(specifications=tuple(views), next=following)
