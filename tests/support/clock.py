import time
from datetime import UTC, datetime
from pathlib import Path


class Clock:
    """Runs at the normal rate from wherever it is set."""

    def __init__(self, folder):
        self.path = Path(folder) / "clock"
        self.path.write_text("0")

    def set(self, moment):
        draft = self.path.with_suffix(".new")
        draft.write_text(str(moment.timestamp() - time.time()))
        draft.replace(self.path)

    def now(self):
        return datetime.fromtimestamp(time.time() + float(self.path.read_text()), UTC)

    @property
    def environment(self):
        return {"TEST_CLOCK_FILE": str(self.path), "PYTHONPATH": str(Path(__file__).parent / "clock_shim")}
