"""The connection to the job database, SQLite or PostgreSQL, and what its failures mean to a caller."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar
from urllib.parse import quote

import platformdirs
import psycopg
import sqlalchemy as sa
from google.rpc import code_pb2

from lotwise_server.jobs.tables import FORMAT, FORMAT_VERSION, METADATA
from lotwise_server.logs import damped, keep_secret
from lotwise_server.refusal import Refusal, fault, invalid
from lotwise_server.settings import SettingError

THREADS = 6
OLDEST_SQLITE = (3, 35)  # the first with RETURNING
CREATION_LOCK = 0x6C6F7477  # any number that other applications are unlikely to lock

P = ParamSpec("P")
R = TypeVar("R")

_HOLD_FORMAT = FORMAT.update().where(FORMAT.c.version == FORMAT_VERSION).values(version=FORMAT_VERSION)

_UNTRANSLATABLE = (
    "The job database's encoding is not UTF-8, and lacks a character of this id or label. "
    "Leave that out, or give the server a database that was created with ENCODING 'UTF8'."
)

logger = damped(logging.getLogger(__name__))


class DatabaseDown(Refusal):
    """The transaction may or may not have been committed."""


class Recovering(DatabaseDown):
    """PostgreSQL is running, but takes no writes yet."""


class Database:
    def __init__(self, url: str) -> None:
        """Connects, and creates our tables or checks their version."""
        address = _parse(url) if url else _default()
        self.name = address.set(query={}).render_as_string(hide_password=True)
        self.engine = _sqlite(address) if address.drivername == "sqlite" else _postgres(address)
        self._threads = ThreadPoolExecutor(THREADS, "database")
        try:
            with self.engine.begin() as connection:
                self._require_sound(connection)
                _prepare(connection)
        except sa.exc.DBAPIError as error:
            raise self._failure_to_open(error) from None
        finally:
            self.engine.dispose()  # an attempt that has failed must leave no connection open

    def _require_sound(self, connection: sa.Connection) -> None:
        if connection.dialect.name == "sqlite":
            if (finding := connection.exec_driver_sql("PRAGMA quick_check(1)").scalar()) != "ok":
                raise SettingError(self._damaged(" ".join(str(finding).split())))
        elif connection.scalar(sa.select(sa.func.pg_is_in_recovery())):
            raise Recovering(code_pb2.UNAVAILABLE, f"The database {self.name} is in recovery, or is a standby.")

    def _failure_to_open(self, error: sa.exc.DBAPIError) -> Exception:
        text = f"Cannot use the database {self.name}: {_cause(error)}"
        if self.engine.dialect.name == "sqlite":  # no waiting will mend it
            return SettingError(self._damaged(_cause(error)) if _is_damage(error) else text)
        return (Recovering if _is_starting(self.engine.url) else DatabaseDown)(code_pb2.UNAVAILABLE, text)

    def _damaged(self, finding: str) -> str:
        advice = "Restore it from a backup, or move it away to start with no jobs."
        return f"Cannot use the database {self.name}: the file is corrupt ({finding}). {advice}"

    async def run(self, work: Callable[Concatenate[sa.Connection, P], R], *args: P.args, **kwargs: P.kwargs) -> R:
        """Does the work in one transaction, off the event loop."""

        def transact() -> R:
            with self.engine.begin() as connection:
                return work(connection, *args, **kwargs)

        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, transact)
        except (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError, sa.exc.TimeoutError) as error:
            logger.warning("The job database failed", extra={"cause": _cause(error)})
            raise _refusal_for(getattr(error, "orig", None)) from None
        except sa.exc.DatabaseError as error:
            if isinstance(error.orig, psycopg.errors.UntranslatableCharacter):
                raise invalid([fault("malformed", "", _UNTRANSLATABLE)]) from None
            if not _is_damage(error):
                raise
            logger.error(self._damaged(_cause(error)))
            raise DatabaseDown(
                code_pb2.UNAVAILABLE, "The job database is corrupt. The server's log names it."
            ) from None

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.engine.dispose()


def hold_format(connection: sa.Connection) -> None:
    """Takes the one lock that all submissions share, and notices if a newer lotwise has changed the format."""
    if not connection.execute(_HOLD_FORMAT).rowcount:
        raise Refusal(code_pb2.UNAVAILABLE, "A newer lotwise has upgraded the job database. Upgrade this server.")


def storable(connection: sa.Connection, text: str) -> str:
    """Escapes what a database that is not UTF-8 may be unable to hold."""
    if text.isascii() or connection.dialect.name == "sqlite":
        return text
    is_unicode = connection.exec_driver_sql("SHOW server_encoding").scalar() in ("UTF8", "SQL_ASCII")
    return text if is_unicode else text.encode("ascii", "backslashreplace").decode()


def _prepare(connection: sa.Connection) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(CREATION_LOCK)))
    if not sa.inspect(connection).has_table(FORMAT.name):
        METADATA.create_all(connection)
        connection.execute(FORMAT.insert().values(version=FORMAT_VERSION))
    version = connection.execute(sa.select(FORMAT.c.version)).scalar_one()
    if version > FORMAT_VERSION:
        raise SettingError(
            f"The job database has format {version}, from a newer lotwise; this one reads format {FORMAT_VERSION}. "
            "Upgrade lotwise, or give another --database."
        )


def _default() -> sa.URL:
    folder = Path(platformdirs.user_data_dir("lotwise", appauthor=False))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise SettingError(f"Cannot create {folder} for the jobs: {error.strerror}. Give --database.") from None
    return sa.URL.create("sqlite", database=str(folder / "jobs.sqlite"))


def _parse(url: str) -> sa.URL:
    """No message here quotes the URL, which may hold a password."""
    try:
        address = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        address = sa.URL.create("unknown")
    if address.drivername == "sqlite" and address.database not in (None, "", ":memory:") and not address.host:
        return address.set(database=str(Path(address.database or "").expanduser()))
    if address.drivername not in ("postgresql", "postgres", "postgresql+psycopg") or not address.database:
        raise SettingError("--database must be sqlite:///PATH or postgresql://USER@HOST/DATABASE.")
    if "@" in f"{address.host}{address.database}":
        raise SettingError("--database has an @ in its password. Write it as %40, and a / as %2F.")
    for password in (address.password, *address.normalized_query.get("password", ())):
        keep_secret(password or "")
        keep_secret(quote(password or "", safe=""))
    return address.set(drivername="postgresql+psycopg")


def _sqlite(address: sa.URL) -> sa.Engine:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise SettingError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and jobs need {OLDEST_SQLITE[0]}.{OLDEST_SQLITE[1]} or "
            "later. Use a Python with a newer SQLite, or a server whose --database is PostgreSQL."
        )
    # As DBOS sets up its own: writers queue for the lock when they begin, and so never deadlock.
    engine = sa.create_engine(
        address, connect_args={"isolation_level": "IMMEDIATE", "timeout": 30}, pool_size=10, hide_parameters=True
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _postgres(address: sa.URL) -> sa.Engine:
    defaults = {
        "connect_timeout": "5",
        "keepalives_idle": "10",
        "keepalives_interval": "5",
        "tcp_user_timeout": "30000",
    }
    address = address.set(query={**defaults, "application_name": "lotwise", **address.query})
    address = address.update_query_dict({"client_encoding": "utf8"})  # or SQL_ASCII gives bytes for text
    engine = sa.create_engine(address, pool_size=5, max_overflow=10, pool_pre_ping=True, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.execute("SET idle_in_transaction_session_timeout = '60s'")  # a frozen process must not hold locks
        connection.commit()

    return engine


def _is_starting(address: sa.URL) -> bool:
    """Asks libpq, since the server's own words depend on its language."""
    uri = address.set(drivername="postgresql").render_as_string(hide_password=False)
    return psycopg.pq.PGconn.ping(uri.encode()) == psycopg.pq.Ping.REJECT


def _is_damage(error: sa.exc.DBAPIError) -> bool:
    return getattr(error.orig, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))


def _cause(error: Exception) -> str:
    return str(getattr(error, "orig", error)).strip().partition("\n")[0]


def _refusal_for(error: object) -> DatabaseDown:
    if getattr(error, "sqlite_errorname", "") == "SQLITE_FULL" or getattr(error, "sqlstate", "") == "53100":
        return DatabaseDown(code_pb2.RESOURCE_EXHAUSTED, "The disk of the job database is full.")
    return DatabaseDown(code_pb2.UNAVAILABLE, "The job database cannot be read or written. The server's log says why.")
