"""What the engine asks of a snow model."""

from dataclasses import dataclass
from typing import Protocol

from snowshed.arrays import Floats
from snowshed.engine.conditions import Conditions
from snowshed.engine.fleet import Fleet
from snowshed.engine.state import Variables


@dataclass(frozen=True)
class Cover:
    """Series shaped (array, member, time), and the variables as they stand after the last hour."""

    coverage: Floats
    front_loss: Floats
    variables: Variables


class SnowModel(Protocol):
    version: int
    """Raised whenever the same inputs would give other results."""

    def start(self, fleet: Fleet, coverage: Floats) -> Variables:
        """Variables for arrays of which only the coverage is known."""

    def run(self, fleet: Fleet, conditions: Conditions, variables: Variables) -> Cover:
        """Go through the hours. Cutting them into several runs must give the same result."""
