"""Puts Snowshed's clock under a test's control, in every Python process that the test starts."""

import os
import time
from datetime import UTC, datetime
from pathlib import Path

if path := os.environ.get("TEST_CLOCK_FILE"):
    from snowshed import clock

    clock.now = lambda: datetime.fromtimestamp(time.time() + float(Path(path).read_text()), UTC)
