"""A worker's whole job: claim requests, gather weather, compute, and store. Safe to repeat."""

import logging
from collections.abc import Sequence
from uuid import UUID

from snowshed.errors import SnowshedError
from snowshed.feeds.cache import Cache
from snowshed.feeds.gate import SharedGate
from snowshed.feeds.gather import Gathered, gather
from snowshed.forecasts import leases
from snowshed.forecasts.compute import Progress, compute
from snowshed.forecasts.plan import Plan, plan
from snowshed.forecasts.store import Finished, store
from snowshed.settings import Settings
from snowshed.storage.database import Sessions
from snowshed.weather.providers.base import WeatherError
from snowshed.weather.providers.registry import providers

log = logging.getLogger(__name__)


class Runner:
    def __init__(self, sessions: Sessions, settings: Settings) -> None:
        self._sessions, self._settings = sessions, settings
        self._providers = providers(settings, SharedGate(sessions, 2 * settings.weather_timeout_seconds))
        self._cache = Cache(sessions)

    def run(self, request_ids: Sequence[UUID]) -> None:
        with self._sessions.begin() as session:
            lease, claims = leases.claim(session, request_ids, self._settings)
        if not claims:
            return
        with leases.kept_alive(self._sessions, lease, self._settings):
            with self._sessions() as session:
                # One snapshot, so that a plant's revision, state and evidence agree.
                session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
                plans, errors = plan(session, claims)
            errors = {plant_id: _internal(plant_id, error) for plant_id, error in errors.items()}
            ready = []
            for each, weather in zip(
                plans, gather([each.need for each in plans], self._providers, self._cache), strict=True
            ):
                if isinstance(weather, WeatherError):
                    errors[each.plant_id] = weather
                else:
                    ready.append((each, weather))
            self._finish(lease, plans, _computed(ready, errors), errors)

    def _finish(self, lease: UUID, plans: list[Plan], finished: list[Finished], errors: dict[UUID, Exception]) -> None:
        with self._sessions.begin() as session:
            revisions = leases.lock_plants(session, {*errors, *(each.plant_id for each in plans)})
            held = leases.still_held(session, lease)
            edited = {each.plant_id for each in plans if revisions.get(each.plant_id) != each.revision}
            if edited:
                leases.put_back(session, lease, edited)
            current = held - edited
            store(session, lease, [each for each in finished if each[0].plant_id in current], self._settings)
            by_cause: dict[str, list[UUID]] = {}
            for plant_id in errors.keys() & current:
                by_cause.setdefault(str(errors[plant_id]), []).append(plant_id)
            for cause, plant_ids in by_cause.items():
                log.warning("No forecast for %d plant(s): %s", len(plant_ids), cause)
                leases.fail(session, lease, plant_ids, errors[plant_ids[0]], self._settings)


def _computed(ready: Sequence[tuple[Plan, Gathered]], errors: dict[UUID, Exception]) -> list[Finished]:
    """Compute together. If that raises, halve the batch until the plant at fault fails alone."""
    try:
        results = compute(
            [Progress(each.need.plant, each.state, each.evidence) for each, _ in ready],
            [weather for _, weather in ready],
        )
    except Exception as error:
        if len(ready) == 1:
            errors[ready[0][0].plant_id] = _internal(ready[0][0].plant_id, error)
            return []
        middle = len(ready) // 2
        return _computed(ready[:middle], errors) + _computed(ready[middle:], errors)
    return [(each, weather, result) for (each, weather), result in zip(ready, results, strict=True)]


def _internal(plant_id: UUID, error: Exception) -> Exception:
    log.error("The engine failed on plant %s", plant_id, exc_info=error)
    return SnowshedError(f"The engine failed on this plant ({type(error).__name__}). See the worker's log.")
