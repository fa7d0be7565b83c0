"""Flags for what the engine had to derive or assume."""

from datetime import timedelta

from snowshed.engine.state import SnowState
from snowshed.flags import Flag
from snowshed.plants.spec import Plant
from snowshed.timeline import iso
from snowshed.weather.series import FALLING, Weather

_TRUSTED_AFTER = timedelta(days=7)
COATING = Flag(
    "coating_unvalidated",
    "The coating's effect follows Failla and Manni and has not been validated. "
    "Andrews measured no gain from four coatings, and at times a loss.",
)


def caveats(plant: Plant, weather: Weather) -> list[Flag]:
    no_snowfall = ~weather.known("snowfall")
    checks = (
        (~weather.has_irradiance, "irradiance_estimated", "Irradiance was estimated from cloud cover."),
        (
            no_snowfall & weather.known("precipitation"),
            "snowfall_derived",
            "Snowfall was derived from precipitation and temperature.",
        ),
        (
            ~weather.known(*FALLING) & weather.known("snow_depth"),
            "snowfall_from_depth",
            "Snowfall was taken from rises in the snow depth.",
        ),
        (~weather.known("snow_depth"), "snow_depth_modelled", "Snow depth was modelled from snowfall and melt."),
        (~weather.known("wind_speed"), "wind_assumed", "Wind speed was taken as 2 m/s."),
    )
    flags = [Flag(code, message) for hours, code, message in checks if hours.any()]
    if any(array.ice_adhesion_kpa is not None for array in plant.arrays):
        flags.append(COATING)
    return flags


def history_caveats(state: SnowState) -> list[Flag]:
    if state.valid_at - state.known_since >= _TRUSTED_AFTER:
        return []
    message = f"The weather before {iso(state.known_since)} is unknown, so snow from before then may be missed."
    return [Flag("snow_history_incomplete", message)]
