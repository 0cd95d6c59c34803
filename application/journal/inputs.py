"""The inputs of a calculation: as they are now, or as they were when it was recorded."""

from collections.abc import Mapping

from meterbook.application.journal.work import A, Work
from meterbook.domain.metering.series import Series


class Recording:
    """Hands a calculation its inputs, and notes the version of each."""

    def __init__(self, work: Work) -> None:
        self.work = work
        self.versions: dict[str, int] = {}

    def aggregate(self, kind: type[A], aggregate_id: str) -> A | None:
        found = self.work.find(kind, aggregate_id)
        if found:
            self.versions[aggregate_id] = found.version
        return found

    def series(self, name: str) -> Series:
        return self.work.series(name)

    def as_of(self, versions: Mapping[str, int]) -> "Replaying":
        return Replaying(self.work, versions)


class Replaying(Recording):
    """Hands a calculation the very versions that it read when it was recorded."""

    def __init__(self, work: Work, versions: Mapping[str, int]) -> None:
        self.work = work
        self.versions = dict(versions)

    def aggregate(self, kind: type[A], aggregate_id: str) -> A | None:
        version = self.versions.get(aggregate_id)
        return self.work.get_version(kind, aggregate_id, version) if version else None
