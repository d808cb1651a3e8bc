"""Jobs, their requests and results, and studies."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_studies()
    _create_jobs()
    for name in ("requests", "results"):
        job = sa.ForeignKey("jobs.serial", name=f"{name}_job", ondelete="CASCADE")
        op.create_table(
            name,
            sa.Column("job", SERIAL, job, primary_key=True),
            sa.Column("body", sa.LargeBinary, nullable=False),
        )


def _create_studies() -> None:
    op.create_table(
        "studies",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("has_next_stage", sa.Boolean, nullable=False),
        sa.Column("job_count", sa.Integer, nullable=False),
        sa.Column("cancelled", sa.Boolean, nullable=False),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("fingerprint", sa.Text),
        sa.Column("request", sa.LargeBinary, nullable=False),
    )
    _partial_index("studies_by_key", "studies", ["owner", "idempotency_key"], "idempotency_key IS NOT NULL", True)
    op.create_index("studies_by_stage", "studies", ["has_next_stage", "created_at"])


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("serial", SERIAL, primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("task", sa.Text),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("label", sa.Text),
        sa.Column("method", sa.Text),
        sa.Column("priority", sa.Integer, nullable=False),
        sa.Column("time_limit_ms", sa.BigInteger, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("run", sa.Integer, nullable=False),
        sa.Column("needs_kernels", sa.Boolean, nullable=False),
        sa.Column("cancel_requested", sa.Boolean, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("expires_at", TIME),
        sa.Column("started_at", TIME),
        sa.Column("finished_at", TIME),
        sa.Column("progress", sa.LargeBinary),
        sa.Column("error", sa.Text),
        sa.Column("study_id", sa.Text, sa.ForeignKey("studies.id", name="jobs_study", ondelete="CASCADE")),
        sa.Column("position", sa.Integer),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("fingerprint", sa.Text),
    )
    op.create_index("jobs_by_id", "jobs", ["id"], unique=True)
    op.create_index("jobs_by_owner", "jobs", ["owner", "serial"])
    op.create_index("jobs_by_state", "jobs", ["state", "owner", "serial"])
    _partial_index("jobs_by_label", "jobs", ["owner", "label", "serial"], "label IS NOT NULL")
    _partial_index("jobs_by_study", "jobs", ["study_id", "position"], "study_id IS NOT NULL", True)
    _partial_index("jobs_by_key", "jobs", ["owner", "idempotency_key"], "idempotency_key IS NOT NULL", True)
    _partial_index("jobs_by_end", "jobs", ["finished_at"], "finished_at IS NOT NULL AND study_id IS NULL")
    _partial_index("tasks_by_end", "jobs", ["task", "finished_at"], "task IS NOT NULL")
    _partial_index("jobs_by_expiry", "jobs", ["expires_at"], "state = 'queued' AND expires_at IS NOT NULL")
    _partial_index("jobs_in_line", "jobs", ["state", sa.text("priority DESC"), "serial"], "state = 'queued'")


def _partial_index(name: str, table: str, columns: list, where: str, unique: bool = False) -> None:
    op.create_index(name, table, columns, unique=unique, sqlite_where=sa.text(where), postgresql_where=sa.text(where))
