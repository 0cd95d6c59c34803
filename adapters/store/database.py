"""Connections and transactions, and all that differs between SQLite and PostgreSQL."""

import json
import os
import sqlite3
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from math import inf
from pathlib import Path
from threading import RLock, local
from typing import Any, Literal

from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Engine,
    Executable,
    Table,
    any_,
    bindparam,
    case,
    cast,
    create_engine,
    event,
    exc,
    func,
    make_url,
    select,
)
from sqlalchemy.pool import SingletonThreadPool, StaticPool
from sqlalchemy.types import Integer, Numeric, Text, UserDefinedType

from meterbook.domain.errors import ConflictError, InputError, MeterbookError, StoreError

BUSY_SECONDS_MAX = 120
_FRESH_SECONDS = 0.2
_SCHEMA_LOCK = 0x6D65746572  # "meter"
_LOG_LOCK = 0x6D657465
_SQLITE_MIN = (3, 35)  # For RETURNING.
_OF_THE_DATA = ("22", "54")  # A bad value, or one over a limit. Another try would fail again.
# A commit must be on the disk, and a writer that has vanished must not hold the log for hours.
_SESSION = f"""SELECT set_config(name, wanted, false) FROM (VALUES
    ('synchronous_commit', 'off', 'on'), ('lock_timeout', '0', '{BUSY_SECONDS_MAX}s'),
    ('tcp_keepalives_idle', '7200', '60')
) AS own (name, unwanted, wanted) WHERE current_setting(name) = unwanted"""
_RACES = {"23505", "40001", "40P01"}  # Unique violation, serialization failure, deadlock.

Target = str | os.PathLike[str] | Engine


class _Untyped(UserDefinedType[str]):
    cache_ok = True


class Database:
    def __init__(self, target: Target) -> None:
        self._is_own = not isinstance(target, Engine)
        self.engine = target if isinstance(target, Engine) else _engine(os.fspath(target))
        if self.engine.dialect.name not in ("sqlite", "postgresql"):
            raise StoreError(f"the store must be SQLite or PostgreSQL, not {self.engine.name}")
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        if self.is_sqlite and sqlite3.sqlite_version_info < _SQLITE_MIN:
            raise StoreError(f"the store needs SQLite 3.35, and this is {sqlite3.sqlite_version}")
        self.name = str(self.engine.url.database if self.is_sqlite else self.engine.url)
        is_shared = isinstance(self.engine.pool, StaticPool | SingletonThreadPool)
        self._turn: AbstractContextManager[Any] = RLock() if is_shared else nullcontext()
        self._open = local()
        self._is_closed = False

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection; within a transaction of this thread, that transaction's."""
        if connection := getattr(self._open, "connection", None):
            yield connection
            return
        if self._is_closed:
            raise StoreError(f"the store {self.name} is closed")
        try:
            with self._turn, self.engine.connect() as connection:
                self._open.connection = connection
                try:
                    yield connection
                finally:
                    self._open.connection = None
        except exc.DBAPIError as error:
            raise self._translated(error.orig or error) from error
        except (self.engine.dialect.loaded_dbapi.Error, exc.TimeoutError) as error:
            raise self._translated(error) from error
        except UnicodeEncodeError as error:
            text = error.object[max(error.start - 20, 0) : error.end]
            raise InputError(f"{text!a} is not text that the store can hold") from None

    def rows(self, query: Executable, given: Mapping[str, Any] | None = None) -> Sequence[Any]:
        """Text that damage has left invalid is read too, with its bad bytes replaced."""
        with self.reading() as connection:
            try:
                return connection.execute(query, given).all()
            except exc.OperationalError as error:
                if not (self.is_sqlite and "decode to UTF-8" in str(error.orig)):
                    raise
            driver: Any = connection.connection.driver_connection
            usual, driver.text_factory = driver.text_factory, partial(str, errors="replace")
            try:
                return connection.execute(query, given).all()
            finally:
                driver.text_factory = usual

    def writing(self) -> AbstractContextManager[Connection]:
        # The checks under the log's lock must see what others committed meanwhile.
        return self._transaction("READ COMMITTED", "BEGIN IMMEDIATE")

    def frozen(self) -> AbstractContextManager[object]:
        if getattr(self._open, "connection", None):
            return nullcontext()
        return self._transaction("REPEATABLE READ", "BEGIN")

    @contextmanager
    def _transaction(self, postgresql_level: str, sqlite_begin: str) -> Iterator[Connection]:
        with self.reading() as connection:
            if not self.is_sqlite:
                connection.execution_options(isolation_level=postgresql_level)
            with connection.begin():
                driver: Any = connection.connection.driver_connection
                if self.is_sqlite and not driver.in_transaction:
                    connection.exec_driver_sql(sqlite_begin)
                yield connection

    def lock(self, connection: Connection, table: Table) -> None:
        """Keep other writers off a table until the commit. SQLite has only one writer anyway."""
        if not self.is_sqlite:
            connection.exec_driver_sql(f"LOCK TABLE {table.name} IN EXCLUSIVE MODE")

    def lock_log(self, connection: Connection, table: Table) -> None:
        """Not the table's own lock, for which every commit would wait while it is vacuumed."""
        if not self.is_sqlite:
            key = f"{_LOG_LOCK}, '{table.name}'::regclass::oid::int"
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({key})")

    def lock_schema(self, connection: Connection) -> None:
        if not self.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_SCHEMA_LOCK)))

    def among(self, column: ColumnElement[Any], name: str) -> ColumnElement[bool]:
        """`column IN` one parameter, which `listed` gives, so that a set may be of any size."""
        if self.is_sqlite:
            return column.in_(
                select(func.json_each(bindparam(name, type_=Text)).table_valued("value"))
            )
        # The parameter has no type: a cast from text would be made anew for every row.
        return column == any_(bindparam(name, type_=_Untyped()))

    def sums_of_money(self, column: ColumnElement[Any]) -> Sequence[ColumnElement[Any]]:
        """Parts that add up to the exact sum of amounts that are stored as text."""
        if not self.is_sqlite:
            return [func.sum(cast(column, Numeric))]
        # SQLite would add floats, so the whole units and four places are added as integers.
        after_point = func.substr(column, func.instr(column.concat("."), ".") + 1)
        places = cast(func.substr(after_point.concat("0000"), 1, 4), Integer)
        signed = case((column.startswith("-"), -places), else_=places)
        return [func.sum(cast(column, Integer)), cast(func.sum(signed), Text).concat("E-4")]

    def listed(self, texts: Collection[str]) -> str:
        if self.is_sqlite:
            return json.dumps(list(texts))
        # As an array's literal, which is far quicker to send than a list.
        storable = (t.replace("\\", "\\\\").replace('"', '\\"') for t in texts if "\0" not in t)
        return "{" + ",".join([f'"{text}"' for text in storable]) + "}"

    def insert(
        self,
        connection: Connection,
        table: Table,
        rows: Sequence[Sequence[Any]],
        existing: Literal["refuse", "keep", "replace"] = "refuse",
    ) -> None:
        """Insert rows that hold every column, in order, as the driver's own types."""
        if not rows:
            return
        names = [f'"{column.name}"' for column in table.columns]
        into = f"{table.name} ({', '.join(names)})"
        if existing == "refuse" and self.engine.dialect.driver == "psycopg":
            driver: Any = connection.connection.driver_connection
            with driver.cursor() as cursor, cursor.copy(f"COPY {into} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            return
        marks = ", ".join(["?" if self.is_sqlite else "%s"] * len(names))
        updates = ", ".join(f"{name} = excluded.{name}" for name in names[1:] or names)
        ending = {
            "refuse": "",
            "keep": " ON CONFLICT DO NOTHING",
            "replace": f" ON CONFLICT ({names[0]}) DO UPDATE SET {updates}",
        }[existing]
        if existing == "replace" and not self.is_sqlite and len(rows) > 1:
            # One statement for all, where the driver would send one for each row.
            cells = (
                f"(r ->> {at})::{'bigint' if isinstance(column.type, Integer) else 'text'}"
                for at, column in enumerate(table.columns)
            )
            source = f"SELECT {', '.join(cells)} FROM jsonb_array_elements(%s::jsonb) r"
            listed = json.dumps(rows, ensure_ascii=False)
            connection.exec_driver_sql(f"INSERT INTO {into} {source}{ending}", (listed,))
            return
        connection.exec_driver_sql(f"INSERT INTO {into} VALUES ({marks}){ending}", list(rows))

    def close(self) -> None:
        self._is_closed = True
        if self._is_own:
            self.engine.dispose()

    def _translated(self, error: BaseException) -> MeterbookError:
        state = getattr(error, "sqlstate", None) or getattr(error, "pgcode", None)
        cause = " ".join(str(error).split())
        if isinstance(error, sqlite3.IntegrityError) or state in _RACES:
            return ConflictError(cause)
        if str(state).startswith(_OF_THE_DATA):
            return InputError(f"the store cannot hold a value: {cause}")
        return StoreError(f"the store {self.name} failed: {cause}")


def _engine(target: str) -> Engine:
    if not target:
        raise StoreError("the store's name is empty. Give a path or a URL.")
    try:
        url = make_url(target) if "://" in target else URL.create("sqlite", database=target)
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() == "postgresql":
            return _postgresql_engine(url)
    except ImportError:
        raise StoreError(
            'PostgreSQL needs its driver. In the checkout, run: pip install ".[postgres]"'
        ) from None
    except (exc.ArgumentError, ValueError):
        raise StoreError("the store's URL is not like postgresql://user@host/database") from None
    if url.drivername not in ("sqlite", "sqlite+pysqlite"):
        raise StoreError(f"the store must be SQLite or PostgreSQL, not {url.drivername}")
    in_memory = url.database in (None, "", ":memory:")
    if not in_memory and not Path(url.database or "").parent.is_dir():
        raise StoreError(f"the folder of the store {url.database} does not exist. Create it first.")
    engine = create_engine(
        url,
        connect_args={"timeout": BUSY_SECONDS_MAX, "check_same_thread": False},
        **({"poolclass": StaticPool} if in_memory else {}),
    )
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _postgresql_engine(url: URL) -> Engine:
    """A lone read takes one trip: it opens no transaction, and a busy connection is not pinged."""
    engine = create_engine(url, isolation_level="AUTOCOMMIT", client_encoding="utf8")

    @event.listens_for(engine, "connect")
    def prepare(driver: Any, _: object) -> None:
        if (encoding := driver.info.parameter_status("server_encoding")) != "UTF8":
            raise StoreError(f"the database {url.database} is in {encoding}. Create one in UTF8.")
        with driver.cursor() as cursor:
            cursor.execute(_SESSION)

    @event.listens_for(engine, "checkin")
    def note_time(_: object, record: Any) -> None:
        record.info["used"] = time.monotonic()

    @event.listens_for(engine, "checkout")
    def ping(driver: Any, record: Any, _: object) -> None:
        if time.monotonic() - record.info.get("used", inf) > _FRESH_SECONDS:
            try:
                engine.dialect.do_ping(driver)
            except engine.dialect.loaded_dbapi.Error as error:
                raise exc.InvalidatePoolError from error

    return engine


def _prepare_sqlite(driver: sqlite3.Connection, _: object) -> None:
    # Changing the journal mode does not wait for a busy database, as other statements do.
    deadline = time.monotonic() + BUSY_SECONDS_MAX
    while True:
        try:
            driver.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    driver.execute("PRAGMA synchronous = FULL")
    # A chunk's pages fit the cache, and are not copied out of the WAL at each commit.
    driver.execute("PRAGMA cache_size = -32768")
    driver.execute("PRAGMA wal_autocheckpoint = 4000")
    driver.execute("PRAGMA fullfsync = ON")  # On macOS a plain sync stops at the drive's cache.
