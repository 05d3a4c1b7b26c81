"""What a way's cost depends on. Each feature is in Wh, so each weight is a plain number.

The signed features absorb a steady wind, slope or current, and cancel over a round trip.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.learning.ground import Ground
from nsr_planner.travel.robots import HOUR, Robot

(
    MODELLED,  # what the robot's own model says
    SAMPLING,  # the part of that which is spent at stops
    STOPS,  # braking, turning and starting again
    WAITING,  # time that the model does not know of
    EAST,
    NORTH,
    AXIS_0,  # these two tell along a flow from across it
    AXIS_45,
    RISE,
    CLIMB,  # rises alone, which a descent does not pay back
    PLACES,  # the first of the ground's patches
) = range(11)

# A stop is of the order of so many seconds under way, and never over this share of the capacity.
_STOP_SECONDS, _STOP_SHARE = 3.0, 0.007
# On wheels, a metre up is of the order of so many along.
_METRES_PER_RISE = 8.0


@dataclass(frozen=True)
class Features:
    robot: Robot
    capacity_wh: float
    ground: Ground = field(default_factory=Ground)
    has_heights: bool = False

    @property
    def size(self) -> int:
        return PLACES + self.ground.size

    @cached_property
    def wh_per_metre(self) -> float:
        calm = type(self.robot)(self.robot.energy)
        return float(calm.steady_wh(np.zeros(3), np.array([1.0, 0, 0])))

    @cached_property
    def wh_per_rise(self) -> float:
        if self.robot.flies:
            return self.robot.waiting_power / self.robot.energy.climb_speed / HOUR / 4
        return _METRES_PER_RISE * self.wh_per_metre

    @property
    def _sees_hills(self) -> bool:
        """Without the PoIs' heights, only the net rise to the depot can be foreseen."""
        return self.has_heights or self.robot.flies

    @property
    def expected_rise(self) -> float:
        """The weight of a rise before anything is learned: wheels pay for one, file or no file."""
        robot = self.robot
        return 0.0 if robot.flies or robot.floats or robot.energy.wh_per_metre_climb else 0.6

    @cached_property
    def _wh_per_second(self) -> float:
        return self.wh_per_metre * self.robot.speed

    def of_modelled(self, wh: float) -> Floats:
        vector = np.zeros(self.size)
        vector[MODELLED] = wh
        return vector

    def of_stretch(self, a: Floats, b: Floats) -> Floats:
        """A straight part of a leg, at full speed."""
        return self._add_straight(self.of_modelled(float(self.robot.steady_wh(a, b))), a, b)

    def of_leg(self, line: Floats) -> Floats:
        vector = self.of_modelled(self.robot.line_wh(line))
        for a, b in pairwise(line):
            self._add_straight(vector, a, b)
        return vector

    def of_stop(self, own_wh: float) -> Floats:
        vector = self.of_modelled(own_wh + self.robot.stop_wh)
        vector[SAMPLING] = vector[MODELLED]
        vector[STOPS] = min(_STOP_SECONDS * self._wh_per_second, _STOP_SHARE * self.capacity_wh)
        return vector

    def of_waiting(self, seconds: float) -> Floats:
        vector = self.of_modelled(self.robot.waiting_power * seconds / HOUR)
        vector[WAITING] = self._wh_per_second * seconds
        return vector

    def further_wh(self, weights: Floats, a: Floats, b: Floats, lengths: Floats | None) -> Floats:
        """What heading, height and place add to many ways at once."""
        x, y, z = np.moveaxis(b - a, -1, 0)
        straight = np.hypot(x, y)
        axes = weights[AXIS_0] * (x * x - y * y) + weights[AXIS_45] * 2 * x * y
        metres = weights[EAST] * x + weights[NORTH] * y + axes / np.maximum(straight, 1e-300)
        if self.ground.size and weights[PLACES:].any():
            driven = straight if lengths is None else np.where(np.isfinite(lengths), lengths, 0)
            metres = metres + driven * self.ground.means(weights[PLACES:], a, b)
        rises = weights[RISE] * z + weights[CLIMB] * np.maximum(z, 0) * self._sees_hills
        return self.wh_per_metre * metres + self.wh_per_rise * rises

    def _add_straight(self, vector: Floats, a: Floats, b: Floats) -> Floats:
        x, y, z = (b - a).tolist()
        rate, level, rise = self.wh_per_metre, math.hypot(x, y), self.wh_per_rise * z
        axial = rate / level if level else 0.0
        turned = axial * (x * x - y * y), axial * 2 * x * y
        vector[EAST:PLACES] += rate * x, rate * y, *turned, rise, max(rise, 0.0) * self._sees_hills
        if level and self.ground.size:
            vector[PLACES:] += rate * self.ground.crossed(a, b)
        return vector
