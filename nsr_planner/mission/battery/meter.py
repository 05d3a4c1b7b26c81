"""Counting what the current takes out, whichever sign the driver gives it."""

import math

from nsr_planner.travel.robots import HOUR

# MAVROS gives 0.01 A for an unknown current, and other drivers 0.
_SOME_AMPS = 0.03
# In capacities an hour: a current that is a false reading, and one that is no load to speak of.
_ABSURD, _SLIGHT = 400.0, 0.2
# In seconds: how long a missing current is bridged, and how long a sign must hold to be believed.
_PATIENCE, _SURE = 1.5, 10.0
# Of the capacity.
_BELIED = 0.04


class Meter:
    def __init__(self) -> None:
        self.works = self.discredited = False
        self.amps = 0.0  # positive while draining
        self._least, self._moving_amps = math.inf, 0.0
        self._sign = 0.0  # seconds under way with a positive current, less those with a negative
        self._missing = 0.0

    def read(
        self, seconds: float, current: float, capacity_ah: float, charging: bool, moving: bool
    ) -> float:
        """Return the share of the capacity that was taken since the last reading."""
        before, flows = self.amps, abs(current) > _SOME_AMPS
        if abs(current) < _ABSURD * capacity_ah < math.inf and (flows or not moving):
            self.works, self._missing = (self.works or flows) and not self.discredited, 0.0
            self._take(seconds, current, charging, moving)
        else:
            self._missing += seconds
            self.works &= self._missing < _PATIENCE
        return (before + self.amps) / 2 * seconds / HOUR / capacity_ah if self.works else 0.0

    def check(self, counted: float, fallen: float, modelled: float) -> None:
        """A count that both the level and the model belie is of a sensor that misses the motors."""
        if self.works and counted < 0.4 * modelled and fallen > 2 * counted + _BELIED:
            self.works, self.discredited = False, True

    def is_idle(self, capacity_ah: float) -> bool:
        return self.amps <= max(1.5 * self._least + _SLIGHT * capacity_ah, self._moving_amps / 2)

    def _take(self, seconds: float, current: float, charging: bool, moving: bool) -> None:
        if moving and not charging:
            votes = self._sign + math.copysign(seconds, current)
            self._sign = min(max(votes, -30 * _SURE), 30 * _SURE)
            self._moving_amps += min(seconds / 30, 1) * (abs(current) - self._moving_amps)
        sign = self._sign if abs(self._sign) >= _SURE else current
        self.amps = -abs(current) if charging else math.copysign(1, sign) * current
        self._least = min(self._least, abs(current))
