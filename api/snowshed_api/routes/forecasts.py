"""Reading stored forecasts."""

import datetime as dt
from typing import Annotated, Any
from uuid import UUID

from fastapi import Query, Request, Response

from snowshed import clock
from snowshed.engine.outlook import ROW_COLUMNS
from snowshed.flags import Flag
from snowshed.forecasts import queries, tables
from snowshed.forecasts.rows import as_csv, as_rows, rounded
from snowshed.plants import operations as plants
from snowshed.storage.packing import unpack
from snowshed.timeline import HOUR
from snowshed.validation import Moment
from snowshed.weather.series import Source
from snowshed_api import bodies
from snowshed_api.auth import Reader
from snowshed_api.context import Context
from snowshed_api.replies import CACHEABLE, CSV, Page, Paging, Reply, WantsCsv, cacheable, page_of

router = bodies.router("forecasts")
Day = Annotated[
    str | None,
    Query(max_length=10, description="`today`, `tomorrow` or a date, on the plant's clock.", examples=["tomorrow"]),
]


class Interval(Reply):
    time: dt.datetime
    """The start of the interval, in UTC."""
    ac_power_kw: float
    """Expected mean power, with snow."""
    ac_power_p10_kw: float | None
    """The 10th percentile: the low end. Null for the published models."""
    ac_power_p90_kw: float | None
    ac_power_snow_free_kw: float
    """With clear modules, and the same snow on the ground."""
    snow_coverage_fraction: float
    snow_loss_fraction: float
    """The share of DC power that snow takes: 0 is no loss."""
    poa_global: float
    """Irradiance on the modules, in W/m²."""
    snow_cover_chance_fraction: float | None
    """The chance that half the plant or more is covered. Not in CSV."""


class DayTotals(Reply):
    date: dt.date
    """On the plant's clock."""
    hours: int
    """The hours of the day that the totals cover. Today's are those from the forecast's start."""
    energy_kwh: float
    energy_p10_kwh: float | None
    energy_p90_kwh: float | None
    energy_snow_free_kwh: float
    snow_loss_kwh: float
    snow_loss_fraction: float
    snow_coverage_fraction: float
    snow_cover_chance_fraction: float | None
    """The day's highest."""
    snowfall_cm: float
    expected_clear_at: dt.datetime | None
    """When the plant goes from covered to clear in this day, if it does."""


class ArrayForecast(Reply):
    """One value for each of the forecast's intervals."""

    name: str
    snow_coverage_fraction: list[float]
    snow_loss_fraction: list[float]


class ForecastSummary(Reply):
    id: UUID
    plant_id: UUID
    plant_revision: int
    issued_at: dt.datetime
    timezone: str
    snow_model: str
    snow_model_version: int
    weather_sources: list[Source]
    """Show the credit wherever you show the forecast."""
    flags: list[Flag]
    """What had to be filled in, derived or assumed."""
    expected_clear_at: dt.datetime | None
    """When the plant first goes from covered to clear. Null if it stays clear, or stays covered."""
    earliest_clear_at: dt.datetime | None
    """By when there is one chance in ten that it has cleared."""
    latest_clear_at: dt.datetime | None
    """Nine chances in ten. Null if that lies beyond the forecast."""
    days: list[DayTotals]


class Forecast(ForecastSummary):
    stale: bool
    stale_reason: str | None
    intervals: list[Interval]
    arrays: list[ArrayForecast]


def _summary(forecast: tables.Forecast) -> dict[str, Any]:
    days = [
        {name: rounded(name, value) if isinstance(value, float) else value for name, value in day.items()}
        for day in forecast.days
    ]
    plain = {name: getattr(forecast, name) for name in ForecastSummary.model_fields if name != "weather_sources"}
    return plain | {"weather_sources": forecast.sources, "days": days}


def _reply(
    request: Request, forecast: tables.Forecast, stale_reason: str | None, day: str | None, now: dt.datetime, csv: bool
) -> Response:
    summary, hours = _summary(forecast), slice(0, None)
    if day is not None:
        date, hours = queries.hours_of_day(forecast, day, now)
        summary["days"] = [each for each in summary["days"] if each["date"] == date.isoformat()]
    columns = {name: values and values[hours] for name in ROW_COLUMNS for values in [getattr(forecast, name)]}
    details = {name: series[..., hours] for name, series in unpack(forecast.details).items()}
    rows = as_rows(forecast.starts_at + hours.start * HOUR, columns | details)
    if csv:
        credit = "; ".join(source["credit"] for source in forecast.sources)
        headers = {"Snowshed-Stale": str(stale_reason is not None).lower(), "Snowshed-Credit": credit}
        return cacheable(request, as_csv(rows), CSV, headers)
    by_array = {"snow_coverage_fraction": details["array_coverage"], "snow_loss_fraction": details["array_loss"]}
    arrays = [
        {"name": name, **{column: rounded(column, values[index]) for column, values in by_array.items()}}
        for index, name in enumerate(forecast.array_names)
    ]
    rest = {"stale": stale_reason is not None, "stale_reason": stale_reason, "intervals": rows, "arrays": arrays}
    return cacheable(request, Forecast.model_validate(summary | rest).model_dump_json())


@router.get("/plants/{plant_id}/forecast", response_model=Forecast, responses=CACHEABLE)
def get_latest_forecast(
    _: Reader, plant_id: UUID, request: Request, context: Context, csv: WantsCsv, day: Day = None
) -> Response:
    """The latest forecast. After a failed refresh it is still served, marked stale."""
    with context.sessions() as session:
        plants.get(session, plant_id)
        forecast, status = queries.latest(session, plant_id)
    return _reply(request, forecast, queries.staleness(forecast, status, context.settings), day, clock.now(), csv)


@router.get("/plants/{plant_id}/forecasts")
def list_forecasts(
    _: Reader,
    plant_id: UUID,
    context: Context,
    cursor: Paging,
    issued_after: Moment | None = None,
    issued_before: Moment | None = None,
) -> Page[ForecastSummary]:
    """Earlier forecasts with their daily totals, newest first."""
    with context.sessions() as session:
        plants.get(session, plant_id)
        page = queries.listed(session, plant_id, cursor, issued_after, issued_before)
    return page_of(page, lambda forecast: ForecastSummary.model_validate(_summary(forecast)))


@router.get("/plants/{plant_id}/forecasts/{forecast_id}", response_model=Forecast, responses=CACHEABLE)
def get_forecast(
    _: Reader, plant_id: UUID, forecast_id: UUID, request: Request, context: Context, csv: WantsCsv, day: Day = None
) -> Response:
    """One forecast as it was issued. `today` and `tomorrow` count from then."""
    with context.sessions() as session:
        forecast, status = queries.by_id(session, plant_id, forecast_id)
    return _reply(
        request, forecast, queries.staleness(forecast, status, context.settings), day, forecast.issued_at, csv
    )
