"""Counting what the current takes out, whichever sign the driver gives it."""

import math

from nsr_planner.travel.robots import HOUR

# MAVROS gives 0.01 A for an unknown current, and other drivers 0.
_SOME_AMPS = 0.03
_MOST_AMPS = 1e5
# The current is not taken to have held over a longer silence than this.
_LONGEST_GAP = 60.0


class Meter:
    def __init__(self) -> None:
        self.works = False
        self.amps = 0.0  # positive while draining
        self._least = math.inf
        self._driven = 0.0  # ampere-seconds with the driver's sign, away from the depot

    def read(self, seconds: float, current: float, charging: bool, at_home: bool) -> float:
        """Return the Ah taken since the last reading. One missing current is bridged."""
        before = self.amps
        if abs(current) < _MOST_AMPS:
            self.works |= abs(current) > _SOME_AMPS
            self._driven += 0.0 if at_home else current * seconds
            sign = math.copysign(1, self._driven or current)
            self.amps = -abs(current) if charging else sign * current
            self._least = min(self._least, abs(current))
        return (before + self.amps) / 2 * min(seconds, _LONGEST_GAP) / HOUR if self.works else 0.0

    def is_idle(self, capacity_ah: float) -> bool:
        return self.amps <= 1.5 * self._least + 0.2 * capacity_ah
