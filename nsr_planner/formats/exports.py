"""A tour as a file for an autopilot, a GIS or a spreadsheet, chosen by the file's extension."""

import dataclasses
import json
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nsr_planner.arrays import Flags, Floats, as_floats
from nsr_planner.errors import InputError, InputWarning
from nsr_planner.formats.atomic import write_atomically
from nsr_planner.formats.missions import Flight, mission_items, plan_text, waypoints_text
from nsr_planner.formats.table import write_csv
from nsr_planner.lines import nearest_points
from nsr_planner.route_plan import RoutePlan
from nsr_planner.travel.geo import LocalFrame

SUFFIXES = (".plan", ".waypoints", ".geojson", ".csv")
DEFAULT_ALTITUDE = 20.0
# Metres above home. A stop lower than this is taken to be on the ground.
_AIRBORNE = 1.0
# In metres: a route's point this close to a stop is that stop.
_SAME = 1e-3
# In metres: how far a mission may stray from the route. Far below what a GNSS fix can tell.
_STRAY = 0.05


def check_exportable(path: str | Path, frame: LocalFrame | None) -> str:
    """Return the file's kind, or say why it cannot be written. Call it before a long run."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot export {path}: its name must end in {', '.join(SUFFIXES)}")
    if frame is None and suffix != ".csv":
        raise InputError(
            f"cannot export {path} without a geographic origin: give the PoIs as lat,lon, "
            "or say where x = y = 0 is with --origin LAT,LON (in Python, origin=)"
        )
    if not Path(path).parent.is_dir():
        raise InputError(f"cannot export {path}: there is no folder {Path(path).parent}")
    return suffix


def export_route(
    path: str | Path, plan: RoutePlan, origin: Sequence[float] | None = None, **flight: Any
) -> None:
    """Write a plan. `origin` is the latitude, longitude and height above sea level of 0, 0, 0.

    The keywords are those of `Flight`. The vehicle and the hold are by default the robot's.
    """
    frame, robot = frame_for(origin, plan.field.frame), plan.robot
    defaults: dict[str, Any] = {
        "vehicle": "multirotor" if robot.model().flies else "rover",
        "hold_seconds": robot.energy.sample_seconds,
        "origin_amsl": origin[2] if origin is not None and len(origin) > 2 else 0.0,
    }
    export(path, plan.ids, plan.stops, plan.depot, frame, plan.route, Flight(**defaults | flight))


def frame_for(
    origin: Sequence[float] | None, frame: LocalFrame | None, name: str = "origin"
) -> LocalFrame | None:
    """`frame` is that of geographic PoIs, and `name` what the user calls the origin."""
    if origin is None:
        return frame
    if frame is not None:
        raise InputError(f"{name} is for PoIs in x,y: these have their own lat,lon")
    try:
        return LocalFrame(*origin[:2])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def export(
    path: str | Path,
    ids: Sequence[str],
    stops: ArrayLike,
    depot: ArrayLike,
    frame: LocalFrame | None,
    route: ArrayLike | None = None,
    flight: Flight | None = None,
) -> None:
    """Write the tour from the depot through the (k, 3) stops, in local metres, and back.

    `route` is the (m, 2) line around obstacles, which passes through every stop in order.
    """
    suffix = check_exportable(path, frame)
    places = np.vstack([as_floats(depot, "the depot"), as_floats(stops, "stops").reshape(-1, 3)])
    if len(places) != len(ids) + 1 or not np.isfinite(places).all():
        raise InputError(f"{len(ids)} stops need a finite x, y and z each, and so does the depot")
    if suffix == ".csv" or frame is None:
        _write_table(path, ids, places[1:], frame)
        return
    line, is_stop = _line(places, route)
    if suffix == ".geojson":
        write_atomically(path, _geojson(ids, line, is_stop, frame))
        return
    flight = flight or Flight()
    if flight.autopilot is None:
        flight = dataclasses.replace(flight, autopilot="px4" if suffix == ".plan" else "ardupilot")
    kept = _needed(line[:, :2], is_stop)
    line, is_stop = line[kept], is_stop[kept]
    latlon = frame.to_geographic(line[:, :2])
    home = np.append(latlon[0], flight.origin_amsl + line[0, 2])
    # The return command flies the last straight leg by itself.
    points = np.column_stack([latlon[1:-1], _heights(line[1:-1, 2] - line[0, 2], flight)])
    items = mission_items(home, points, is_stop[1:-1], flight)
    write_atomically(
        path, (plan_text if suffix == ".plan" else waypoints_text)(home, items, flight)
    )


def _line(places: Floats, route: ArrayLike | None) -> tuple[Floats, Flags]:
    """Every point from the depot back to it, and which of them are stops."""
    if route is None or len(places) == 1:
        return np.vstack([places, places[0]]), np.pad(np.ones(len(places) - 1, dtype=bool), 1)
    rest = as_floats(route, "the route")[:, :2]
    line, is_stop = [places[0]], [False]
    for number, place in enumerate([*places[1:], places[0]], 1):
        arrivals = np.flatnonzero(np.linalg.norm(rest - place[:2], axis=1) < _SAME)
        if not len(arrivals):
            raise InputError("the route must pass through every stop in order and end at the depot")
        # A turn takes the height of the stop ahead, and on the way home that of the last stop.
        height = places[min(number, len(places) - 1), 2]
        for turn in rest[: arrivals[0]]:
            if np.linalg.norm(turn - line[-1][:2]) >= _SAME:
                line.append(np.append(turn, height))
                is_stop.append(False)
        line.append(place)
        is_stop.append(number < len(places))
        rest = rest[arrivals[0] :]
    return np.array(line), np.array(is_stop)


def _needed(line: Floats, is_stop: Flags) -> Flags:
    """Thin the turns by Douglas and Peucker's rule: a route rounds corners in steps of one cell."""
    kept = is_stop.copy()
    kept[[0, -1]] = True
    spans = list(pairwise(np.flatnonzero(kept)))
    while spans:
        first, last = spans.pop()
        turns = line[first:last]
        strays = np.linalg.norm(turns - nearest_points(line[[first, last]], turns), axis=1)
        if strays.max() > _STRAY:
            farthest = first + strays.argmax()
            kept[farthest] = True
            spans += [(first, farthest), (farthest, last)]
    return kept


def _heights(above_home: Floats, flight: Flight) -> Floats:
    if flight.vehicle == "rover":
        return np.zeros_like(above_home)
    if flight.altitude is not None:
        heights = above_home + flight.altitude
    elif (above_home >= _AIRBORNE).all():
        heights = above_home
    else:
        heights = above_home + DEFAULT_ALTITUDE
        warnings.warn(
            f"the stops are not all above the depot, so the mission flies {DEFAULT_ALTITUDE:g} m "
            "above each: choose that height with --altitude. "
            "The plan's energy leaves out this climb",
            InputWarning,
            stacklevel=3,
        )
    if len(heights) and heights[0] < _AIRBORNE:
        raise InputError(
            f"the first stop would be flown {heights[0]:g} m above the depot, too low to take "
            "off to: raise --altitude, or use --vehicle rover"
        )
    if len(heights) and heights.min() < _AIRBORNE:
        message = f"a stop is flown at {heights.min():g} m above the depot: check the ground there"
        warnings.warn(message, InputWarning, stacklevel=3)
    return heights


def _write_table(
    path: str | Path, ids: Sequence[str], stops: Floats, frame: LocalFrame | None
) -> None:
    header, numbers = ["order", "id", "x", "y", "z"], stops.round(6)
    if frame is not None:
        header += ["lat", "lon"]
        numbers = np.hstack([numbers, frame.to_geographic(stops[:, :2]).round(8)])
    rows = ([i + 1, name, *numbers[i].tolist()] for i, name in enumerate(ids))
    write_csv(path, header, rows)


def _geojson(ids: Sequence[str], line: Floats, is_stop: Flags, frame: LocalFrame) -> str:
    def feature(kind: str, coordinates: Floats, **properties: object) -> dict[str, object]:
        geometry = {"type": kind, "coordinates": coordinates.tolist()}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    # GeoJSON's own third coordinate is a height above the ellipsoid, which z is not.
    lonlat = frame.to_geographic(line[:, :2])[:, ::-1].round(8)
    features = [
        feature("LineString", lonlat, role="route"),
        feature("Point", lonlat[0], role="depot", z=line[0, 2]),
    ]
    for order, (name, at) in enumerate(zip(ids, np.flatnonzero(is_stop), strict=True), 1):
        features.append(
            feature("Point", lonlat[at], role="stop", id=name, order=order, z=line[at, 2])
        )
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n"
