"""The titles and units of a log's columns. Unlike other tables, logs have their units converted."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from nsr_planner.errors import InputError
from nsr_planner.formats.numbers import is_number
from nsr_planner.formats.table import Table


def _units(factors: Mapping[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


_TIME = _units(
    {
        "s sec secs second seconds utc": 1,
        "ms msec millis millisecond milliseconds": 1e-3,
        "us \N{GREEK SMALL LETTER MU}s usec micros microsecond microseconds": 1e-6,
        "ns nsec nanosecond nanoseconds": 1e-9,
        "min minutes": 60,
        "h hours": 3600,
    }
)
_LENGTH = _units(
    {"m metre metres meter meters": 1, "km": 1e3, "cm": 0.01, "mm": 1e-3, "ft feet": 0.3048}
)
_ANGLE = _units({"deg degree degrees dd °": 1, "dege7 e7": 1e-7})
_SPEED = _units({"mps m/s": 1, "kmh kph km/h": 1 / 3.6, "mph": 0.44704, "kn knots": 1852 / 3600})
_PACK = ("", "battery", "batt", "bat", "pack")
_PLACE = ("{}", "pos{}", "{}pos", "position{}", "local{}", "poseposition{}", "poseposeposition{}")


def _of_pack(names: str) -> list[str]:
    return [prefix + name for prefix in _PACK[::-1] for name in names.split()]


def _axis(axis: str, others: str) -> list[str]:
    return [spelling.format(axis) for spelling in _PLACE] + others.split()


def _of_gps(names: str) -> list[str]:
    return [prefix + name for prefix in ("", "gps", "osd") for name in names.split()]


_CLOCKS = "time t elapsed elapsedtime flighttime timeboot timestamp stamp datetime seconds date"
# The spellings, the most trusted first, and what turns each unit into ours.
QUANTITIES: dict[str, tuple[list[str], dict[str, float]]] = {
    "time": (_CLOCKS.split(), _TIME),
    "x": (_axis("x", "east easting"), _LENGTH),
    "y": (_axis("y", "north northing"), _LENGTH),
    "z": (_axis("z", "up"), _LENGTH),
    "down": (["down"], _LENGTH),
    "lat": (_of_gps("lat latitude"), _ANGLE),
    "lon": (_of_gps("lon lng long longitude"), _ANGLE),
    "alt": (
        _of_gps("heightabovetakeoff relativealt relalt height alt altitude elevation"),
        _LENGTH,
    ),
    "volts": (_of_pack("voltage volts volt vbat"), _units({"v volt volts": 1, "mv": 1e-3})),
    "amperes": (
        _of_pack("current curr amps amperes amperage"),
        _units({"a amp amps amperes": 1, "ca": 0.01, "ma": 1e-3}),
    ),
    "watts": (_of_pack("power watts"), _units({"w watt watts": 1, "kw": 1e3, "mw": 1e-3})),
    "charge": (
        _of_pack("percentage percent pct soc stateofcharge remaining rempct batterylevel"),
        _units({"% percent pct": 0.01, "fraction": 1}),
    ),
    "dx": (["dx", "deltax"], _LENGTH),
    "dy": (["dy", "deltay"], _LENGTH),
    "dz": (["dz", "deltaz"], _LENGTH),
    "seconds": (["seconds", "duration", "dt"], _TIME),
    "wh": (["wh", "energy"], _units({"wh": 1, "kwh": 1e3, "j": 1 / 3600, "kj": 1 / 3.6})),
    "speed": (["setspeed", "cruisespeed", "speed"], _SPEED),
    "wind_x": (["windx", "windeast"], _SPEED),
    "wind_y": (["windy", "windnorth"], _SPEED),
    "flight": (["flight", "flightid", "drive", "run", "sortie", "log"], {}),
}
_BRACKETS = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]")


class Column(NamedTuple):
    place: int
    factor: float | None  # None if the title gives no unit
    unit: str


def recognise(title: str, quantity: str) -> tuple[int, str] | None:
    """The rank of this spelling and the title's unit, if it names the quantity."""
    names, units = QUANTITIES[quantity]
    text = unicodedata.normalize("NFKC", title[:100]).strip()
    # TimeUS and voltageV.
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z]+$)", " ", text).casefold()
    if bracketed := _BRACKETS.fullmatch(text):
        splits = [(bracketed[1], bracketed[2].strip())]
    else:
        ends = [unit for unit in units if re.search(rf"(\W|_|(?=%)){re.escape(unit)}$", text)]
        splits = [(text[: -len(unit)], unit) for unit in ends] + [(text, "")]
    for name, unit in splits:
        key = "".join(filter(str.isalnum, name))
        if key in names:
            return names.index(key), unit
        # Alone, these words could as well be volts or ampere-hours.
        if quantity == "charge" and key in (*_PACK[1:], "charge") and units.get(unit) == 0.01:
            return len(names), unit
    return None


def named(titles: list[str]) -> set[str]:
    return {name for name in QUANTITIES if any(recognise(title, name) for title in titles)}


def with_units_row(table: Table) -> Table:
    """Some loggers put the units in a row of their own, under the titles."""
    known = {unit for _, units in QUANTITIES.values() for unit in units}
    units = [cell.strip("()[]") for cell in table.rows[0]] if table.rows else []
    if any(map(is_number, units)) or not known & {unit.casefold() for unit in units}:
        return table
    header = []
    for title, unit in zip(table.header, units, strict=True):
        own = any(found[1] for name in QUANTITIES if (found := recognise(title, name)))
        header.append(title if own or unit in ("", "-") else f"{title} ({unit})")
    return replace(table, header=header, rows=table.rows[1:], lines=table.lines[1:])


def find_column(table: Table, quantity: str) -> Column | None:
    matches = [(recognise(title, quantity), place) for place, title in enumerate(table.header)]
    found = sorted((match[0], place, match[1]) for match, place in matches if match)
    if not found:
        return None
    (rank, place, unit), units = found[0], QUANTITIES[quantity][1]
    where = f"{table.path}, line {table.header_line}"
    if len(found) > 1 and found[1][0] == rank:
        raise InputError(
            f"{where}: columns {place + 1} and {found[1][1] + 1} could both be "
            f"{table.header[place]!r}; rename one"
        )
    if unit and units and unit not in units:
        raise InputError(
            f"{where}: the unit of {table.header[place]!r} is not known; use one of "
            + ", ".join(units)
        )
    return Column(place, units.get(unit), unit)
