"""Publishing a table, and the operator's power to withdraw one."""

import time
from collections.abc import Sequence

import sqlalchemy as sa

from pawspan.engine.notices import Refusal
from pawspan.store import resources
from pawspan.store.database import Row
from pawspan.store.models import life_tables, workspaces


def publish(connection: sa.Connection, workspace_id: str, table_id: str, published: bool) -> None:
    resources.get(connection, life_tables, workspace_id, table_id)
    allowed = life_tables.c.withdrawn_at.is_(None) if published else sa.true()
    change = life_tables.update().where(life_tables.c.id == table_id, allowed)
    if not connection.execute(change.values(published=published)).rowcount:
        detail = "The operator has withdrawn this table, so it cannot be published again."
        raise Refusal("table_withdrawn", detail)


def withdraw(connection: sa.Connection, table_id: str) -> None:
    """Any workspace's table. Its owner keeps it, and cannot publish it again."""
    change = life_tables.update().where(life_tables.c.id == table_id)
    if not connection.execute(change.values(published=False, withdrawn_at=time.time())).rowcount:
        raise Refusal("table_not_found", "There is no such table. See `pawspan tables list`.")


def every(connection: sa.Connection) -> Sequence[Row]:
    """Each published table's id, workspace and document."""
    query = sa.select(life_tables.c.id, workspaces.c.name, life_tables.c.document)
    query = query.select_from(life_tables.join(workspaces)).where(life_tables.c.published)
    return connection.execute(query.order_by(life_tables.c.id)).all()
