"""Where a robot may go: inside a boundary, and out of keep-out zones. All in the field's metres."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from nsr_planner.arrays import Flags, Floats
from nsr_planner.errors import InputError
from nsr_planner.travel.grid import Grid

# In metres: a point this far over a line is still on it, as its coordinates were rounded.
_ON_THE_LINE = 0.005
# Without a boundary, the open ground ends so many metres from the zones.
_HORIZON = 1e7


@dataclass(frozen=True, eq=False)
class Fence:
    """Each part is a shapely polygon or multipolygon, or None."""

    boundary: Any = None
    keep_out: Any = None
    steep: Any = None  # ground that a rover keeps off

    def __post_init__(self) -> None:
        for name in ("boundary", "keep_out", "steep"):
            shape = getattr(self, name)
            is_area = isinstance(shape, shapely.Polygon | shapely.MultiPolygon)
            if shape is not None and not (is_area and shape.is_valid):
                raise InputError(f"a fence's {name} must be a valid shapely polygon")

    @cached_property
    def allowed(self) -> Any:
        barred = shapely.union_all([self.keep_out, self.steep])
        x, y = (0, 0) if barred.is_empty else barred.bounds[:2]
        everywhere = shapely.box(x - _HORIZON, y - _HORIZON, x + _HORIZON, y + _HORIZON)
        return (everywhere if self.boundary is None else self.boundary).difference(barred)

    def free(self, margin: float) -> Any:
        """Mitred, since an arc would be many corners, and its chords would cut the margin."""
        if not margin:
            return self.allowed
        return self.allowed.buffer(-margin, join_style="mitre", mitre_limit=1.5)

    @staticmethod
    def encloses(part: Any) -> bool:
        """Whether a part of `allowed` has an outer edge, and is not open ground."""
        return bool(part.area < _HORIZON**2)

    def covers(self, line: Floats) -> bool:
        return bool(self._leniently.covers(shapely.LineString(line[:, :2])))

    def why_not(self, points: Floats, margin: float = 0.0) -> list[str]:
        """Why the robot may not stop at each point, or "" where it may."""
        x, y = points[:, :2].T
        reasons = np.full(len(points), "", dtype=object)
        if margin > _ON_THE_LINE:
            near = ~shapely.intersects_xy(self.free(margin - _ON_THE_LINE), x, y)
            reasons[near] = f"within the margin of {margin:.3g} m"
        outside = ~shapely.intersects_xy(self._leniently, x, y)
        reasons[outside] = "outside the boundary"
        for zone, why in (
            (self.steep, "on too steep ground"),
            (self.keep_out, "in a keep-out zone"),
        ):
            if zone is not None:
                reasons[outside & shapely.intersects_xy(zone, x, y)] = why
        return list(reasons)

    def check(self, point: Floats, name: str) -> None:
        """For a depot or an end, which may lie in the margin."""
        if why := self.why_not(point[None])[0]:
            raise InputError(f"{name} is {why}, so no route can stay within the fence")

    def cells(self, grid: Grid, margin: float) -> Flags:
        """The cells of a map of which any part is not free."""
        from rasterio import Affine, features

        sliver = 1e-3 * grid.resolution  # so that an edge along a cell's side does not count
        barred = shapely.Polygon(grid.corners).difference(self.free(margin)).buffer(-sliver)
        if barred.is_empty:
            return np.zeros(grid.cells.shape, dtype=bool)
        placed = Affine(*grid.transform[:2].ravel())
        burnt = features.rasterize(
            [barred], grid.cells.shape, transform=placed, all_touched=True, dtype="uint8"
        )
        return np.asarray(burnt, dtype=bool)

    @cached_property
    def _leniently(self) -> Any:
        return self.allowed.buffer(_ON_THE_LINE, join_style="mitre")


def nearest_part(area: Any, point: Floats) -> Any:
    """The polygon of an area that holds a point, or is nearest to it."""
    parts = shapely.get_parts(area)
    return parts[shapely.distance(parts, shapely.Point(point[:2])).argmin()]


def area_of_cells(cells: Flags, transform: Floats) -> Any:
    """`transform` is the 3 x 3 matrix from a column and a row to metres."""
    from rasterio import Affine, features

    placed = Affine(*transform[:2].ravel())
    outlines = features.shapes(cells.astype(np.uint8), cells, transform=placed)
    parts = [shapely.geometry.shape(outline).buffer(0) for outline, _ in outlines]
    return shapely.union_all(parts) if parts else shapely.Polygon()
