"""A sortie's clock against `max_duration`, and how much slower the robot is than its model."""

import math

from nsr_planner.arrays import Floats
from nsr_planner.lines import rejoined
from nsr_planner.travel.itinerary import Itinerary
from nsr_planner.travel.robots import Robot
from nsr_planner.travel.timing import timer

# Real seconds for each modelled one at first, as turns take time that no model has. That guess
# weighs as this share of the limit.
_FIRST_PACE, _WEIGHT = 1.1, 0.1
# Shares of the limit: what a plan leaves unused, and what must be left on getting home.
_SLACK, _SPARE = 0.03, 0.01


class Deadline:
    """All times are in seconds. A limit of 0 is none."""

    def __init__(self) -> None:
        self.elapsed = 0.0
        self._timed = self._modelled = 0.0  # the stretches from which the pace is known
        self._now = math.nan
        self._rest: tuple[Itinerary, float] | None = None
        self._legs: tuple[Itinerary, Robot, Robot, list[float]] | None = None

    def restart(self) -> None:
        self.elapsed, self._rest = 0.0, None

    def run(self, now: float, itinerary: Itinerary | None, robot: Robot, position: Floats) -> None:
        """Call it on every step of a sortie."""
        step = now - self._now if now > self._now else 0.0
        self._now, self.elapsed = now, self.elapsed + step
        if itinerary is None:
            return
        before, rest = self._rest, self.modelled(itinerary, robot, position)
        if before and before[0] is itinerary and math.isfinite(before[1] - rest):
            self._timed, self._modelled = self._timed + step, self._modelled + before[1] - rest
        self._rest = itinerary, rest

    def pause(self, now: float) -> None:
        self._now = now

    def modelled(self, itinerary: Itinerary, robot: Robot, position: Floats) -> float:
        """What the model gives the rest of an itinerary."""
        if self._legs is None or self._legs[0] is not itinerary or self._legs[1] is not robot:
            clock = timer(robot)
            legs = [clock.line_wh(line) + clock.stop_wh for line in itinerary.lines]
            self._legs = itinerary, robot, clock, legs
        _, _, clock, legs = self._legs
        first = clock.line_wh(rejoined(itinerary.lines[itinerary.next], position))
        return first + sum(legs[itinerary.next + 1 :])

    def allows(self, limit: float) -> float:
        """The modelled time that is left."""
        prior = _WEIGHT * limit
        pace = (self._timed + _FIRST_PACE * prior) / (max(self._modelled, 0.0) + prior)
        return ((1 - _SPARE) * limit - self.elapsed) / max(pace, 1.0)

    def for_a_plan(self, limit: float) -> float:
        """A sliver stays, as 0 would be no limit."""
        return limit and max(self.allows(limit) - _SLACK * limit, 1e-9)
