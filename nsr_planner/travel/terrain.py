"""The height of the ground, and lines that follow it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import ndimage

from nsr_planner.arrays import Floats
from nsr_planner.lines import distances_along, essential

_MOST_SAMPLES = 20_000  # along one straight way
# Cells along a side: for estimating every leg's climbs, and for finding steep ground.
_ROUGH_CELLS, _FINE_CELLS = 400, 1500
_LOOK_UPS = 2e7


@dataclass(frozen=True, eq=False)
class Terrain:
    """`heights` turns (k, 2) metres into heights above sea level, with NaN for a gap."""

    heights: Callable[[Floats], Floats]
    step: float  # in metres: how fine its detail is
    name: str = "the terrain"

    @classmethod
    def through(cls, points: Floats, elevations: Floats) -> "Terrain":
        """A surface through known heights. Along a row of points it is straight between them."""
        from scipy.interpolate import RBFInterpolator

        places, first = np.unique(points[:, :2].round(3), axis=0, return_index=True)
        surface = RBFInterpolator(places, elevations[first], kernel="linear", degree=0)
        spacing = np.ptp(places, axis=0).max() / max(math.sqrt(len(places)), 10)
        return cls(surface, max(spacing / 4, 0.1), "the elevation column")

    def draped(self, line: Floats, first: float, last: float, tolerance: float) -> Floats:
        """A line on the map with heights, from `first` to `last` metres above the ground.

        It gets the further points that keep it within `tolerance` of that. In a gap, z is NaN.
        """
        along, pieces = distances_along(line), list[Floats]()
        for (a, b), (near, far) in zip(pairwise(line), pairwise(along), strict=True):
            count = min(math.ceil(2 * (far - near) / self.step), _MOST_SAMPLES)
            shares = np.linspace(0, 1, max(count, 1) + 1)
            points, metres = np.linspace(a, b, len(shares)), near + shares * (far - near)
            above = first + (last - first) * (metres / along[-1] if along[-1] else shares)
            piece = np.column_stack([points, self.heights(points) + above])
            if not np.isnan(piece[:, 2]).any():
                # Stretched, so that what counts is the height and not the distance from a slope.
                piece = piece[essential(piece * (1e3, 1e3, 1), tolerance)]
            pieces.append(piece[bool(pieces) :])
        return np.vstack(pieces)

    def ups_and_downs(self, points: Floats) -> Floats:
        """An estimate of the metres up plus the metres down, straight between any two points."""
        heights, corner, step = self._sampled(points, 0.0, _ROUGH_CELLS)
        cells, own = (points[:, :2] - corner) / step + 0.5, self.heights(points[:, :2])
        samples = int(np.clip(2 * _LOOK_UPS / len(points) ** 2, 6, 200))
        shares, totals = np.arange(1, samples)[:, None] / samples, np.zeros((len(points),) * 2)
        for row in range(1, len(points)):
            x, y = (it[row] + shares * (it[:row] - it[row]) for it in cells.T)
            between = heights[y.astype(int), x.astype(int)]
            # On a leg of a few cells, these are steps that the ground does not have.
            short = abs(cells[:row] - cells[row]).max(axis=1) < 3
            profiles = np.vstack([np.full(row, own[row]), between, own[:row]])
            rough = np.nansum(abs(np.diff(profiles, axis=0)), axis=0)
            totals[row, :row] = np.where(short, abs(own[:row] - own[row]), rough)
        return totals + totals.T

    def steeper_than(self, degrees: float, points: Floats) -> Any:
        """The ground to keep off among these points, as a shapely area; None if there is none.

        A way round it must not lead over unknown ground, so that is then barred too.
        """
        import shapely

        from nsr_planner.travel.fence import area_of_cells

        heights, corner, step = self._sampled(points, 0.5, _FINE_CELLS)
        north, east = (abs(np.diff(heights, axis=axis)) / step for axis in (0, 1))
        slopes = np.hypot(np.maximum(north[:, 1:], north[:, :-1]), np.maximum(east[1:], east[:-1]))
        if not (steep := slopes > math.tan(math.radians(degrees))).any():
            return None
        placed = np.array([[step, 0, corner[0]], [0, step, corner[1]], [0, 0, 1]])
        barred = np.pad(steep | np.isnan(slopes), 1, constant_values=True)
        # The slope peaks between samples too. This also closes pinholes, which lead nowhere.
        barred = ndimage.binary_dilation(barred, np.ones((3, 3)))
        placed[:2, 2] -= step
        return shapely.make_valid(area_of_cells(barred, placed))

    def _sampled(self, points: Floats, room: float, most: int) -> tuple[Floats, Floats, float]:
        """Heights by row and column round the points, the first one's place, and their spacing."""
        low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
        extent = float((high - low).max())
        step = max(self.step, extent * (1 + 2 * room) / most)
        pad = room * extent + 2 * step
        x, y = (np.arange(a - pad, b + pad + step, step) for a, b in zip(low, high, strict=True))
        places = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        return self.heights(places).reshape(len(y), len(x)), low - pad, step
