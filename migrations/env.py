"""Alembic's entry point. The caller hands it a connection, and commits."""

from alembic import context

from pawspan.store.models import metadata


def _is_ours(name: str | None, kind: str, _parents: object) -> bool:
    """On SQLite, the job queue keeps its own tables beside ours."""
    return kind != "table" or name in metadata.tables


context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    include_name=_is_ours,
    render_as_batch=True,
)
with context.begin_transaction():
    context.run_migrations()
