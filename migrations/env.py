"""Alembic's entry point. The caller hands it a connection, and commits."""

from alembic import context

from pawspan.store.migrate import is_ours
from pawspan.store.models import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    include_name=is_ours,
    render_as_batch=True,
)
with context.begin_transaction():
    context.run_migrations()
