"""A robot's model with what has been learned laid over it, for the solver to price legs with."""

from dataclasses import dataclass

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.learning.consumption import LEAST
from nsr_planner.mission.learning.features import MODELLED, SAMPLING, Features
from nsr_planner.travel.robots import Robot


@dataclass(frozen=True, kw_only=True)
class LearnedRobot(Robot):
    features: Features
    weights: tuple[float, ...]
    bare_stop_wh: float  # of a stop that has no cost of its own

    @property
    def _factor(self) -> float:
        return max(self.weights[MODELLED], LEAST)

    def leg_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        return self._learned(self.features.robot.leg_wh(a, b, lengths), a, b, lengths)

    def steady_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        return self._learned(self.features.robot.steady_wh(a, b, lengths), a, b, lengths)

    def leg_seconds(self, a: Floats, b: Floats) -> Floats:
        return self.features.robot.leg_seconds(a, b)

    def visit_wh(self, own_costs: Floats) -> Floats:
        rate = self.weights[MODELLED] + self.weights[SAMPLING]
        return np.maximum(rate * own_costs + self.bare_stop_wh, LEAST * own_costs)

    @property
    def waiting_power(self) -> float:
        return self._factor * self.features.robot.waiting_power

    @property
    def turn_wh(self) -> float:
        return self._factor * self.features.robot.turn_wh

    @property
    def takeoff_wh(self) -> float:
        return self._factor * self.features.robot.takeoff_wh

    @property
    def landing_wh(self) -> float:
        return self._factor * self.features.robot.landing_wh

    def _learned(self, modelled: Floats, a: Floats, b: Floats, lengths: Floats | None) -> Floats:
        cost = self._factor * modelled
        if any(self.weights[SAMPLING:]):
            cost = cost + self.features.further_wh(np.array(self.weights), a, b, lengths)
        return np.maximum(cost, LEAST * modelled)
