"""What operators send about their plants."""

from dataclasses import replace
from typing import Annotated, Any
from uuid import UUID

from fastapi import Query

from snowshed.forecasts import lifecycle
from snowshed.observations import weather
from snowshed.plants import operations as plants
from snowshed.weather.files.options import ReadOptions
from snowshed.weather.files.report import Report
from snowshed.weather.quantities import QUANTITIES
from snowshed.weather.series import COLUMNS
from snowshed_api import bodies
from snowshed_api.auth import Operator
from snowshed_api.context import Context, Wake
from snowshed_api.problems import as_parameters
from snowshed_api.replies import Reply

router = bodies.router("observations")


class WeatherOptions(ReadOptions):
    kind: weather.Kind | None = None
    """If left out, intervals that have ended are measurements and the rest are a forecast."""


class Receipt(Reply):
    changed: bool
    """False if all of it was stored already."""
    read: Report


def receipt(changed: bool, report: Report) -> Receipt:
    return Receipt(changed=changed, read=replace(report, notes=[as_parameters(note) for note in report.notes]))


def series_body(columns: dict[str, Any], example: dict[str, Any]) -> dict[str, Any]:
    time = {"type": "string", "format": "date-time", "description": "The start of the interval."}
    row = {
        "type": "object",
        "required": ["time"],
        "properties": {"time": time, **columns},
        "additionalProperties": False,
    }
    intervals = {"type": "array", "minItems": 1, "items": row}
    schema = {
        "type": "object",
        "required": ["intervals"],
        "properties": {"intervals": intervals},
        "additionalProperties": False,
    }
    content = {"application/json": {"schema": schema, "example": {"intervals": [example]}}, **bodies.FILE_CONTENT}
    return {"requestBody": {"required": True, "content": content}}


_WEATHER_BODY = series_body(
    {name: {"type": ["number", "null"], "description": f"In {QUANTITIES[name].unit}."} for name in COLUMNS},
    {"time": "2026-12-01T10:00:00Z", "ghi": 85, "temp_air": -4.2, "snowfall": 0.6},
)


@router.post("/plants/{plant_id}/weather", openapi_extra=_WEATHER_BODY)
def push_weather(
    _: Operator,
    plant_id: UUID,
    options: Annotated[WeatherOptions, Query()],
    data: bodies.Upload,
    context: Context,
    wake: Wake,
) -> Receipt:
    """Send weather as JSON or as a file in any known format. Measurements win for past hours."""
    with context.sessions() as session:
        plant = plants.get(session, plant_id).plant()
    pushed = weather.read(data, plant, options, options.kind)
    with context.sessions.begin() as session:
        plants.get(session, plant_id, lock=True)
        earliest = weather.save(session, plant_id, pushed)
        if earliest is not None:
            lifecycle.note_evidence(session, plant_id, earliest)
            wake(lifecycle.due_requests(session, plant_id))
    return receipt(earliest is not None, pushed.report)
