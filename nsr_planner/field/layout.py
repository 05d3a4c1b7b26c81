"""Laying a regular grid of points over an area."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nsr_planner.arrays import Flags, Floats
from nsr_planner.errors import MAX_SITES, InputError

Test = Callable[[Floats], Flags]

MAX_CANDIDATES = 4_000_000


def lay_points(corners: Floats, tests: Sequence[Test], spacing: float) -> Floats:
    """The points of a square grid, centred in the box around `corners`, that pass every test.

    They come row by row, from the lowest y and x.
    """
    points = _passing(corners, tests, spacing)
    if len(points) > MAX_SITES:
        enough = spacing * math.sqrt(len(points) / MAX_SITES)
        raise InputError(
            f"a spacing of {spacing:g} m gives {len(points):,} PoIs, more than the limit of "
            f"{MAX_SITES:,}; try {1.03 * enough:.3g} m or more"
        )
    if not len(points):
        raise InputError(f"no point of a grid with a spacing of {spacing:g} m lies in the area")
    return points


def spacing_for(corners: Floats, tests: Sequence[Test], count: int) -> float:
    """A spacing that gives as many points as it can find without going over `count`."""
    sides = np.ptp(corners, axis=0)
    spacing = max(math.sqrt(sides.prod() / count), sides.max() / count)
    finest = max(math.sqrt(sides.prod() / MAX_CANDIDATES), sides.max() / MAX_CANDIDATES) * 2
    if not spacing:
        raise InputError("the area has no extent")
    while len(_passing(corners, tests, spacing)) <= count and spacing / 1.5 > finest:
        spacing /= 1.5
    # The count falls with the spacing only on the whole, so bisection could miss the best.
    trials = [float(f"{trial:.3g}") for trial in spacing * 1.02 ** np.arange(60)]
    counts = [len(_passing(corners, tests, trial)) for trial in trials]
    fitting = [pair for pair in zip(counts, trials, strict=True) if pair[0] <= count]
    return max(fitting)[1] if fitting else float(sides.max())


def _passing(corners: Floats, tests: Sequence[Test], spacing: float) -> Floats:
    if not spacing > 1e-9:
        raise InputError("the spacing must be above 0")
    low, high = corners.min(axis=0), corners.max(axis=0)
    # One point amid each whole cell, so none lies on the edge.
    counts = np.maximum(np.floor((high - low) / spacing + 1e-9), 1)
    if counts.prod() > MAX_CANDIDATES:
        raise InputError(
            f"a spacing of {spacing:g} m is too fine for an area of {(high - low)[0]:.4g} x "
            f"{(high - low)[1]:.4g} m: the limit is {MAX_SITES:,} PoIs"
        )
    axes = [(np.arange(count) - (count - 1) / 2) * spacing for count in counts]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2) + (low + high) / 2
    for test in tests:
        points = points[test(points)]
    return points


def grid_ids(count: int) -> list[str]:
    """A letter keeps a spreadsheet from dropping the zeros, and these ids apart from sensors'."""
    return [f"G{number:0{len(str(count))}}" for number in range(1, count + 1)]
