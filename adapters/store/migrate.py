"""Creates a store's tables, or brings them up to date."""

from pathlib import Path
from threading import Lock

from sqlalchemy import Connection, column, inspect, select, table

from meterbook.adapters.store.database import Database
from meterbook.adapters.store.schema import REVISION, VERSION_TABLE
from meterbook.domain.errors import StoreError

# Alembic keeps the running migration in module globals, so threads take turns.
_ALEMBIC = Lock()


def migrate(database: Database) -> None:
    with database.reading() as connection:
        if _revision(connection) == REVISION:
            return
    # Importing Alembic takes longer than most commands do.
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    config = Config()
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    with _ALEMBIC, database.writing() as connection:
        database.lock_schema(connection)
        known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        if (found := _revision(connection)) and found not in known:
            raise StoreError(
                f"{database.name} has store format {found}, and this Meterbook reads up to "
                f"{REVISION}. Upgrade Meterbook."
            )
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    return connection.scalar(select(table(VERSION_TABLE, column("version_num"))))
