"""Procrastinate's queue, on Postgres only.

This installs the schema of the pinned release. To move the pin, first replace `get_schema()` here with that
release's own migration files up to 03.04.00, then add a revision that applies the later ones.
"""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    connection = op.get_bind()
    if connection.dialect.name == "postgresql":
        from procrastinate.schema import SchemaManager

        connection.exec_driver_sql(SchemaManager.get_schema().replace("%", "%%"))
