"""A collection of TMF635 resources, in one version. Each change is stored whole or not at all."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from enum import StrEnum
from functools import partial
from hashlib import blake2b
from typing import Any, NamedTuple, TypeVar

from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import all_of
from meterbook.application.records import cloud_events
from meterbook.application.records.charging import settle
from meterbook.application.records.dialects import Dialect, dialect_of, version_of
from meterbook.application.records.patches import by_resource, patched
from meterbook.application.records.search import ResourceSearch
from meterbook.domain.errors import (
    FAULTS_SHOWN_MAX,
    DamageError,
    Fault,
    InputError,
    NotFoundError,
    RefusedError,
)
from meterbook.domain.records.parts import Json
from meterbook.domain.records.record import UsageRecord
from meterbook.domain.records.record_type import RecordType
from meterbook.domain.records.resource import Resource, with_changes
from meterbook.domain.values.exact_json import dumps, same
from meterbook.domain.values.value import Value

ITEMS_MAX = 100_000
RESOURCE_CHARACTERS_MAX = 2**20
_PATCHED_CHARACTERS_MAX = 128 * 2**20

Filter = Iterable[tuple[str, str]]
R = TypeVar("R")


class Shown(NamedTuple):
    resource: Json
    revision: int
    is_new: bool = False


class Added(Value):
    created: int
    repeated: int
    """Those that were there already."""
    ids: tuple[str, ...]


class Updated(Value):
    matched: int
    changed: int
    ids: tuple[str, ...]


class _Given(NamedTuple):
    key: str | None
    status: StrEnum | None
    attributes: Json
    fingerprint: str
    dialect: Dialect
    place: Fault
    is_event: bool = False


class _Imported(NamedTuple):
    key: str
    is_new: bool


class ResourceCollection:
    def __init__(
        self,
        commands: CommandRunner,
        kind: type[Resource[Any]],
        version: str | None,
        base: str = "",
    ) -> None:
        """Without a version, each new resource tells its own, and they show in version 4."""
        self._commands, self._kind, self._version, self._base = commands, kind, version, base
        self.dialect = dialect_of(kind, version or "v4")
        self._group = "records" if kind is UsageRecord else "specifications"

    def create(self, resource: Any) -> Shown:
        """With an id, a repeat changes nothing. Without, each call makes a new one."""
        return self._with_others(self._read(resource, Fault("")), self._create)

    def _with_others(self, own: _Given, store: Callable[[Sequence[_Given]], Sequence[R]]) -> R:
        """In one commit with what comes at once. If one is refused, each has to try by itself."""

        def together(given: Sequence[_Given]) -> Sequence[R | None]:
            try:
                return store(given)
            except (InputError, RefusedError, DamageError):
                if len(given) == 1:
                    raise
                return [None] * len(given)

        caller = self._commands.callers.current
        if not (caller.run or caller.precondition):
            kind = (store.__name__, self._kind, self._version, self._base, caller.actor)
            if result := self._commands.log.group_commit.call(kind, own, together):
                return result
        return store([own])[0]

    def _create(self, given: Sequence[_Given]) -> list[Shown]:
        def create(work: UnitOfWork) -> list[Shown]:
            shown, seen = [], set()
            for found in self._add(work, given, work.by.run):
                if found.is_deleted:
                    name = f"{self._kind.NAME} {found.state.key}"
                    raise RefusedError(f"{name} was deleted. Its id is not used again.")
                is_new = work.is_new(found) and found.id not in seen
                shown.append(self._shown(found)._replace(is_new=is_new))
                seen.add(found.id)
            return shown

        return self._commands.run(f"{self._group} create", create)

    def import_(self, items: Iterable[tuple[Any, Fault]]) -> Added:
        """Ids that are not given derive from the whole collection."""
        return _added(self._import(self._read_all(items, self._read)))

    def import_events(self, items: Iterable[tuple[Any, Fault]]) -> Added:
        """As `import_`, where each must be a CloudEvent."""
        given = self._read_all(items, self._read_event)
        if len(given) == 1:
            return _added([self._with_others(given[0], self._import)])
        return _added(self._import(given))

    def _import(self, given: Sequence[_Given]) -> list[_Imported]:
        seed = _digest(*(each.fingerprint for each in given))

        def add(work: UnitOfWork) -> list[_Imported]:
            imported, seen = [], set()
            for found in self._add(work, given, seed):
                is_new = work.is_new(found) and found.id not in seen
                imported.append(_Imported(found.state.key, is_new))
                seen.add(found.id)
            return imported

        return self._commands.run(f"{self._group} import", add)

    def show(self, key: str) -> Shown:
        return self._commands.read(lambda work: self._shown(self.get(work, key)))

    def page(self, pairs: Filter, offset: int, limit: int) -> tuple[list[Json], int]:
        search = ResourceSearch(self.dialect, pairs, self._base)
        return self._commands.read(lambda work: search.page(work, offset, limit))

    def export(self, pairs: Filter) -> Iterator[list[Json]]:
        """In lots. Nothing is held between them, so a slow reader keeps no connection."""
        search = ResourceSearch(self.dialect, pairs, self._base)

        def lots() -> Iterator[list[Json]]:
            after: Sequence[Any] | None = ()
            while after is not None:
                found, after = self._commands.read(partial(search.step, after=after))
                yield found

        return lots()

    def replace(self, key: str, resource: Any) -> Shown:
        """A status that is left out stays as it is."""
        self.dialect.read(resource)
        return self._change(key, "replace", lambda _: resource)

    def patch(self, key: str, patch: Any) -> Shown:
        return self._change(key, "update", partial(self._patched, patch))

    def patch_all(self, pairs: Filter, patch: Any) -> Updated:
        """Patch each resource that passes a filter."""
        search = ResourceSearch(self.dialect, pairs, self._base)

        def update(work: UnitOfWork) -> Updated:
            keys = search.keys(work, ITEMS_MAX)
            if len(keys) * len(dumps(patch)) > _PATCHED_CHARACTERS_MAX:
                raise InputError(f"the patch is too large for {len(keys):,} resources. Narrow it.")
            work.preload(map(self._kind.stream, keys))
            found = [self.get(work, key) for key in keys]
            # One may have changed between the search and its loading.
            found = [each for each in found if search.admits(self._shown(each).resource)]
            return self._patch_each(work, [(each, patch) for each in found])

        return self._commands.run(f"{self._group} update", update)

    def patch_by_id(self, operations: Any) -> Updated:
        """A JSON Patch of the collection, as an object of resources by their ids."""
        new, patches = by_resource(operations, ITEMS_MAX)
        given = self._read_all(new, self._read)

        def update(work: UnitOfWork) -> Updated:
            added = self._add(work, given, work.by.run)
            work.preload(map(self._kind.stream, patches))
            done = self._patch_each(work, [(self.get(work, k), own) for k, own in patches.items()])
            return Updated(
                matched=len(added) + done.matched,
                changed=sum(map(work.is_new, added)) + done.changed,
                ids=(*(each.state.key for each in added), *done.ids),
            )

        return self._commands.run(f"{self._group} update", update)

    def delete(self, key: str) -> None:
        def delete(work: UnitOfWork) -> None:
            found = self.get(work, key)
            types = all_of(work, RecordType) if self._kind is not UsageRecord else []
            for each in (each for each in types if each.specification == key):
                raise RefusedError(f"the usage record type {each.id} checks its records by {key}")
            found.delete(work.by)
            settle(work, work.changed(UsageRecord))

        self._commands.run(f"{self._group} delete", delete)

    def get(self, work: UnitOfWork, key: str) -> Resource[Any]:
        found = work.find(self._kind, self._kind.stream(key))
        if not found or found.is_deleted:
            raise NotFoundError(f"there is no {self._kind.NAME} {key[:128]!r}")
        return found

    def _shown(self, found: Resource[Any]) -> Shown:
        return Shown(self.dialect.show(found.state, self._base), found.version)

    def _read(self, resource: Any, place: Fault) -> _Given:
        if self._kind is UsageRecord and not self._version and cloud_events.is_event(resource):
            return self._read_event(resource, place)
        dialect = dialect_of(self._kind, self._version or version_of(resource))
        key, status, attributes = dialect.read(resource)
        if not self._version and all(dialect.names_lacking([each]) for each in resource):
            raise InputError(f"it has none of the attributes of a {self._kind.NAME}")
        text = _bounded(attributes)
        return _Given(key, status, attributes, _digest(status or "", text), dialect, place)

    def _read_event(self, event: Any, place: Fault) -> _Given:
        dialect = dialect_of(UsageRecord, "v4")
        key, _, attributes = dialect.read(cloud_events.usage_of(event))
        _bounded(attributes)
        fingerprint = _digest(cloud_events.content_of(attributes))
        return _Given(key, None, attributes, fingerprint, dialect, place, is_event=True)

    def _read_all(
        self, items: Iterable[tuple[Any, Fault]], read: Callable[[Any, Fault], _Given]
    ) -> list[_Given]:
        given: list[_Given] = []
        faults: list[Fault] = []
        for count, (resource, place) in enumerate(items, 1):
            if count > ITEMS_MAX:
                raise InputError(f"a collection may bring up to {ITEMS_MAX:,} resources. Split it.")
            try:
                given.append(read(resource, place))
            except InputError as error:
                faults += _placed(error, place)
                if len(faults) > FAULTS_SHOWN_MAX:
                    break
        if faults:
            raise InputError(*faults)
        return given

    def _add(self, work: UnitOfWork, given: Sequence[_Given], seed: str) -> list[Resource[Any]]:
        keys = [each.key or self._new_key(each, seed, turn) for turn, each in enumerate(given)]
        work.preload(map(self._kind.stream, keys))
        found: list[Resource[Any]] = []
        faults: list[Fault] = []
        for turn, (key, each) in enumerate(zip(keys, given, strict=True)):
            if known := work.find(self._kind, self._kind.stream(key)):
                _require_repeat(known, each)
                found.append(known)
                continue
            attributes = each.attributes
            if each.is_event:
                attributes = cloud_events.dated(work.by.at) | attributes  # Its own time stands.
            fields = {"attributes": attributes, "fingerprint": each.fingerprint, "turn": turn}
            try:
                found.append(
                    work.add(
                        self._kind.create(
                            each.status, work.by, key=key, received=work.by.at, **fields
                        )
                    )
                )
            except InputError as error:
                faults += _placed(error, each.place)
        if faults:
            raise InputError(*faults)
        return found

    def _new_key(self, given: _Given, seed: str, turn: int) -> str:
        """The month keeps new ids together in the store's indexes."""
        month = given.attributes.get("usageDate", "")[:7].replace("-", "")
        prefix = f"U-{month or '000000'}" if self._kind is UsageRecord else "S"
        return f"{prefix}-{_digest(seed, str(turn))}"

    def _change(self, key: str, verb: str, make: Callable[[Json], Any]) -> Shown:
        def change(work: UnitOfWork) -> Shown:
            found = self.get(work, key)
            self._revise(work, found, make)
            settle(work, work.changed(UsageRecord))
            return self._shown(found)

        return self._commands.run(f"{self._group} {verb}", change)

    def _patched(self, patch: Any, before: Json) -> Any:
        after = patched(before, patch)
        for name in ("id", "href", self.dialect.status_name):
            if isinstance(after, dict) and after.get(name) is None:
                raise InputError(f"{name}: it cannot be removed")
        return after

    def _patch_each(
        self, work: UnitOfWork, patches: Sequence[tuple[Resource[Any], Any]]
    ) -> Updated:
        changed = 0
        for found, patch in patches:
            version = found.version
            try:
                self._revise(work, found, partial(self._patched, patch))
            except InputError as error:
                raise InputError(
                    *_placed(error, Fault("", f"{self._kind.NAME} {found.state.key}"))
                ) from None
            changed += found.version != version
        settle(work, work.changed(UsageRecord))
        ids = tuple(found.state.key for found, _ in patches)
        return Updated(matched=len(ids), changed=changed, ids=ids)

    def _revise(self, work: UnitOfWork, found: Resource[Any], make: Callable[[Json], Any]) -> None:
        is_keyed = self._commands.callers.current.run and not found.pending_events
        if is_keyed and any(each.run == work.by.run for each in work.past.events(found.id)):
            return  # An earlier try of this very request got as far as its commit.
        before = self._shown(found).resource
        status, amended = self.dialect.changes(before, make(before))
        _bounded(with_changes(found.state.attributes, amended))
        found.revise(amended, status or found.state.status, work.by)


def _added(imported: Sequence[_Imported]) -> Added:
    created, ids = sum(each.is_new for each in imported), tuple(each.key for each in imported)
    return Added(created=created, repeated=len(ids) - created, ids=ids)


def _digest(*texts: str) -> str:
    return blake2b("\0".join(texts).encode(), digest_size=12).hexdigest()


def _bounded(attributes: Json) -> str:
    if len(text := dumps(attributes, sort=True)) > RESOURCE_CHARACTERS_MAX:
        raise InputError(f"a resource may have up to {RESOURCE_CHARACTERS_MAX:,} characters")
    return text


def _placed(error: InputError, place: Fault) -> list[Fault]:
    return [replace(place, cause=each.cause, remedy=each.remedy) for each in error.faults]


def _require_repeat(known: Resource[Any], given: _Given) -> None:
    """It is what first came, or what stands now."""
    if known.state.fingerprint == given.fingerprint:
        return
    if given.is_event:
        _require_same_event(known, given)
        return
    if not known.is_deleted:
        _, status, attributes = given.dialect.read(given.dialect.show(known.state), is_sound=True)
        if given.status in (None, status) and same(attributes, given.attributes):
            return
    remedy = "Its id is not used again." if known.is_deleted else "Change it by PATCH or PUT."
    standing = "was deleted" if known.is_deleted else "exists, with other content"
    cause = f"{known.NAME} {known.state.key} {standing}"
    raise RefusedError(str(replace(given.place, cause=cause, remedy=remedy)))


def _require_same_event(known: Resource[Any], given: _Given) -> None:
    if differing := cloud_events.differences(known.state.attributes, given.attributes):
        name, record = cloud_events.name_of(given.attributes), f"{known.NAME} {known.state.key}"
        cause = f"{name} came before, as {record}, which differs in {' and '.join(differing)}"
        remedy = "Give a new event an id of its own."
        remedy += "" if known.is_deleted else " To correct the first, change its record."
        raise RefusedError(str(replace(given.place, cause=cause, remedy=remedy)))
