"""Which workers are alive, by the database's clock."""

import sqlalchemy as sa

from pawspan.store.database import clock
from pawspan.store.models import workers


def beat(connection: sa.Connection, worker_id: str) -> None:
    now = clock(connection)
    if not connection.execute(
        workers.update().where(workers.c.id == worker_id).values(beat_at=now)
    ).rowcount:
        connection.execute(workers.delete().where(workers.c.beat_at < now - 86_400))
        connection.execute(workers.insert().values(id=worker_id, beat_at=now))


def alive(connection: sa.Connection, timeout: float) -> set[str]:
    return set(
        connection.scalars(
            sa.select(workers.c.id).where(workers.c.beat_at > clock(connection) - timeout)
        )
    )


def leave(connection: sa.Connection, worker_id: str) -> None:
    connection.execute(workers.delete().where(workers.c.id == worker_id))
