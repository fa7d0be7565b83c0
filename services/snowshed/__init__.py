"""Snow cover and production forecasts for solar plants.

The names in ``__all__`` are the public Python interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = ["Plant", "SnowshedError", "__version__", "forecast", "read_plant", "read_weather"]

if TYPE_CHECKING:
    from snowshed.public import Plant, SnowshedError, forecast, read_plant, read_weather


def __getattr__(name: str) -> Any:
    # Loaded on first use: pandas and pvlib would add a second to every command.
    if name in __all__:
        return getattr(import_module("snowshed.public"), name)
    raise AttributeError(f"module 'snowshed' has no attribute {name!r}")
