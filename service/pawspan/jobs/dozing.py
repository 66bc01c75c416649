"""Keeping an idle worker cheap.

DBOS cannot be woken, and each of its polls takes over 2 ms. So the thread that polls our queue is
held where it asks for a connection, while a far cheaper query finds no unfinished job. If DBOS
renames that thread, it simply polls all the time.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import sleep
from typing import Any

import psycopg
import sqlalchemy as sa

from pawspan.jobs.queue import QUEUE
from pawspan.store import job_rows

_POLLER = f"queue-worker-{QUEUE}"
_GLANCE_SECONDS = 0.07
_GLANCES = 70  # then DBOS polls anyway, for the workflows of jobs that were cancelled in the queue


def dozing(engine: sa.Engine) -> sa.Engine:
    """The same pool of connections, for DBOS."""
    shared = engine.execution_options()

    @sa.event.listens_for(shared, "engine_connect")
    def doze(connection: sa.Connection) -> None:
        if threading.current_thread().name != _POLLER:
            return
        driver: Any = connection.connection.driver_connection  # SQLAlchemy would triple the cost
        with _outside_transactions(driver):
            for _ in range(_GLANCES):
                if driver.execute(job_rows.ANY_UNFINISHED).fetchall():
                    return
                sleep(_GLANCE_SECONDS)

    return shared


@contextmanager
def _outside_transactions(driver: Any) -> Iterator[None]:
    """SQLite begins none for a read."""
    if not isinstance(driver, psycopg.Connection):
        yield
        return
    driver.autocommit = True
    try:
        yield
    finally:
        if not driver.closed:
            driver.autocommit = False
