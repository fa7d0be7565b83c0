"""The FastAPI application."""

from typing import Any

from fastapi import FastAPI
from fastapi.responses import RedirectResponse

from snowshed import __version__
from snowshed_api import problems
from snowshed_api.context import Services
from snowshed_api.routes import (
    alerts,
    dispatches,
    forecasts,
    health,
    keys,
    learning,
    observations,
    plants,
    requests,
    snow_state,
)

_DESCRIPTION = """\
Snow cover and production forecasts for solar plants.

Times are UTC and start their interval. A name ends in its unit, or in `_fraction` for a share from 0 to 1.
Azimuth is clockwise from north. Errors are RFC 9457 problem documents.
"""


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        problem = problems.Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        document["components"]["schemas"] |= problem.pop("$defs") | {"Problem": problem}
        return document


def create_app(services: Services) -> FastAPI:
    app = _Api(
        title="Snowshed",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        # Generated clients name their methods after these, so a route's function keeps its name.
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.services = services
    problems.install(app)
    for feature in (plants, requests, forecasts, snow_state, observations, learning, dispatches, alerts, keys, health):
        app.include_router(feature.router)
    app.add_api_route("/", lambda: RedirectResponse("/docs"), include_in_schema=False)
    return app
