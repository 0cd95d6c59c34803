"""The store's port, on a SQL database."""

import logging
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from operator import attrgetter
from pathlib import Path, PurePath
from typing import Any

from eventsourcing.persistence import StoredEvent
from sqlalchemy import Connection, Executable, LargeBinary, cast, delete, func, null, select

from meterbook.adapters.store import backups, schema
from meterbook.adapters.store.database import Database, Target
from meterbook.adapters.store.location import file_of
from meterbook.adapters.store.migrate import format_of, migrate
from meterbook.adapters.store.packing import packed, unpacked
from meterbook.adapters.store.recorder import (
    LogRecorder,
    StreamRecorder,
    as_row,
    stored_columns,
)
from meterbook.adapters.store.scan import scan
from meterbook.adapters.store.slots import SqlSlots
from meterbook.adapters.store.views import View
from meterbook.application.commands.checksum import checksum_of
from meterbook.application.ports.store import Commit, LogScan, Query, R, ReadModel, Row, Total
from meterbook.domain.errors import ConflictError, DamageError, StoreError

_log = logging.getLogger("meterbook.store")


class SqlStore:
    def __init__(self, target: Target, models: Sequence[ReadModel[Any]]) -> None:
        self._database = Database(target)
        self._views = {model: View(self._database, model) for model in models}
        self.events = LogRecorder(self._database)
        self.snapshots = StreamRecorder(self._database, schema.snapshots)
        self.slots = SqlSlots(self._database)
        self._blob_query = select(schema.blobs).where(
            self._database.among(schema.blobs.c.hash, "ids")
        )
        try:
            is_new = format_of(self._database) is None
            migrate(self._database)
        except StoreError:
            self.close()
            raise
        if is_new and (not self._database.is_sqlite or file_of(target)):
            _log.info("created the new store %s", self._database.name)

    def commit(self, commit: Commit) -> None:
        database = self._database
        events = self.events.rows(commit.events)
        blobs = sorted(zip(commit.blobs, packed(commit.blobs.values()), strict=True))
        with database.writing() as connection:
            database.insert(connection, schema.blobs, blobs, "keep")
            self._write(connection, commit.rows)
            self._replace_snapshots(connection, commit.snapshots)
            # The log comes last, because its lock is what every other writer waits for.
            last = self.events.lock(connection)
            if commit.position is not None and last != commit.position:
                self._check_versions(connection, commit, commit.position)
                self._check_answers(commit)
            self.events.append(connection, last, events)

    def _replace_snapshots(self, connection: Connection, taken: Sequence[StoredEvent]) -> None:
        if rows := sorted(map(as_row, taken)):
            database, table = self._database, schema.snapshots
            older = delete(table).where(database.among(table.c.stream, "ids"))
            connection.execute(older, {"ids": database.listed([row[0] for row in rows])})
            database.insert(connection, table, rows, "keep")

    def _write(self, connection: Connection, rows: Mapping[ReadModel[Any], Sequence[Row]]) -> None:
        for model in sorted(rows, key=attrgetter("name")):
            self._views[model].write(connection, rows[model])

    def _check_versions(self, connection: Connection, commit: Commit, position: int) -> None:
        log = schema.events.c
        moved = select(log.stream, func.max(log.version)).group_by(log.stream)
        moved = moved.where(log.position > position, self._database.among(log.stream, "ids"))
        given = {"ids": self._database.listed(commit.versions)}
        for stream, version in connection.execute(moved, given).all():
            if version != commit.versions[stream]:
                raise ConflictError(f"{stream} changed meanwhile")

    def _check_answers(self, commit: Commit) -> None:
        # The commit's own rows are already written. Their aggregates' versions vouch for them.
        own = {model: {row[0] for row in rows} for model, rows in commit.rows.items()}
        for query, answer in commit.answers:
            differing = set(answer) ^ set(self.select(query))
            if any(row[0] not in own.get(query.model, ()) for row in differing):
                raise ConflictError(f"the {query.model.name} that were read changed meanwhile")

    def streams(
        self, ids: Collection[str], *, whole: bool = False, unchecked: bool = False
    ) -> list[StoredEvent]:
        (from_snapshots, plain), database = self._stream_queries, self._database
        with database.reading():
            given = {"ids": database.listed(ids)}
            rows = () if whole else database.rows(from_snapshots, given)
            if rows:
                given = {"ids": database.listed(set(ids).difference(row[0] for row in rows))}
            rows = [*rows, *database.rows(plain, given)]
        found = []
        for stream, version, topic, state, stored in rows:
            # A snapshot has no checksum.
            if not (
                unchecked or stored is None or stored == checksum_of(stream, version, topic, state)
            ):
                raise DamageError(
                    f"version {version} of {stream} was altered. `audit verify` names all damage."
                )
            found.append(StoredEvent(stream, version, topic, state))
        found.sort(key=attrgetter("originator_id", "originator_version"))
        return found

    @cached_property
    def _stream_queries(self) -> Sequence[Executable]:
        """For the latest snapshots with the events after them, seen at one moment; and all events.

        Building a statement takes longer than running it, so these are built once.
        """
        log, taken, other = schema.events, schema.snapshots, schema.snapshots.alias()
        newest = select(func.max(other.c.version)).where(other.c.stream == taken.c.stream)
        latest = stored_columns(taken).where(
            self._database.among(taken.c.stream, "ids"), taken.c.version == newest.scalar_subquery()
        )
        ends = latest.with_only_columns(taken.c.stream, taken.c.version).subquery()
        after = (log.c.stream == ends.c.stream) & (log.c.version > ends.c.version)
        logged = stored_columns(log).add_columns(log.c.checksum)
        plain = logged.where(self._database.among(log.c.stream, "ids"))
        both = latest.add_columns(null()).union_all(logged.select_from(log.join(ends, after)))
        return both, plain

    def scan(self) -> LogScan:
        return scan(self._database)

    def streams_holding(self, text: bytes, limit: int) -> list[str]:
        log = schema.events.c
        state, wanted = cast(log.state, LargeBinary), cast(text, LargeBinary)
        place = (func.instr if self._database.is_sqlite else func.pg_catalog.position)(
            state, wanted
        )
        query = select(log.stream).where(place > 0).order_by(log.position).limit(limit)
        return [row[0] for row in self._database.rows(query)]

    def stream_ids(self, topic: str, after: str, limit: int) -> list[str]:
        log = schema.events.c
        query = select(log.stream).where(
            log.stream > after, log.version == 1, log.topic.startswith(topic, autoescape=True)
        )
        return [row[0] for row in self._database.rows(query.order_by(log.stream).limit(limit))]

    def checksums(self, first: int, last: int) -> dict[int, int]:
        log = schema.events.c
        query = select(log.position, log.checksum).where(log.position.between(first, last))
        with self._database.reading() as connection:
            return {row.position: row.checksum for row in connection.execute(query)}

    def frozen(self) -> AbstractContextManager[object]:
        return self._database.frozen()

    def blobs(self, hashes: Collection[str]) -> dict[str, bytes]:
        given = {"ids": self._database.listed(hashes)}
        with self._database.reading() as connection:
            found = connection.execute(self._blob_query, given).all()
        names = (row.hash for row in found)
        return dict(zip(names, unpacked(row.data for row in found), strict=True))

    def select(self, query: Query[R]) -> list[R]:
        with self._database.reading() as connection:
            return self._views[query.model].select(connection, query)

    def count(self, query: Query[Any]) -> int:
        with self._database.reading() as connection:
            return self._views[query.model].count(connection, query)

    def totals(self, query: Query[Any], by: str, of: str | None = None) -> list[Total]:
        with self._database.reading() as connection:
            return self._views[query.model].totals(connection, query, by, of)

    def stream_checksums(self, ids: Collection[str]) -> dict[tuple[str, int], int]:
        return self._by_event(ids, schema.events.c.checksum)

    def positions(self, ids: Collection[str]) -> dict[tuple[str, int], int]:
        return self._by_event(ids, schema.events.c.position)

    def _by_event(self, ids: Collection[str], column: Any) -> dict[tuple[str, int], int]:
        log, database = schema.events.c, self._database
        query = select(log.stream, log.version, column).where(database.among(log.stream, "ids"))
        with database.reading() as connection:
            rows = connection.execute(query, {"ids": database.listed(ids)})
            return {(stream, version): value for stream, version, value in rows}

    def row_ids(self, model: ReadModel[Any]) -> list[str]:
        with self._database.reading() as connection:
            return list(connection.scalars(select(self._views[model].table.c.id)))

    def outdated_models(self) -> list[ReadModel[Any]]:
        with self._database.reading() as connection:
            built = {
                row.name: row.fingerprint for row in connection.execute(select(schema.read_models))
            }
        return [
            model
            for model, view in self._views.items()
            if built.get(model.name) != view.fingerprint
        ]

    def rebuild(
        self,
        models: Sequence[ReadModel[Any]],
        rows: Iterable[Mapping[ReadModel[Any], Sequence[Row]]],
        snapshots_kept: Collection[str] = (),
    ) -> None:
        with self._database.writing() as connection:
            self._database.lock_schema(connection)
            outdated = self.outdated_models()
            for model in sorted(models, key=attrgetter("name")):
                table = self._views[model].table
                if model in outdated:
                    table.drop(connection, checkfirst=True)
                table.create(connection, checkfirst=True)
                self._database.lock(connection, table)
                connection.execute(delete(table))
            self.events.lock(connection)
            is_kept = self._database.among(schema.snapshots.c.stream, "ids")
            kept = {"ids": self._database.listed(snapshots_kept)}
            connection.execute(delete(schema.snapshots).where(is_kept.is_not(True)), kept)
            for batch in rows:
                self._write(connection, batch)
            marks = [(model.name, self._views[model].fingerprint) for model in models]
            self._database.insert(connection, schema.read_models, marks, "replace")

    def back_up(self, file: Path, *, rescue: bool = False) -> list[str]:
        return backups.back_up(self._database, file, rescue)

    def restore(self, file: Path, *, rescue: bool = False) -> list[str]:
        return backups.restore(self._database, file, rescue)

    def identity(self) -> tuple[str, str]:
        engine = self._database.engine
        name = PurePath(engine.url.database or ":memory:").name
        return f"{engine.dialect.name}:{name}", engine.dialect.default_schema_name or "main"

    def close(self) -> None:
        self._database.close()
