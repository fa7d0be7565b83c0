"""From members' snow cover to a plant's hourly rows and daily totals."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from snowshed.arrays import Floats
from snowshed.engine.conditions import Conditions
from snowshed.engine.fleet import Fleet
from snowshed.engine.snow_model import Cover
from snowshed.timeline import HOUR, local_days

ROW_COLUMNS = (
    "ac_power_kw",
    "ac_power_p10_kw",
    "ac_power_p90_kw",
    "ac_power_snow_free_kw",
    "snow_coverage_fraction",
    "snow_loss_fraction",
    "poa_global",
)
CLEAR_BELOW_FRACTION = 0.05


@dataclass(frozen=True)
class DayTotals:
    """One local day, over the ``hours`` of it that the forecast covers."""

    date: date
    hours: int
    energy_kwh: float
    energy_p10_kwh: float | None
    energy_p90_kwh: float | None
    energy_snow_free_kwh: float
    snow_loss_kwh: float
    snow_loss_fraction: float
    snow_coverage_fraction: float
    snowfall_cm: float
    expected_clear_at: datetime | None


@dataclass(frozen=True)
class Outlook:
    start: datetime
    rows: dict[str, Floats]
    """By ``ROW_COLUMNS``. A model with one member has no percentiles."""
    array_coverage: Floats
    array_loss: Floats
    days: list[DayTotals]
    expected_clear_at: datetime | None

    @property
    def hours(self) -> int:
        return int(self.array_coverage.shape[1])


def outlooks(fleet: Fleet, conditions: Conditions, cover: Cover, coverage_before: Floats) -> list[Outlook]:
    front, rear = conditions.dc_front[:, None], conditions.dc_rear[:, None]
    ac = fleet.ac_power(front * (1 - cover.front_loss) + rear)
    ac_snow_free = fleet.ac_power(front + rear)

    # In the dark the derate still says what the snow would cost if there were light.
    front_loss = cover.front_loss.mean(axis=1)
    dc_lost, dc = conditions.dc_front * front_loss, conditions.dc_front + conditions.dc_rear
    array_loss = _share(dc_lost, dc, otherwise=front_loss)
    loss = _share(fleet.sum_by_plant(dc_lost), fleet.sum_by_plant(dc), otherwise=fleet.mean_by_plant(front_loss))

    given = conditions.given_ac_power[fleet.first_array, None]
    if not np.isnan(given).all():
        kept = _share(ac, ac_snow_free, otherwise=1 - loss[:, None])
        ac, ac_snow_free = np.where(
            np.isnan(given),
            (ac, np.broadcast_to(ac_snow_free, ac.shape)),
            (given * kept, np.broadcast_to(given, ac.shape)),
        )

    array_coverage = cover.coverage.mean(axis=1)
    rows = {
        "ac_power_kw": ac.mean(axis=1),
        "ac_power_snow_free_kw": ac_snow_free.mean(axis=1),
        "snow_coverage_fraction": fleet.mean_by_plant(array_coverage),
        "snow_loss_fraction": loss,
        "poa_global": fleet.mean_by_plant(conditions.poa_global),
    }
    if not all(np.isfinite(series).all() for series in rows.values()):
        raise FloatingPointError("a forecast holds a value that is not a number")
    snowy = np.maximum(rows["snow_coverage_fraction"], loss) >= CLEAR_BELOW_FRACTION
    was_snowy = fleet.mean_by_plant(coverage_before.mean(axis=1)) >= CLEAR_BELOW_FRACTION
    clears = np.column_stack([was_snowy, snowy[:, :-1]]) & ~snowy
    snowfall = (conditions.snowfall + conditions.wet_snowfall)[fleet.first_array]

    results = []
    for index, plant in enumerate(fleet.plants):
        own = {name: series[index] for name, series in rows.items()}
        clear_hours = np.flatnonzero(clears[index]).tolist()
        days = [
            _day_totals(day, hours, own, snowfall[index], _first(conditions.start, clear_hours, hours))
            for day, hours in local_days(conditions.start, conditions.hours, plant.zone)
        ]
        arrays = fleet.arrays_of(index)
        first_clear = _first(conditions.start, clear_hours, slice(0, conditions.hours))
        results.append(Outlook(conditions.start, own, array_coverage[arrays], array_loss[arrays], days, first_clear))
    return results


def _share(part: Floats, whole: Floats, otherwise: Floats) -> Floats:
    return np.where(whole > 0, np.clip(part / np.where(whole > 0, whole, 1), 0, 1), otherwise)


def _first(start: datetime, positions: list[int], within: slice) -> datetime | None:
    return next((start + hour * HOUR for hour in positions if within.start <= hour < within.stop), None)


def _day_totals(
    day: date, hours: slice, rows: dict[str, Floats], snowfall: Floats, clear_at: datetime | None
) -> DayTotals:
    energy, snow_free = (float(rows[name][hours].sum()) for name in ("ac_power_kw", "ac_power_snow_free_kw"))
    lost = max(snow_free - energy, 0.0)
    return DayTotals(
        date=day,
        hours=hours.stop - hours.start,
        energy_kwh=energy,
        energy_p10_kwh=None,
        energy_p90_kwh=None,
        energy_snow_free_kwh=snow_free,
        snow_loss_kwh=lost,
        snow_loss_fraction=lost / snow_free if snow_free > 0 else float(rows["snow_loss_fraction"][hours].mean()),
        snow_coverage_fraction=float(rows["snow_coverage_fraction"][hours].mean()),
        snowfall_cm=float(snowfall[hours].sum()),
        expected_clear_at=clear_at,
    )
