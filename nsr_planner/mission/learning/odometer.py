"""From poses to the features of the way, without counting their jitter as distance."""

import math
import statistics
from collections import deque

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.learning.features import MODELLED, Features

# In arrival radii. A pose must be good to well within one, so over a stretch its error hardly adds.
_STRETCH = 5
# A robot that takes this many times as long as usual to get a radius further is waiting.
_SLOW = 3.0


class Odometer:
    """The stretch under way is priced from its start alone, so a wobble takes back what it gave."""

    def __init__(self, position: Floats) -> None:
        self._start, self._counted = position, np.zeros(0)
        self._leg = 0.0

    def move(
        self, features: Features, position: Floats, radius: float, stops: bool = False
    ) -> Floats:
        """Return the features to add, which may be below zero. `stops` ends the leg here."""
        if len(self._counted) != features.size:
            self._counted = np.zeros(features.size)
        whole = features.of_stretch(self._start, position)
        # A leg that the model calls impossible teaches nothing about its rate.
        whole = whole if math.isfinite(whole[MODELLED]) else self._counted
        added, self._counted = whole - self._counted, whole
        metres = math.dist(self._start, position)
        if stops or metres >= _STRETCH * radius:
            self._start, self._counted = position, np.zeros(features.size)
            self._leg += metres
        if stops:
            added[MODELLED] += features.robot.start_wh(self._leg) + features.robot.turn_wh
            self._leg = 0.0
        return added


class Stopwatch:
    """Times the waits, against the robot's own pace: its file may have no true speed."""

    def __init__(self, now: float, position: Floats) -> None:
        self._since, self._place = now, position
        self._paces: deque[float] = deque(maxlen=15)

    def standing(self, now: float) -> float:
        """The seconds since it last got a radius further."""
        return now - self._since

    @property
    def has_moved(self) -> bool:
        return bool(self._paces)

    def waited(self, now: float) -> float:
        """The seconds of the wait under way, if there is one."""
        usual = statistics.median(self._paces) if len(self._paces) > 2 else math.inf
        return now - self._since - usual if now - self._since > _SLOW * usual else 0.0

    def move(self, now: float, position: Floats, radius: float) -> float:
        """Return the seconds of a wait that has just ended."""
        if math.dist(position, self._place) <= radius:
            return 0.0
        waited = self.waited(now)
        self._paces.append(now - self._since)
        self._since, self._place = now, position
        return waited
