"""Modelled energy from poses, without counting their jitter as distance."""

import math

from nsr_planner.arrays import Floats
from nsr_planner.travel.robots import Robot

# In arrival radii. A pose must be good to well within one, so over a stretch its error hardly adds.
_STRETCH = 5


class Odometer:
    """The stretch under way is priced from its start alone, so a wobble takes back what it gave."""

    def __init__(self, position: Floats) -> None:
        self._start, self._counted = position, 0.0

    def move(self, robot: Robot, position: Floats, radius: float, turned: bool = False) -> float:
        """Return the Wh to add, which may be below zero. `turned` ends the stretch here."""
        cost = float(robot.leg_wh(self._start, position))
        # A leg that the model calls impossible teaches nothing about its rate.
        cost = cost if math.isfinite(cost) else self._counted
        added, self._counted = cost - self._counted, cost
        if turned or math.dist(self._start, position) >= _STRETCH * radius:
            self._start, self._counted = position, 0.0
        return added
