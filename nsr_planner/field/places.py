"""Single places, such as the depot, between the user's coordinates and a field's metres."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from nsr_planner.arrays import Floats, as_floats
from nsr_planner.errors import InputError, InputWarning
from nsr_planner.field.field import Field
from nsr_planner.lines import as_point
from nsr_planner.sites import MAX_COORDINATE
from nsr_planner.travel.crs import crs_name, metres_per_unit
from nsr_planner.travel.geo import LocalFrame

# In metres from the nearest PoI. Both grow with a field that is itself wide.
NEAR, FAR = 10_000.0, 100_000.0


def locate(field: Field, point: ArrayLike, name: str, *, allow_far: bool = False) -> Floats:
    """The user's 2 or 3 coordinates as x, y and z in the field's metres.

    A point is refused if it seems swapped or, without `allow_far`, is far from every PoI.
    `name` is what messages call it.
    """
    given = as_floats(point, name)
    if given.shape not in ((2,), (3,)) or not (abs(given) <= MAX_COORDINATE).all():
        raise InputError(f"{name} must be 2 or 3 finite coordinates, not {given.tolist()}")
    frame, pair = field.frame, given[:2]
    local = _in_metres(frame, pair)
    gap = gap_to_sites(field, local)
    if gap > _reach(field, NEAR):
        if frame is not None and frame.crs and metres_per_unit(frame.crs):
            # No easting and northing beside the PoIs could be taken for degrees beside them.
            degrees = _in_metres(LocalFrame(frame.lat, frame.lon), pair)
            if gap_to_sites(field, degrees) <= _reach(field, NEAR):
                return _rounded(degrees, given)
        _refuse_astray(field, pair, name, gap, allow_far)
    return as_point(given) if frame is None else _rounded(local, given)


def describe(field: Field, point: ArrayLike) -> str:
    """A point in the field's metres as the user would type it, without its height."""
    pair, frame = as_floats(point, "the point")[:2], field.frame
    if frame is None:
        return _text(pair.round(3))
    in_degrees = not (frame.crs and metres_per_unit(frame.crs))
    return _text(frame.to_user(pair)[0].round(7 if in_degrees else 3))


def axes(frame: LocalFrame | None) -> str:
    """How the user gives a point, for messages."""
    if frame is None:
        return "X,Y"
    if not frame.crs:
        return "LAT,LON"
    order = "EASTING,NORTHING" if metres_per_unit(frame.crs) else "LON,LAT"
    return f"{order} in {crs_name(frame.crs)}"


def gap_to_sites(field: Field, point: Floats) -> float:
    """Level metres to the nearest PoI: 0 if there is none, and infinite for a point of NaN."""
    if np.isnan(point).any():
        return math.inf
    gaps = np.linalg.norm(field.sites.positions[:, :2] - point[:2], axis=1)
    return float(gaps.min()) if len(gaps) else 0.0


def check_origin(field: Field, name: str) -> None:
    """For PoIs in plain metres, whose 0,0 is about to be pinned to a latitude and a longitude."""
    gap = gap_to_sites(field, np.zeros(2))
    message = (
        f"the nearest PoI is {gap / 1000:,.0f} km from {name}, which is where x = y = 0. If x and "
        f"y are in a projected system such as UTM, name it with --crs and leave out {name}"
    )
    if gap > FAR:
        raise InputError(message)
    if gap > NEAR:
        warnings.warn(message, InputWarning, stacklevel=2)


def _refuse_astray(field: Field, pair: Floats, name: str, gap: float, allow_far: bool) -> None:
    where = "is no place on Earth" if math.isinf(gap) else f"is {gap / 1000:,.0f} km from the PoIs"
    problem = f"{name} at {_text(pair)}, read as {axes(field.frame)}, {where}"
    swapped = gap_to_sites(field, _in_metres(field.frame, pair[::-1]))
    if swapped <= min(_reach(field, NEAR), gap / 20):
        raise InputError(
            f"{problem}, but {_text(pair[::-1])} would be beside them. Either its coordinates "
            "are swapped or theirs are"
        )
    if math.isinf(gap) or (gap > _reach(field, FAR) and not allow_far):
        if len(field.sites):
            problem += f"; the first PoI is at {describe(field, field.sites.positions[0])}"
        raise InputError(problem)


def _reach(field: Field, least: float) -> float:
    positions = field.sites.positions[:, :2]
    return max(least, float(np.ptp(positions, axis=0).max())) if len(positions) else least


def _in_metres(frame: LocalFrame | None, pair: Floats) -> Floats:
    try:
        return pair if frame is None else frame.from_user(pair)[0]
    except InputError:
        return np.full(2, np.nan)


def _rounded(local: Floats, given: Floats) -> Floats:
    # To the micrometre, so that a frame centred on the depot has it at zero exactly.
    return as_point([*(local.round(6) + 0.0), *given[2:]])


def _text(pair: Floats) -> str:
    return ",".join(f"{value + 0.0:.12g}" for value in pair)
