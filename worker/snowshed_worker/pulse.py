"""A file that a process without a port touches, for a container's health check to read."""

import contextlib
import os
import time
from pathlib import Path

DEAD_AFTER_SECONDS = 90
_SETTING = "SNOWSHED_PULSE_DIR"


def _path(role: str) -> Path | None:
    folder = os.environ.get(_SETTING)
    return Path(folder, f"snowshed-{role}.pulse") if folder else None


def beat(role: str) -> None:
    if path := _path(role):
        with contextlib.suppress(OSError):  # the health check will say so
            path.touch()


def is_beating(role: str) -> bool:
    path = _path(role)
    return path is not None and path.exists() and time.time() - path.stat().st_mtime < DEAD_AFTER_SECONDS
