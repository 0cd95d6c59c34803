import os
from contextlib import closing, contextmanager
from uuid import uuid4

import pytest
import sqlalchemy
from hypothesis import Phase, settings

from meterbook import Meterbook
from meterbook.adapters.workers.own_process import collect_rarely
from support.clock import Clock
from support.depth import depth
from support.files import Files
from support.listener import listening
from support.memory import Memory
from support.processes import lacking

# Shrinking a failure through whole stores takes minutes, so it is left out.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=depth(25, 150),
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")

# Tests' frames are tiny, so polars' threads would only wait for one another.
os.environ.setdefault("POLARS_MAX_THREADS", "1")
collect_rarely()

# A developer's own mail server must never get a test's mails.
for name in ("METERBOOK_SMTP", "METERBOOK_SMTP_PASSWORD", "METERBOOK_MAIL_FROM"):
    os.environ.pop(name, None)

POSTGRES = os.environ.get("METERBOOK_TEST_POSTGRES", "postgresql://postgres@127.0.0.1/postgres")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Properties are `deep` without saying so, and so is what only the full depth runs."""
    for item in items:
        is_property = getattr(getattr(item, "obj", None), "is_hypothesis_test", False)
        if is_property or item.get_closest_marker("full_only"):
            item.add_marker("deep")


def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests wait for a server or a disk."""
    return min((os.cpu_count() or 1) + 1, 8)


@pytest.fixture(scope="session")
def postgres_server():
    url = sqlalchemy.make_url(POSTGRES).set(drivername="postgresql+psycopg")
    engine = sqlalchemy.create_engine(url, isolation_level="AUTOCOMMIT")
    try:
        engine.connect().close()
    except sqlalchemy.exc.OperationalError:
        lacking("no PostgreSQL server; name one in METERBOOK_TEST_POSTGRES")
    yield engine
    engine.dispose()


@contextmanager
def empty_schema(server):
    schema = f"meterbook_test_{uuid4().hex}"
    with server.connect() as connection:
        connection.exec_driver_sql(f"CREATE SCHEMA {schema}")
        url = server.url.update_query_dict({"options": f"-csearch_path={schema}"})
        yield url.render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP SCHEMA {schema} CASCADE")


@pytest.fixture
def bare_postgres_url(postgres_server):
    """A schema without tables, which goes when the test ends."""
    with empty_schema(postgres_server) as url:
        yield url


@pytest.fixture(scope="session")
def postgres_store(postgres_server):
    with empty_schema(postgres_server) as url:
        Meterbook.open(url).close()
        engine = sqlalchemy.create_engine(url)
        tables = set(sqlalchemy.inspect(engine).get_table_names())
        yield url, engine, tables - {"meterbook_schema_version", "meterbook_read_models"}
        engine.dispose()


@pytest.fixture
def postgres_url(postgres_store):
    """An empty store. Emptying one is far quicker than making its tables again."""
    url, engine, tables = postgres_store
    with engine.begin() as connection:
        connection.exec_driver_sql("; ".join(f"DELETE FROM {each}" for each in tables))
    return url


@pytest.fixture(params=["sqlite", "postgresql"])
def store_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'book.db'}"
    return request.getfixturevalue("postgres_url")


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def stored_book(store_url, clock, tmp_path):
    """A book on each of the two databases."""
    with Meterbook.open(
        store_url, actor="tester", clock=clock, outbox=tmp_path / "outbox"
    ) as opened:
        yield opened


@pytest.fixture(scope="session")
def memory():
    with closing(Memory()) as shared:
        yield shared


@pytest.fixture(scope="session")
def empty_store(memory):
    """Copying it is several times quicker than making its tables again."""
    Meterbook.open(memory.load()).close()
    return memory.connection.serialize()


@pytest.fixture
def memory_engine(memory, empty_store):
    return memory.load(empty_store)


@pytest.fixture
def book(memory_engine, clock, tmp_path):
    """A book in memory, for rules that do not depend on the database."""
    with Meterbook.open(
        memory_engine, actor="tester", clock=clock, outbox=tmp_path / "outbox"
    ) as opened:
        yield opened


@pytest.fixture
def web(memory_engine, clock):
    """A client of the HTTP application, with its `book`. Webhooks may go to loopback."""
    from support.web import client_for

    with client_for(memory_engine, clock, ["127.0.0.1"]) as client:
        yield client


@pytest.fixture
def listener():
    with listening() as server:
        yield server


@pytest.fixture
def sql(store_url):
    """Runs a statement on the store behind Meterbook's back."""
    engine = sqlalchemy.create_engine(store_url)

    def run(statement, **parameters):
        with engine.begin() as connection:
            result = connection.execute(sqlalchemy.text(statement), parameters)
            return result.all() if result.returns_rows else result.rowcount

    yield run
    engine.dispose()


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)
