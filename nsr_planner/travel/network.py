"""A robot among its sites, with or without a map, as the energies that a Problem needs."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nsr_planner.arrays import Floats
from nsr_planner.lines import with_heights
from nsr_planner.sites import Sites
from nsr_planner.travel.robots import Robot

if TYPE_CHECKING:
    from nsr_planner.travel.roadmap import Roadmap

_ROWS = 128


class Network:
    def __init__(
        self, robot: Robot, depot: ArrayLike, sites: Sites, roadmap: "Roadmap | None" = None
    ) -> None:
        self.robot, self.roadmap = robot, roadmap
        self.points = np.vstack([np.asarray(depot, dtype=float), sites.positions])
        self.visit_costs = robot.visit_wh(sites.visit_costs)

    @cached_property
    def travel(self) -> Floats:
        """Depot first. Leaving it includes the take-off, and reaching it the landing."""
        matrix = np.empty((len(self.points),) * 2)
        # By blocks, so that the temporaries stay small beside the result.
        for first in range(0, len(matrix), _ROWS):
            rows = slice(first, first + _ROWS)
            lengths = None if self.roadmap is None else self.roadmap.lengths[rows]
            matrix[rows] = self.robot.leg_wh(self.points[rows, None], self.points, lengths)
        matrix[0, 1:] += self.robot.takeoff_wh
        matrix[1:, 0] += self.robot.landing_wh
        matrix.flags.writeable = False
        return matrix

    def start(self, position: Floats, landed: bool) -> Floats:
        """The energy from a position to the depot and to each site. `landed` is at the depot."""
        lengths = None if self.roadmap is None else self.roadmap.lengths_from(position[:2])
        energies = self.robot.leg_wh(position, self.points, lengths)
        energies[0] = 0.0 if landed else energies[0] + self.robot.landing_wh
        energies[1:] += self.robot.takeoff_wh if landed else 0.0
        return energies

    def lines(self, position: Floats, tour: Sequence[int]) -> list[Floats]:
        """The line of each leg, from a position through these sites to the depot."""
        targets = [*(site + 1 for site in tour), 0]
        ends = list(pairwise([position, *self.points[targets]]))
        if self.roadmap is None:
            return [np.array(pair) for pair in ends]
        flat = self.roadmap.route(position[:2], targets)
        return [with_heights(line, a[2], b[2]) for line, (a, b) in zip(flat, ends, strict=True)]
