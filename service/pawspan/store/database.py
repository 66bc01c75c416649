"""Connecting to SQLite or PostgreSQL, and what differs between them."""

import errno
import secrets
import sqlite3
import time
from typing import Any, TypeAlias

import sqlalchemy as sa

from pawspan.settings import Settings

Row: TypeAlias = sa.Row[*tuple[Any, ...]]

UNAVAILABLE = (
    sa.exc.OperationalError,
    sa.exc.InterfaceError,
    sa.exc.InternalError,
    sa.exc.TimeoutError,
)
"""The errors of a database that is down, full or read-only."""


def is_disk_full(error: Exception) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def connect(settings: Settings) -> sa.Engine:
    url = sa.make_url(settings.url)
    if url.get_backend_name() == "sqlite":
        settings.folder()
        engine = sa.create_engine(url, hide_parameters=True, max_overflow=40)
        sa.event.listen(engine, "connect", _prepare_sqlite)
        return engine
    return sa.create_engine(
        url.set(drivername="postgresql+psycopg"),
        hide_parameters=True,
        pool_pre_ping=True,
        pool_timeout=10,
        connect_args={"connect_timeout": 5, "tcp_user_timeout": 15_000},
    )


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    # A write takes its lock at once, since upgrading a read lock can fail without waiting.
    connection.isolation_level = "IMMEDIATE"
    for pragma in (
        "busy_timeout = 30000",
        "foreign_keys = ON",
        "synchronous = FULL",
        "secure_delete = ON",
    ):
        connection.execute(f"PRAGMA {pragma}")


def clock(connection: sa.Connection) -> sa.ColumnElement[float]:
    """The time by the database's clock, which all machines share."""
    if connection.dialect.name == "sqlite":
        return sa.literal_column("((julianday('now') - 2440587.5) * 86400)", sa.Double)
    return sa.literal_column("extract(epoch FROM clock_timestamp())::float8", sa.Double)


def new_id(prefix: str) -> str:
    """An id that cannot be guessed, and that sorts by the time it was made."""
    return f"{prefix}_{time.time_ns() // 1000:014x}{secrets.token_hex(8)}"
