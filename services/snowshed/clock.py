"""The only place that asks what time it is. Leases and retries use the database's clock instead."""

from datetime import UTC, datetime


def now() -> datetime:
    return datetime.now(UTC)
