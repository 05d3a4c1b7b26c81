"""A robot among its sites, on their ground, as the energies that a Problem needs."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nsr_planner.arrays import Floats, Indices
from nsr_planner.lines import with_heights
from nsr_planner.sites import Sites
from nsr_planner.travel.robots import Robot
from nsr_planner.travel.terrain import Terrain

if TYPE_CHECKING:
    from nsr_planner.travel.fence_roadmap import FenceRoadmap
    from nsr_planner.travel.roadmap import Roadmap

_BLOCK_ENTRIES = 16_000
# In metres: how far a line may stray from the ground, and from a height above it.
_ON_WHEELS, _IN_THE_AIR = 0.05, 1.0


class Relief(NamedTuple):
    """With terrain, a site's z is its height above the ground."""

    altitude: float | None = None  # of a flight, above each site's z
    terrain: Terrain | None = None
    datum: float = 0.0  # the height above sea level of z = 0

    def ground(self, points: Floats) -> Floats:
        if self.terrain is None:
            return np.zeros(len(points))
        return np.nan_to_num(self.terrain.heights(points[:, :2]) - self.datum)


class Network:
    """Its depot is where tours end."""

    def __init__(
        self,
        robot: Robot,
        depot: ArrayLike,
        sites: Sites,
        roadmap: "Roadmap | FenceRoadmap | None" = None,
        relief: Relief | None = None,
    ) -> None:
        self.robot, self.roadmap, self.relief = robot, roadmap, relief or Relief()
        self.points = np.vstack([np.asarray(depot, dtype=float), sites.positions])
        self.points[1:, 2] += self.relief.ground(sites.positions) + (self.relief.altitude or 0.0)
        self.visit_costs = robot.visit_wh(sites.visit_costs)

    @cached_property
    def travel(self) -> Floats:
        """Depot first. Leaving it includes the take-off, and reaching it the landing.

        Over terrain this is an estimate, and `wh` has the last word.
        """
        return self._among(np.arange(len(self.points)))

    def travel_among(self, sites: Indices) -> Floats:
        """As `travel`, for the depot and these sites, which are in rising order."""
        is_all = len(sites) == len(self.points) - 1
        return self.travel if is_all else self._among(np.append(0, sites + 1))

    def trips(self, position: Floats) -> Floats:
        """From a position to each site and on to the depot. With anything in the way it is more."""
        there = self.robot.leg_wh(position, self.points[1:])
        return there + self.visit_costs + self.robot.leg_wh(self.points[1:], self.points[0])

    def _among(self, nodes: Indices) -> Floats:
        points, matrix = self.points[nodes], np.empty((len(nodes),) * 2)
        # By blocks, so that the temporaries stay in the processor's cache.
        step = _BLOCK_ENTRIES // len(nodes) + 1
        # Each coordinate in one piece, which NumPy gets through several times as fast.
        heads = np.asfortranarray(points)
        for first in range(0, len(matrix), step):
            rows = slice(first, first + step)
            lengths = None if self.roadmap is None else self.roadmap.lengths[nodes[rows]][:, nodes]
            matrix[rows] = self.robot.leg_wh(heads[rows, None], heads, lengths)
        if self.relief.terrain is not None:
            matrix += self._humps_wh(self.relief.terrain, points)
        matrix[0, 1:] += self.robot.takeoff_wh
        matrix[1:, 0] += self.robot.landing_wh
        matrix.flags.writeable = False
        return matrix

    def start(
        self, position: Floats, landed: bool, stays: bool = True, among: Indices | None = None
    ) -> Floats:
        """The energy from a position to the depot and to each site, or to those of `among`.

        A robot that has `landed` is at the depot already, unless `stays` is false.
        """
        nodes = slice(None) if among is None else np.append(0, among + 1)
        lengths = None if self.roadmap is None else self.roadmap.lengths_from(position[:2])[nodes]
        energies = self.robot.leg_wh(position, self.points[nodes], lengths)
        energies[0] += self.robot.landing_wh
        energies += self.robot.takeoff_wh if landed else 0.0
        energies[0] = 0.0 if landed and stays else energies[0]
        return energies

    def lines(self, position: Floats, tour: Sequence[int]) -> list[Floats]:
        """The line of each leg, from a position through these sites to the depot."""
        targets = [*(site + 1 for site in tour), 0]
        stops = np.vstack([position, self.points[targets]])
        ends, (altitude, terrain, datum) = list(pairwise(stops)), self.relief
        if self.roadmap is None and terrain is None:
            return [np.array(pair) for pair in ends]
        flat = [np.array(pair)[:, :2] for pair in ends]
        flat = flat if self.roadmap is None else self.roadmap.route(position[:2], targets)
        if terrain is None:
            return [with_heights(it, a[2], b[2]) for it, (a, b) in zip(flat, ends, strict=True)]
        above, flies = stops[:, 2] - self.relief.ground(stops), altitude is not None and bool(tour)
        if flies:
            above[[0, -1]] = above[[1, -2]]
        tolerance = min(_IN_THE_AIR, max(above.min() / 10, _ON_WHEELS)) if flies else _ON_WHEELS
        lines = [
            terrain.draped(line, first, last, tolerance) - (0, 0, datum)
            for line, (first, last) in zip(flat, pairwise(above), strict=True)
        ]
        if flies:
            lines[0], lines[-1] = np.vstack([position, lines[0]]), np.vstack([lines[-1], stops[-1]])
        return lines

    def wh(self, lines: Sequence[Floats], tour: Sequence[int]) -> float:
        """Of a whole sortie along these lines."""
        robot = self.robot
        moves = bool(tour) or bool(np.ptp(lines[0], axis=0).any())
        travel = robot.lines_wh(lines)
        visits = float(self.visit_costs[list(tour)].sum())
        return travel + visits + moves * (robot.takeoff_wh + robot.landing_wh)

    def _humps_wh(self, terrain: Terrain, points: Floats) -> Floats:
        """For the climbs on each leg that a descent on it undoes."""
        ground, z = self.relief.ground(points), points[:, 2]
        above = z - ground
        metres = terrain.ups_and_downs(points) + abs(above - above[:, None])
        foot, top = np.zeros(3), np.array([10.0, 0, 1])
        calm = type(self.robot)(self.robot.energy)
        hump = calm.steady_wh(foot, top) + calm.steady_wh(top, foot)
        per_metre = hump - 2 * calm.steady_wh(foot, top * (1, 1, 0))
        return np.nan_to_num(metres - abs(z - z[:, None])).clip(0) / 2 * per_metre
