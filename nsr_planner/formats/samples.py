"""Collected samples: a table of `id,value`."""

import warnings
from pathlib import Path

import numpy as np

from nsr_planner.arrays import Floats, Indices
from nsr_planner.errors import InputError, InputWarning, name_some
from nsr_planner.formats.coordinates import COLUMNS, ELEVATION_COLUMNS, has_coordinates
from nsr_planner.formats.gis.points import read_any_table
from nsr_planner.formats.ids import ID_COLUMNS
from nsr_planner.formats.matching import match_rows
from nsr_planner.formats.numbers import is_number
from nsr_planner.formats.table import Table, column_key
from nsr_planner.sites import Sites
from nsr_planner.travel.geo import LocalFrame

TIME_COLUMNS = (
    *("datetime", "timestamp", "time", "date", "stamp", "t"),
    *("epoch", "day", "month", "year", "week", "hour", "minute"),
)
_VALUE_COLUMNS = ("value", "values", "reading", "measurement", "sample", "val")
# An exported tour that nobody has filled in must not pass for samples.
_BOOKKEEPING = ("", "order", "index", "row", "fid", "objectid", "alt", "altitude", "role")
_NOT_VALUES = {*ID_COLUMNS, *TIME_COLUMNS, *_BOOKKEEPING}.union(*COLUMNS.values())


def read_samples(
    path: str | Path,
    sites: Sites,
    value_column: str | None = None,
    frame: LocalFrame | None = None,
) -> tuple[Indices, Floats]:
    """Return each sample's site and value. Sites may repeat; rows with no value are left out.

    `frame` is that of the sites, for a table that has coordinates in place of ids.
    """
    table = read_any_table(path, site_header_score, "id and value", frame.crs if frame else "")
    values = table.numbers([find_value_column(table, value_column)], gaps=True)[:, 0]
    taken = np.flatnonzero(~np.isnan(values))
    return known_sites(table, sites, frame, taken), values[taken]


def known_sites(table: Table, sites: Sites, frame: LocalFrame | None, rows: Indices) -> Indices:
    """The PoI of each of these rows, which must have one."""
    indices, names = match_rows(table, sites, frame)
    if unknown := [row for row in rows.tolist() if indices[row] < 0]:
        listed = name_some(dict.fromkeys(names[row] for row in unknown))
        column = table.column(ID_COLUMNS)
        if column is None or table.is_empty(column):
            raise InputError(f"{table.path} has no ids, and no PoI is at the place of {listed}")
        raise table.error(unknown[0], column, f"unknown ids, not among the PoIs: {listed}")
    return indices[rows]


def site_header_score(cells: list[str]) -> float:
    """Rate a row as the header of a table that has ids, or else coordinates."""
    return id_header_score(cells) or 2.0 * has_coordinates(cells)


def id_header_score(cells: list[str]) -> float:
    """Rate a row as the header of a table that has a column of ids."""
    keys = [column_key(cell) for cell in cells[:1000]]
    if not set(keys).intersection(ID_COLUMNS):
        return 0
    known = sum(key in _VALUE_COLUMNS or (key != "" and key in _NOT_VALUES) for key in keys)
    # A line such as "Site: Lake 3" above the table has an id's title too.
    return (known + 1e-4 * len(keys)) / (1 + any(map(is_number, cells[:1000])))


def value_columns(table: Table) -> list[int]:
    """Those that may hold values, for a reader that need not choose among them."""
    if (column := table.column(_VALUE_COLUMNS)) is not None:
        return [column]
    others = _NOT_VALUES.union(ELEVATION_COLUMNS)
    free = [i for i, name in enumerate(table.header) if column_key(name) not in others]
    return [i for i in free if any(is_number(row[i]) for row in table.rows)]


def find_value_column(table: Table, title: str | None) -> int:
    """The column with this title, else `value`, else the only one that could hold values."""
    if title is not None:
        exact = title in table.header
        column = table.header.index(title) if exact else table.column([column_key(title)])
        if column is None:
            raise InputError(
                f"{table.path}, line {table.header_line}: no column is called {title!r}; "
                f"found {name_some(table.header)}"
            )
        return column
    if (column := table.column(_VALUE_COLUMNS)) is not None:
        return column
    free = [i for i, name in enumerate(table.header) if column_key(name) not in _NOT_VALUES]
    # A file of points has its heights whether or not anything was measured.
    if table.row_name != "line":
        free = [i for i in free if column_key(table.header[i]) not in ELEVATION_COLUMNS]
    numeric = [i for i in free if any(is_number(row[i]) for row in table.rows)]
    if len(numeric or free) != 1:
        choices = name_some(table.header[i] for i in numeric or free)
        raise InputError(
            f"{table.path}, line {table.header_line}: "
            + (f"any of {choices} may hold the values" if free else "no column holds values")
            + "; call one `value`, or name it as the value column"
        )
    column = (numeric or free)[0]
    if len(free) > 1:
        message = f"{table.path}: the values are taken from the column {table.header[column]!r}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return column
