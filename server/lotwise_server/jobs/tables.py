"""Our tables in the job database. Any change to them, or to the workflow's arguments, needs a new FORMAT_VERSION.

It also needs a migration, in `database._prepare`: tests/compatibility opens a database of every release.
"""

import sqlalchemy as sa

FORMAT_VERSION = 1

METADATA = sa.MetaData()


def _job_id() -> sa.Column[str]:
    return sa.Column("job_id", sa.Text, sa.ForeignKey("lotwise_jobs.id", ondelete="CASCADE"), primary_key=True)


FORMAT = sa.Table("lotwise_format", METADATA, sa.Column("version", sa.Integer, nullable=False))

JOBS = sa.Table(
    "lotwise_jobs",
    METADATA,
    sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),  # the order of lists
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("request_id", sa.Text, unique=True),
    sa.Column("digest", sa.LargeBinary, nullable=False),  # of the request, to tell a repeat from a clash
    sa.Column("priority", sa.Integer, nullable=False),
    sa.Column("labels", sa.JSON, nullable=False),
    sa.Column("final_only", sa.Boolean, nullable=False),
    sa.Column("state", sa.Integer, nullable=False, index=True),
    sa.Column("revision", sa.Integer, nullable=False, default=0),  # rises with each change that watchers are sent
    sa.Column("turn", sa.Integer, nullable=False, default=0),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("worker", sa.Text),
    sa.Column("cancelling", sa.Boolean, nullable=False, default=False),  # its worker is asked for a last plan
    sa.Column("submitted_at", sa.Double, nullable=False),  # moments are seconds since 1970
    sa.Column("started_at", sa.Double),
    sa.Column("ended_at", sa.Double, index=True),
    sa.Column("elapsed", sa.Double, nullable=False, default=0),
    sa.Column("stop_reason", sa.Integer, nullable=False, default=0),
    sa.Column("error", sa.Text, nullable=False, default=""),
    sa.Column("summary", sa.LargeBinary),  # a Solution without its lists
)

# Large values have tables of their own, since SQLite rewrites a whole row to change one column.
REQUESTS = sa.Table("lotwise_requests", METADATA, _job_id(), sa.Column("request", sa.LargeBinary, nullable=False))
SOLUTIONS = sa.Table("lotwise_solutions", METADATA, _job_id(), sa.Column("solution", sa.LargeBinary, nullable=False))

LABELS = sa.Table(  # the index of JOBS.labels
    "lotwise_labels",
    METADATA,
    _job_id(),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
    sa.Index("ix_lotwise_labels", "name", "value"),
)

WORKERS = sa.Table(
    "lotwise_workers",
    METADATA,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("beats", sa.BigInteger, nullable=False),  # a count, so that hosts need not agree on the time
    sa.Column("timeout", sa.Double, nullable=False),
)
