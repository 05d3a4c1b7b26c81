"""A continuous map: the field on a grid of cells, over an area."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from nsr_planner.arrays import Flags, Floats
from nsr_planner.errors import InputError
from nsr_planner.field.between import among
from nsr_planner.field.posterior import Posterior
from nsr_planner.field.prior import Points
from nsr_planner.travel.crs import from_latlon, metres_per_unit, to_latlon
from nsr_planner.travel.geo import LocalFrame

MAX_CELLS = 10_000_000
# Multiplications for one map. Past this, cells are interpolated from a coarser lattice.
_WORK = 5e10
# What a covariance, and a place itself, cost in multiplications.
_COVARIANCE_WORK, _PLACE_WORK = 400, 1e5


@dataclass(frozen=True)
class Axes:
    """The coordinates that a map is laid out in: those of `crs`, or with none the PoIs' metres."""

    frame: LocalFrame | None = None
    crs: str = ""

    def from_local(self, xy: Floats) -> Floats:
        if self.frame is None:
            return xy
        points = from_latlon(self.crs, self.frame.to_geographic(xy))
        if not metres_per_unit(self.crs):
            # So that a field across the date line stays in one piece.
            points[:, 0] = (points[:, 0] - self.frame.lon + 180) % 360 - 180 + self.frame.lon
        return points

    def to_local(self, points: Floats) -> Floats:
        if self.frame is None:
            return points
        if not metres_per_unit(self.crs):
            x, y = points.T
            points = np.column_stack([(x + 180) % 360 - 180, y.clip(-90, 90)])
        return self.frame.to_local(to_latlon(self.crs, points))


@dataclass(frozen=True, eq=False)
class Cells:
    axes: Axes
    area: Any  # a shapely polygon, in those axes
    x: Floats  # the edges of the columns, from the west
    y: Floats  # and of the rows, from the north
    metres: float  # the side of a cell

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y) - 1, len(self.x) - 1

    @property
    def transform(self) -> Any:
        from rasterio import Affine

        x, y = self.x, self.y
        width, height = (x[-1] - x[0]) / (len(x) - 1), (y[-1] - y[0]) / (len(y) - 1)
        return Affine(width, 0, x[0], 0, height, y[0])

    def under(self, shape: Any, touched: bool = False) -> Flags:
        """The cells whose middle is in the shape, or with `touched` any part."""
        from rasterio.features import geometry_mask

        return geometry_mask([shape], self.shape, self.transform, touched, invert=True)


def area_around(positions: Floats) -> Any:
    """The convex hull, and half a spacing more, so that each PoI has its own ground."""
    import shapely

    xy = np.unique(positions[:, :2], axis=0)
    spacing = float(np.median(KDTree(xy).query(xy, k=[2])[0])) if len(xy) > 1 else 2.0
    hull = shapely.MultiPoint(xy).convex_hull
    return hull.buffer(spacing / 2, cap_style="square", join_style="mitre", mitre_limit=1.5)


def lay_cells(area: Any, axes: Axes, metres: float | None, along: int) -> Cells:
    """Over an area in the PoIs' metres. With no size, about `along` cells span its longer side."""
    import shapely

    longest = float(np.ptp(np.reshape(area.bounds, (2, 2)), axis=0).max())
    metres = metres or float(f"{longest / along:.2g}")
    placed = shapely.transform(area.segmentize(longest / 100), axes.from_local)
    low, high = np.reshape(placed.bounds, (2, 2))
    if not np.isfinite(placed.bounds).all() or (
        axes.frame and not metres_per_unit(axes.crs) and high[0] - low[0] > 270
    ):
        raise InputError("the map's area reaches a pole, or the end of its coordinate system")
    steps = np.full(2, metres)
    if axes.frame is not None:
        nudges = 0.05 * np.diag(high - low)
        middle, *beside = axes.to_local((low + high) / 2 + np.vstack([[0, 0], nudges]))
        true = metres * nudges.diagonal() / np.linalg.norm(beside - middle, axis=1)
        # A projection that is nearly true gets the round number that was asked for.
        unit = metres_per_unit(axes.crs)
        is_true = unit and np.allclose(true, metres / unit, rtol=0.01)
        steps = steps / unit if unit and is_true else true
        if not unit and max(-low[0], high[0]) > 180:
            # No cell may straddle the date line.
            low[0] -= (low[0] - math.copysign(180, high[0])) % steps[0]
    with np.errstate(over="ignore"):
        counts = np.maximum(np.ceil((high - low) / steps - 1e-9), 1)
        if counts.prod() > MAX_CELLS:
            enough = (
                1.02 * longest * math.sqrt(np.prod((high - low) / (high - low).max()) / MAX_CELLS)
            )
            raise InputError(
                f"cells of {metres:g} m would be {counts.prod():.3g}, more than the limit of "
                f"{MAX_CELLS:,}; try a --resolution of {enough:.2g} m or more"
            )
    x = low[0] + steps[0] * np.arange(counts[0] + 1)
    y = high[1] - steps[1] * np.arange(counts[1] + 1)
    return Cells(axes, shapely.make_valid(placed), x, y, metres)


def map_layers(
    posterior: Posterior, pois: Points, cells: Cells, threshold: float | None = None
) -> dict[str, Floats]:
    """`Posterior.layers` at the middle of every cell, whether or not it is in the area."""
    middles = [(edges[1:] + edges[:-1]) / 2 for edges in (cells.y, cells.x)]
    anchors = posterior.anchors
    affordable = _WORK / (anchors * (anchors + _COVARIANCE_WORK) + _PLACE_WORK)
    counts = _lattice(cells.shape, affordable)
    y, x = (np.linspace(it[0], it[-1], n) for it, n in zip(middles, counts, strict=True))
    nodes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    mean, deviation = posterior.at(among(pois, cells.axes.to_local(nodes)))
    mean, deviation = mean.reshape(counts), deviation.reshape(counts)
    if counts != cells.shape:
        # A spline could take a variance below the noise, where it has its least.
        variance = _refine(deviation**2, cells.shape).clip(deviation.min() ** 2)
        mean, deviation = _refine(mean, cells.shape), np.sqrt(variance, out=variance)
    return posterior.layers(mean, deviation, threshold)


def _lattice(shape: tuple[int, int], most: float) -> tuple[int, int]:
    share = min(math.sqrt(most / math.prod(shape)), 1)
    rows, columns = (min(max(round(share * count), 4), count) for count in shape)
    return rows, columns


def _refine(values: Floats, shape: tuple[int, int]) -> Floats:
    from scipy.interpolate import make_interp_spline

    for axis, (have, want) in enumerate(zip(values.shape, shape, strict=True)):
        if have != want:
            spline = make_interp_spline(np.linspace(0, 1, have), values, axis=axis)
            values = spline(np.linspace(0, 1, want))
    return values
