"""One plant in a JSON file."""

from pathlib import Path

from snowshed.errors import InvalidInput
from snowshed.plants.spec import Plant
from snowshed.validation import validated
from snowshed.weather.files.combine import file_bytes
from snowshed.weather.files.documents import load_json
from snowshed.weather.files.grid import decode


def read_plant(path: str | Path) -> Plant:
    """Read a plant file, which is the body that the API takes."""
    data = file_bytes(Path(path))
    try:
        text, _ = decode(data)
        return validated(Plant, load_json(text))
    except InvalidInput as error:
        raise InvalidInput(error.faults, source=str(path)) from None
