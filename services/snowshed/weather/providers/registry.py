"""The one place where providers are wired to their settings."""

from snowshed.settings import Settings
from snowshed.weather.providers.base import Gate, Provider
from snowshed.weather.providers.generated import Generated
from snowshed.weather.providers.met_norway import MetNorway
from snowshed.weather.providers.open_meteo import OpenMeteo
from snowshed.weather.providers.open_meteo_air import OpenMeteoAir
from snowshed.weather.providers.open_meteo_ensemble import MEMBERS_OF_MODEL, OpenMeteoEnsemble
from snowshed.weather.providers.senorge import SeNorge


def providers(settings: Settings, gate: Gate) -> dict[str, Provider]:
    services: list[Provider] = [OpenMeteo(settings, gate), MetNorway(settings, gate), SeNorge(settings, gate)]
    services.append(OpenMeteoAir(settings, gate))
    services += [OpenMeteoEnsemble(settings, gate, model) for model in MEMBERS_OF_MODEL]
    return {service.name: Generated(service.name) if settings.is_demo else service for service in services}
