"""The height of the ground, and lines that follow it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from nsr_planner.arrays import Floats
from nsr_planner.lines import distances_along, essential

if TYPE_CHECKING:
    from nsr_planner.travel.fence import Fence

_MOST_SAMPLES = 20_000  # along one straight way
# Cells along a side: for estimating every leg's climbs, and for finding steep ground.
_ROUGH_CELLS, _FINE_CELLS = 400, 1500
_LEAST_ROOM = 250.0  # in metres beyond the PoIs, for a way round steep ground


@dataclass(frozen=True, eq=False)
class Terrain:
    """`heights` turns (k, 2) metres into heights above sea level, with NaN for a gap."""

    heights: Callable[[Floats], Floats]
    step: float  # in metres: how fine its detail is
    name: str = "the terrain"
    rounding: float = 0.0  # in metres: the step between the heights that its file can hold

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
        from nsr_planner.travel.climbs import climbs_between

        heights, corner, step = _rough(self, *_rounded_out(_box(points)).ravel().tolist())
        cells = (points[:, :2] - corner) / step + 0.5
        return climbs_between(heights, cells, np.asarray(self.heights(points[:, :2]), float))

    def steeper_than(self, degrees: float, points: Floats, fence: "Fence | None") -> Any:
        """The ground to keep off round these points, as a shapely area; None if there is none.

        A way round it, or round a fence, must not lead over ground that is unknown or was not
        looked at, so that is then barred too.
        """
        import shapely

        from nsr_planner.travel.fence import area_of_cells

        box, limit = _box(points), math.tan(math.radians(degrees))
        bounded = fence is not None and fence.boundary is not None
        room = max(np.ptp(box, axis=0).max() / 2, min(200 * self.step, _LEAST_ROOM))
        box += np.array([[-room], [room]]) * (8 if bounded else 1)
        if fence is not None and bounded:
            box = box.clip(*np.reshape(fence.boundary.bounds, (2, 2)))
        heights, corner, step = self._sampled(box, _FINE_CELLS)
        # A step of the rounding is no slope, so a slope is judged over a rise of several.
        width = min(math.ceil(3 * self.rounding / (limit * step)), 200) // 2 * 2 + 1
        for axis in (0, 1):
            heights = scipy.ndimage.correlate1d(
                heights, np.full(width, 1 / width), axis, mode="nearest"
            )
        north, east = (abs(np.diff(heights, axis=axis)) / step for axis in (0, 1))
        slopes = np.hypot(np.maximum(north[:, 1:], north[:, :-1]), np.maximum(east[1:], east[:-1]))
        if not (steep := slopes > limit).any() and fence is None:
            return None
        placed = np.array([[step, 0, corner[0]], [0, step, corner[1]], [0, 0, 1]])
        barred = np.pad(steep | np.isnan(slopes), 1, constant_values=True)
        # The slope peaks between samples too. This also closes pinholes, which lead nowhere.
        barred = scipy.ndimage.binary_dilation(barred, np.ones((3, 3)))
        placed[:2, 2] -= step
        return shapely.make_valid(area_of_cells(barred, placed))

    def _sampled(self, box: Floats, most: int) -> tuple[Floats, Floats, float]:
        """Heights by row and column over a box, the first one's place, and their spacing."""
        step = max(self.step, float(np.ptp(box, axis=0).max()) / most)
        x, y = (np.arange(low - 3 * step, high + 4 * step, step) for low, high in box.T)
        places = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        return self.heights(places).reshape(len(y), len(x)), box[0] - 3 * step, step


@lru_cache(1)
def _rough(terrain: Terrain, *box: float) -> tuple[Floats, Floats, float]:
    heights, corner, step = terrain._sampled(np.reshape(box, (2, 2)), _ROUGH_CELLS)
    return np.asarray(heights, float), corner, step


def _rounded_out(box: Floats) -> Floats:
    """So that the shortlists of a large field, which differ a little, share one raster."""
    unit = 2.0 ** math.ceil(math.log2(np.ptp(box, axis=0).max() / 32 or 1))
    return np.array([np.floor(box[0] / unit), np.ceil(box[1] / unit)]) * unit


def _box(points: Floats) -> Floats:
    return np.array([points[:, :2].min(axis=0), points[:, :2].max(axis=0)])
