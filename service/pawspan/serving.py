"""Starting up: the migrations, the first key, and the worker that `pawspan serve` keeps alive."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa
import structlog
from alembic.util import CommandError
from dbos import DBOS

from pawspan.engine.notices import Refusal
from pawspan.settings import Settings
from pawspan.store import database, keys, migrate

log = structlog.get_logger()
FIRST_WORKSPACE = "default"
_OWN_GROUP: dict[str, Any] = {"process_group": 0}
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}


def open_database(settings: Settings) -> sa.Engine:
    """Connect, and bring our tables and the queue's up to date."""
    try:
        engine = database.connect(settings)
        with migrate.sole_starter(engine):
            migrate.upgrade(engine)
            DBOS.migrate(engine.url.render_as_string(hide_password=False))
    except (*database.UNAVAILABLE, sa.exc.DatabaseError) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        if "permission denied" in cause or "no schema has been selected" in cause:
            cause += ". Make this user the owner of the database and of its schema `public`."
        raise Refusal("database_unavailable", f"The database cannot be used: {cause}") from None
    except CommandError as error:
        detail = f"The database was made by a newer pawspan, or by something else: {error}"
        raise Refusal("database_too_new", detail) from None
    return engine


def ensure_first_key(engine: sa.Engine, settings: Settings) -> str | None:
    """Store the configured key. With none, and none stored, make one, save it and return it."""
    with migrate.sole_starter(engine), engine.begin() as connection:
        if settings.api_key is not None:
            keys.create_key(
                connection, FIRST_WORKSPACE, key=settings.api_key.get_secret_value().strip()
            )
        if keys.list_keys(connection):
            return None
        key = keys.create_key(connection, FIRST_WORKSPACE)
        path = settings.folder() / "api-key"
        path.unlink(missing_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(key + "\n")
        return key


@contextmanager
def supervised_worker() -> Iterator[None]:
    """Keep one worker process running. If we die, its standard input closes and it stops."""
    stop = threading.Event()

    def supervise() -> None:
        command = [sys.executable, "-P", "-m", "pawspan", "worker", "--until-stdin-closes"]
        while not stop.is_set():
            # In a process group of its own, so that Ctrl-C reaches us alone. A new session would
            # do that too, but Linux then schedules it apart and ignores its lower priority.
            with subprocess.Popen(command, stdin=subprocess.PIPE, **_OWN_GROUP) as worker:
                while worker.poll() is None and not stop.wait(0.1):
                    pass
                if stop.is_set():
                    try:  # this closes its input. On Windows, `terminate` would kill it outright
                        worker.communicate(timeout=5)
                    except subprocess.TimeoutExpired:
                        worker.kill()
                    return
            log.warning("worker_died", status=worker.returncode)
            stop.wait(0.5)

    thread = threading.Thread(target=supervise, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
