"""A fleet in one table, with a row for each array."""

import math
import re
import types
from dataclasses import dataclass
from typing import Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from snowshed.errors import Fault, InvalidInput, TooLarge, did_you_mean, nearest
from snowshed.plants.array import Array, Tracker
from snowshed.plants.clearing import Clearing
from snowshed.plants.spec import Losses, Plant
from snowshed.validation import faults_of, quotable
from snowshed.weather.files import grid as grids
from snowshed.weather.files.layout import listing
from snowshed.weather.files.names import fold
from snowshed.weather.files.numbers import decimal_mark, parse_number
from snowshed.weather.files.options import GridOptions

MAX_FLEET_ROWS = 200_000
_MAX_FAULTS = 200
_YES, _NO = ({"true", "yes", "y", "1", "x", "ja", "sann", "wahr"}, {"false", "no", "n", "0", "nei", "usann", "falsch"})


@dataclass(frozen=True)
class _Column:
    name: str
    owner: Literal["plant", "array", "inverter"]
    path: tuple[str, ...]
    kind: Any


def _plain_type(annotation: Any) -> Any:
    if get_origin(annotation) in (Union, types.UnionType):
        annotation = get_args(annotation)[0]
    return get_origin(annotation) if get_origin(annotation) in (Literal, list) else annotation


def _columns_of(model: type[BaseModel], owner: Literal["plant", "array"], *parent: str) -> list[_Column]:
    return [
        _Column(".".join((*parent, name)), owner, (*parent, name), _plain_type(field.annotation))
        for name, field in model.model_fields.items()
        if name not in ("name", "arrays", "inverters", "losses", "tracker", "horizon", "clearing")
    ]


_COLUMNS = [
    _Column("name", "plant", ("name",), str),
    _Column("array_name", "array", ("name",), str),
    _Column("tracker", "array", ("tracker",), bool),
    _Column("inverter_ac_capacity_kw", "inverter", (), float),
    _Column("horizon", "plant", ("horizon",), list),
    *_columns_of(Plant, "plant"),
    *_columns_of(Array, "array"),
    *_columns_of(Losses, "plant", "losses"),
    *_columns_of(Clearing, "plant", "clearing"),
    *_columns_of(Tracker, "array", "tracker"),
]
_BY_HEADING = {fold(column.name): column for column in _COLUMNS}
_BY_HEADING |= {
    alias: _BY_HEADING[name]
    for alias, name in {
        "plant": "name",
        "plantname": "name",
        "array": "arrayname",
        "lat": "latitude",
        "lon": "longitude",
    }.items()
}


@dataclass(frozen=True)
class FleetFile:
    plants: list[Plant]
    first_rows: list[int]
    notes: list[str]


def _headings_at(grid: grids.Grid) -> int | None:
    for at, row in enumerate(grid.rows[:100]):
        if sum(fold(cell) in _BY_HEADING for cell in row) >= 3:
            return at
    return None


def read_fleet(data: bytes, options: GridOptions) -> FleetFile:
    """Rows with the same name are one plant's arrays. Any fault refuses the whole file."""
    if grids.is_workbook(data):
        grid = grids.from_workbook(data, options, lambda sheet: _headings_at(sheet) is not None)
    else:
        grid = grids.from_text(*grids.decode(data, options.encoding))
    at = _headings_at(grid)
    if at is None:
        raise InvalidInput(
            "No row of headings was found. "
            "They are name, latitude, longitude, dc_capacity_kw, tilt, azimuth and mounting, at least."
        )
    if len(grid.rows) - at - 1 > MAX_FLEET_ROWS:
        raise TooLarge(f"A fleet file may have {MAX_FLEET_ROWS:,} rows.")
    columns = _read_headings(grid.rows[at], grid.lines[at])
    body = [
        (line, row) for line, row in zip(grid.lines[at + 1 :], grid.rows[at + 1 :], strict=True) if row != grid.rows[at]
    ]
    notes = list(grid.notes)
    if unused := [heading for heading, column in zip(grid.rows[at], columns, strict=True) if heading and not column]:
        notes.append(f"Not used: {listing(unused)}.")
    while body and _is_footer(body[-1][1], columns):
        notes.append(f"Row {body.pop()[0]} was taken as a footer.")
    if not body:
        raise InvalidInput("The table has headings but no rows.")
    numeric = [index for index, column in enumerate(columns) if column and column.kind in (float, int)]
    decimal = options.decimal or decimal_mark(
        (row[index] for _, row in body for index in numeric if index < len(row)), grid.decimal
    )

    faults: list[Fault] = []
    drafts: dict[str, _Draft] = {}
    for line, row in body:
        values = _read_row(row, line, columns, decimal, faults)
        if values is not None:
            drafts.setdefault(values[_COLUMNS[0]], _Draft()).add(values, line, faults)
        if len(faults) >= _MAX_FAULTS:
            break
    plants = [plant for draft in drafts.values() if len(faults) < _MAX_FAULTS and (plant := draft.plant(faults))]
    if faults:
        raise InvalidInput(sorted(faults, key=lambda fault: fault.row or 0)[:_MAX_FAULTS])
    return FleetFile(plants, [draft.lines[0] for draft in drafts.values()], notes)


def _is_footer(row: list[str], columns: list[_Column | None]) -> bool:
    filled = {column.name for column, cell in zip(columns, row, strict=False) if column and cell}
    is_remark = len(row) == 1 and (len(row[0].split()) > 3 or row[0].startswith("#"))
    is_total = fold(row[0]) in ("total", "sum", "totalt", "totals") and "mounting" not in filled
    return is_remark or is_total


def _read_headings(headings: list[str], line: int) -> list[_Column | None]:
    columns = [_BY_HEADING.get(fold(heading)) for heading in headings]
    valid = [column.name for column in _COLUMNS]
    faults = []
    for index, (heading, column) in enumerate(zip(headings, columns, strict=True)):
        # A column like none of ours is the operator's own, but one that is close is probably misspelt.
        if heading and column is None and nearest(heading, valid):
            faults.append(Fault(f"unknown column. {did_you_mean(heading, valid)}", quotable(heading), line))
        elif column and column in columns[:index]:
            faults.append(Fault("is there twice", column.name, line))
    if faults:
        raise InvalidInput(faults)
    return columns


def _read_row(
    row: list[str], line: int, columns: list[_Column | None], decimal: str | None, faults: list[Fault]
) -> dict[_Column, Any] | None:
    if len(row) > len(columns):
        faults.append(Fault(f"has more cells than the {len(columns)} headings. Is a comma not in quotes?", row=line))
        return None
    values, known_faults = {}, len(faults)
    for column, cell in zip(columns, row, strict=False):
        if column and cell:
            try:
                if (value := _value(cell, column, decimal)) is not None:
                    values[column] = value
            except ValueError as error:
                faults.append(Fault(str(error), column.name, line))
    if _COLUMNS[0] not in values:
        faults.append(Fault("is empty", "name", line))
    return values if len(faults) == known_faults else None


def _value(cell: str, column: _Column, decimal: str | None) -> Any:
    if column.kind in (float, int):
        number = parse_number(cell.removesuffix("°"), decimal)
        return None if math.isnan(number) else number
    if column.kind is bool:
        if cell.lower() not in _YES | _NO:
            raise ValueError(f"'{quotable(cell, 40)}' is not yes or no")
        return cell.lower() in _YES
    if column.name == "horizon":
        pairs = [pair.partition(":") for pair in cell.split()]
        return [
            {"azimuth": parse_number(left, decimal), "elevation_deg": parse_number(right, decimal)}
            for left, _, right in pairs
        ]
    if column.kind is list:
        return re.split(r"[\s,;]+", cell.lower())
    return re.sub(r"[\s-]+", "_", cell.lower()) if column.kind is Literal else cell


class _Draft:
    """One plant, as its rows are read."""

    def __init__(self) -> None:
        self.lines: list[int] = []
        self._arrays: list[dict[str, Any]] = []
        self._shared: dict[tuple[str, ...], tuple[Any, int]] = {}

    def add(self, values: dict[_Column, Any], line: int, faults: list[Fault]) -> None:
        array: dict[str, Any] = {}
        for column, value in values.items():
            if column.name == "tracker":
                array |= {"tracker": array.get("tracker", {})} if value else {}
            elif column.owner == "array":
                _put(array, column.path, value)
        for column, value in values.items():
            if column.owner == "inverter" and "inverter" not in array:
                faults.append(Fault("is needed with inverter_ac_capacity_kw", "inverter", line))
            elif column.owner != "array":
                key = column.path or ("inverters", array["inverter"])
                first, first_line = self._shared.setdefault(key, (value, line))
                if first != value:
                    faults.append(Fault(f"differs from row {first_line}, which has the same name", column.name, line))
        array.setdefault("name", f"array {len(self._arrays) + 1}")
        self._arrays.append(array)
        self.lines.append(line)

    def plant(self, faults: list[Fault]) -> Plant | None:
        body: dict[str, Any] = {"arrays": self._arrays}
        for path, (value, _) in self._shared.items():
            if path[0] == "inverters":
                body.setdefault("inverters", []).append({"name": path[1], "ac_capacity_kw": value})
            else:
                _put(body, path, value)
        try:
            return Plant.model_validate(body)
        except ValidationError as error:
            for detail in error.errors():
                place, line = detail["loc"], self.lines[0]
                if place[:1] == ("arrays",) and len(place) > 2 and isinstance(place[1], int):
                    line = self.lines[min(place[1], len(self.lines) - 1)]
                    place = ("array_name",) if place[2] == "name" else place[2:]
                elif (given := self._shared.get(tuple(map(str, place)))) is not None:
                    line = given[1]
                faults += faults_of([{"loc": place, "msg": detail["msg"]}], line)
            return None


def _put(target: dict[str, Any], path: tuple[str, ...], value: Any) -> None:
    for name in path[:-1]:
        target = target.setdefault(name, {})
    target[path[-1]] = value
