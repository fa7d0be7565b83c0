"""Each member's AC power, and the band that comes of adding the light's uncertainty to the snow's."""

from dataclasses import dataclass

import numpy as np

from snowshed.arrays import Floats, Series
from snowshed.engine.conditions import Conditions
from snowshed.engine.fleet import Fleet
from snowshed.engine.snow_model import Cover
from snowshed.physics.noise import NORMAL, ROWS

# One standard deviation of the light, in units of the usual absolute error.
_SPREAD_PER_ERROR = 1.1
# Added to it, since a clear day can always turn cloudy.
_LEAST_SPREAD = 0.03
# Errors in the light last: this share of the variance is common to a day's hours.
_DAILY_SHARE = 0.45
# Our assumption, for weather forecasts beyond the day ahead. Past weather cannot teach it.
_GROWTH_PER_HOUR, _GROWTH_FROM_HOUR = 0.15 / 24, 38
_LONGEST_FORECAST_HOURS = 16 * 24


@dataclass(frozen=True)
class Power:
    """In kW. DC is by array and AC by plant; those with members are shaped (..., member, time)."""

    dc_front: Floats
    dc_rear: Floats
    ac_snow_free: Floats
    ac: Series
    ac_in_uncertain_light: Series | None


def power_of(fleet: Fleet, conditions: Conditions, cover: Cover, *, with_band: bool = True) -> Power:
    gain = 1.0 if cover.gain is None else cover.gain
    front, rear, precision = conditions.dc_front * gain, conditions.dc_rear * gain, cover.front_loss.dtype
    dc = cover.front_loss * (-front).astype(precision)[:, None]
    dc += (front + rear).astype(precision)[:, None]
    # In the members' precision, so that a member without snow equals it exactly.
    ac_snow_free = fleet.ac_power((front + rear).astype(precision)).astype(float)
    ac, uncertain = fleet.ac_power(dc), None
    if with_band and cover.error is not None:
        dc *= _light_factor(fleet, conditions, cover.error)
        uncertain = fleet.ac_power(dc)

    given = conditions.given_ac_power[fleet.first_array]
    if np.isnan(given).all():
        return Power(front, rear, ac_snow_free, ac, uncertain)
    given = np.where(np.isnan(given), ac_snow_free, given)
    scale = (given / np.maximum(ac_snow_free, 1e-9))[:, None]
    in_the_dark = given[:, None] * (1 - fleet.mean_by_plant(cover.front_loss))
    ac, *band = (
        np.where(ac_snow_free[:, None] > 0, each * scale, in_the_dark) for each in (ac, uncertain) if each is not None
    )
    return Power(front, rear, given, ac, band[0] if band else None)


def _light_factor(fleet: Fleet, conditions: Conditions, error: Series) -> Series:
    """Never negative, skewed towards brighter, and read from the fixed table by the clock."""
    lead = np.arange(conditions.hours)
    hour = int(conditions.start.timestamp()) // 3600 + lead
    hourly = np.float32(np.sqrt(1 - _DAILY_SHARE)) * NORMAL[hour * 7 % ROWS]
    # The day changes at the plant's midnight, to the nearest six hours, and not in its daylight.
    shifts = np.round(fleet.each_plant(lambda plant: plant.longitude) / 90).astype(int)[fleet.plant_of] % 4
    day = (hour[:, None] + 6 * np.arange(4)) // 24
    noise = hourly[:, None] + np.float32(np.sqrt(_DAILY_SHARE)) * NORMAL[(day * 17 + 500) % ROWS]
    is_ahead = conditions.hours <= _LONGEST_FORECAST_HOURS  # a longer series is history
    growth = 1 + _GROWTH_PER_HOUR * np.maximum(lead - _GROWTH_FROM_HOUR, 0) * is_ahead
    factor: Series = noise[:, shifts].transpose(1, 2, 0)
    factor *= ((error * _SPREAD_PER_ERROR + _LEAST_SPREAD) * growth / 2).astype(np.float32)[:, None]
    factor += 1
    np.square(np.maximum(factor, 0, out=factor), out=factor)
    for plant, spread in conditions.ensembles.items():
        factor[fleet.arrays_of(plant), 1::2] = spread[:, 2, 1::2].T
    return factor


def percentiles(by_member: Series) -> tuple[Series, Series]:
    """The 10th and 90th, over the second axis."""
    ordered, count = np.sort(by_member, axis=1), by_member.shape[1]
    return ordered[:, int(0.1 * count)], ordered[:, count - 1 - int(0.1 * count)]
