"""Let the operator withdraw a published table."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("life_tables", sa.Column("withdrawn_at", sa.Double))
