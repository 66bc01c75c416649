"""Write the migration that takes the database from the last one to today's models.

python -m scripts.new_migration 0002 "Add a column"
"""

import sys

import sqlalchemy as sa
from alembic import command

from pawspan.store.migrate import alembic_config

if __name__ == "__main__":
    with sa.create_engine("sqlite://").begin() as connection:
        config = alembic_config(connection)
        command.upgrade(config, "head")
        command.revision(config, sys.argv[2], autogenerate=True, rev_id=sys.argv[1])
