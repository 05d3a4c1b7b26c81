"""The speed over the ground, which shows a current or a wind long before the battery does."""

import math

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.travel.robots import Robot

_SECONDS = 4.0
_SECTORS = 12
# Standard deviations of a speed as a share of the expected. A short leg never reaches full speed.
_FASTER, _SLOWER = 0.08, 0.17
# The file's speed may simply be wrong, so the pace alone rules nothing out.
_LEAST_LIKELIHOOD = 1e-7


class Pace:
    def __init__(self, now: float, position: Floats) -> None:
        self._since, self._place = now, position
        self._fastest: dict[int, tuple[float, float]] = {}  # a share of the model's, and a heading

    def move(self, now: float, position: Floats, robot: Robot) -> bool:
        """Return whether the robot has just been faster than ever on its heading."""
        if now - self._since < _SECONDS:
            return False
        step = (position - self._place) * (1, 1, 0)
        share = float(robot.steady_seconds(np.zeros(3), step)) / (now - self._since)
        self._since, self._place, heading = now, position, math.atan2(step[1], step[0])
        sector = round(heading / math.tau * _SECTORS) % _SECTORS
        if not self._fastest.get(sector, (0.9, 0.0))[0] < share < 3:
            return False
        self._fastest[sector] = share, heading
        return True

    def evidence(self, flows: Floats) -> Floats:
        """The log likelihood of each flow, given as a share of the speed and a direction."""
        shares, headings = np.array([*self._fastest.values()]).reshape(-1, 2).T
        speeds, angles = flows[:, :1], headings - flows[:, 1:]
        expected = speeds * np.cos(angles) + np.sqrt(1 - (speeds * np.sin(angles)) ** 2)
        errors = (shares - expected) / np.where(shares > expected, _FASTER, _SLOWER)
        return np.log(np.exp(-0.5 * (errors**2).sum(axis=1)) + _LEAST_LIKELIHOOD)
