"""Meter readings, for a whole plant or for one array."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from snowshed import clock
from snowshed.engine.observed import LONGEST_USEFUL_READING_SECONDS, WHOLE_PLANT, Evidence
from snowshed.errors import InvalidInput
from snowshed.observations import readings
from snowshed.plants.spec import Plant
from snowshed.timeline import iso
from snowshed.weather.files.combine import require_named_columns
from snowshed.weather.files.options import ReadOptions
from snowshed.weather.files.reader import Reading, read_series
from snowshed.weather.files.report import Report
from snowshed.weather.samples import Samples

KIND = "production"
COLUMNS = ("ac_power_kw", "curtailed")
# Bifacial modules over snow, in cloud-edge light, stay under this.
_MOST_OUTPUT_PER_DC_KW = 2.0
_CLOCK_SKEW = timedelta(minutes=10)


@dataclass(frozen=True)
class Production:
    """One meter's readings. ``curtailed`` has a 0 or a 1 for each."""

    meter: str
    power: Samples
    curtailed: Samples
    report: Report

    @property
    def evidence(self) -> Evidence:
        return Evidence({self.meter: self.power}, {self.meter: self.curtailed})


def max_power_kw(plant: Plant, array: str | None) -> float:
    found = plant.require_array(array)
    return _MOST_OUTPUT_PER_DC_KW * (found.dc_capacity_kw if found else plant.dc_capacity_kw)


def read(data: bytes, plant: Plant, options: ReadOptions, array: str | None = None, name: str = "") -> Production:
    limit = max_power_kw(plant, array)
    reading = read_series(data, COLUMNS, options, name=name, plant_zone=plant.zone, max_power_kw=limit)
    require_named_columns([reading], options, COLUMNS)
    return from_reading(reading, array)


def from_reading(reading: Reading, array: str | None) -> Production:
    if "ac_power_kw" not in reading.series:
        raise InvalidInput(
            "No readings of power or energy were found. Name their column with --column.", source=reading.report.file
        )
    power, report = reading.series["ac_power_kw"], reading.report
    flags = reading.series.get("curtailed", Samples.of([]))
    held_back = power.overlaps(flags[flags.value > 0])
    if power.step_seconds > LONGEST_USEFUL_READING_SECONDS:
        report = replace(report, notes=[*report.notes, "Readings over an hour long are not learned from or scored."])
    return Production(array or WHOLE_PLANT, power, replace(power, value=held_back.astype(np.float64)), report)


def refuse_the_future(production: Production) -> None:
    now = clock.now()
    if production.power.start[-1] > (now + _CLOCK_SKEW).timestamp():
        raise InvalidInput(
            f"The readings run to {iso(production.report.end)}, but it is now {iso(now)}. Is the time zone right?"
        )


def save(session: Session, plant_id: UUID, production: Production) -> datetime | None:
    """Returns the time of the first change, if there is one. The plant is locked."""
    refuse_the_future(production)
    series = {f"power:{production.meter}": production.power, f"curtailed:{production.meter}": production.curtailed}
    return readings.save(session, plant_id, KIND, series)


def evidence(session: Session, plant_id: UUID, start: datetime, end: datetime) -> Evidence:
    by_kind: dict[str, dict[str, Samples]] = {"power": {}, "curtailed": {}}
    for key, samples in readings.load(session, plant_id, KIND, start, end).items():
        kind, _, meter = key.partition(":")
        by_kind[kind][meter] = samples
    return Evidence(by_kind["power"], by_kind["curtailed"])
