"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_ID = sa.String(64)


def _create_owned(name: str, *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("id", _ID, primary_key=True),
        sa.Column("workspace_id", _ID, sa.ForeignKey("workspaces.id"), nullable=False, index=True),
        sa.Column("created_at", sa.Double, nullable=False),
        *columns,
    )


def upgrade() -> None:
    op.create_table(
        "workspaces",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("name", sa.String(200), nullable=False, unique=True),
        sa.Column("created_at", sa.Double, nullable=False),
    )
    _create_owned(
        "api_keys",
        sa.Column("digest", _ID, nullable=False, unique=True),
        sa.Column("read_only", sa.Boolean, nullable=False),
        sa.Column("revoked_at", sa.Double),
    )
    for name in ("datasets", "diseases", "weight_sets"):
        _create_owned(name, sa.Column("document", sa.JSON, nullable=False))
    _create_owned(
        "life_tables",
        sa.Column("document", sa.JSON, nullable=False),
        sa.Column("dataset_id", _ID, index=True),
        sa.Column("published", sa.Boolean, nullable=False, index=True),
    )
    _create_owned(
        "jobs",
        sa.Column("kind", sa.String(32), nullable=False),
        sa.Column("status", sa.String(16), nullable=False, index=True),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("result", sa.JSON),
        sa.Column("error", sa.JSON),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("worker_id", _ID),
        sa.Column("request_id", _ID),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
    )
    _create_owned(
        "idempotency_keys",
        sa.Column("fingerprint", _ID, nullable=False),
        sa.Column("resource_id", _ID, nullable=False),
    )
    op.create_table(
        "blobs",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("owner_id", _ID, index=True),
        sa.Column("part", sa.String(16), nullable=False),
        sa.Column("touched_at", sa.Double, nullable=False),
    )
    op.create_table(
        "chunks",
        sa.Column("blob_id", _ID, sa.ForeignKey("blobs.id"), primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "workers",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("beat_at", sa.Double, nullable=False),
    )
