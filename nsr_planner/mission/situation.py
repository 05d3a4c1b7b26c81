"""What any itinerary, and the way home, would cost from where the robot is."""

import math

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.lines import rejoined, with_heights
from nsr_planner.mission.inputs import Inputs
from nsr_planner.mission.learning.features import MODELLED, SAMPLING
from nsr_planner.mission.pricing import Pricing
from nsr_planner.mission.whereabouts import Whereabouts
from nsr_planner.parameters import MissionSettings
from nsr_planner.travel.itinerary import Itinerary

# Shares of the capacity: a detour that is on the way, one to learn by, and leeway enough for any.
_ON_THE_WAY, _TO_LEARN, _AMPLE = 0.008, 0.04, 0.08
# In standard deviations. A tour is judged as it was planned, until the evidence is this far off.
_BENEFIT_OF_DOUBT = 0.3


class Situation(Whereabouts):
    def __init__(self, settings: MissionSettings, inputs: Inputs) -> None:
        super().__init__(settings)
        self._inputs = inputs
        self._pricing = Pricing()
        self._home: tuple[tuple[object, ...], Floats, Floats] | None = None

    def ahead(self, itinerary: Itinerary) -> Floats:
        """The features of the rest of an itinerary, but for the stop where the robot stands."""
        energy, robot, target = self.energy, self.robot, itinerary.target
        if target is None and self.at_home:
            return np.zeros(energy.features.size)
        rest = self._pricing.of_rest(energy.features, itinerary, self.position)
        rest[MODELLED] += robot.landing_wh + (robot.takeoff_wh if self.at_home else 0.0)
        stops = len(itinerary.stops) - itinerary.next
        if target and self.at_stop and target.id == self.at_stop.id:
            rest[[MODELLED, SAMPLING]] -= target.visit_wh
            stops -= 1
        rest += stops * energy.usual_stop()
        # Off its line, the robot may be behind a wall that the itinerary knows nothing of.
        if self.way_home is not None:
            rest[MODELLED] = max(rest[MODELLED], self.way_back()[MODELLED])
        return rest

    def cost(self, itinerary: Itinerary) -> float:
        """The Wh that the rest of an itinerary is expected to take."""
        return self.energy.cost(self.ahead(itinerary)) + self.energy.stop_cost_left

    def fits(self, itinerary: Itinerary, planned_weights: Floats) -> bool:
        """Neither the battery's noise nor the learning's may overturn a plan."""
        energy, rest = self.energy, self.ahead(itinerary)
        cost, limit = energy.cost(rest), energy.budget + energy.tolerance - energy.stop_cost_left
        if math.isinf(cost) or len(planned_weights) != len(rest):
            return cost <= limit
        planned, doubt = float(rest @ planned_weights), _BENEFIT_OF_DOUBT * energy.spread(rest)
        return min(max(planned, cost - doubt), cost + doubt) <= limit

    def is_in_time(self, itinerary: Itinerary) -> bool:
        if not (limit := self.settings.max_duration):
            return True
        rest = self.deadline.modelled(itinerary, self.robot, self.position)
        return rest <= self.deadline.allows(limit)

    def return_cost(self, deviations: float = 0.0) -> float:
        way = self.way_back()
        return self.energy.cost(way) + (deviations and deviations * self.energy.spread(way))

    def worst_return_cost(self) -> float:
        return float(self.energy.worst_costs(self.way_back())[0])

    def bad_return_cost(self, with_mud: bool = False) -> float:
        energy, way = self.energy, self.way_back()
        mean, bad = energy.cost(way), float(energy.worst_costs(way)[1])
        if math.isinf(mean) or not with_mud:
            return bad
        return mean + math.hypot(bad - mean, energy.mud_allowance(way))

    def affordable_detour(self) -> float:
        """The Wh that a stop may add to the way home, by how sure that way is.

        At its worst the way should leave half of the reserve, and with mud on it still something.
        A short detour is let pass all the same: driving on is how the way gets to be known.
        """
        if self.at_home:
            return math.inf
        energy, capacity = self.energy, self.settings.battery.capacity_wh
        muddy = self.bad_return_cost(with_mud=True)
        by_reserve = energy.last_resort - self.worst_return_cost() + _TO_LEARN * capacity
        leeway = max(min(by_reserve, energy.left - muddy), _ON_THE_WAY * capacity)
        return leeway if leeway < _AMPLE * capacity else math.inf

    def detour(self, itinerary: Itinerary) -> float:
        """The Wh that going home by way of the next stop adds."""
        if (stop := itinerary.target) is None or (self.at_stop and self.at_stop.id == stop.id):
            return 0.0
        there = rejoined(itinerary.lines[itinerary.next], self.position)
        back = self._line_home(stop.position)
        energy, features = self.energy, self.energy.features
        way = features.of_leg(there) + features.of_stop(stop.visit_wh) + features.of_leg(back)
        way[MODELLED] += self.robot.landing_wh
        return energy.cost(way) - self.return_cost()

    def way_back(self) -> Floats:
        """The features of the way home."""
        features = self.energy.features
        if self.at_home:
            return np.zeros(features.size)
        # A search of the map for every pose message would take a fifth of a core.
        basis, known = (self.way_home, features, id(self.depot)), self._home
        near = 0.2 * self.settings.arrival_radius
        if known is None or known[0] != basis or math.dist(known[1], self.position) > near:
            way = features.of_leg(self._line_home(self.position))
            way[MODELLED] += math.inf if self._walled_in else self.robot.landing_wh
            known = self._home = basis, self.position, way
        return known[2]

    def from_here(self, itinerary: Itinerary) -> Itinerary:
        """The robot drove on while it was solved, and a short cut may now cross the fence."""
        joined, fence = itinerary.from_here(self.position), self._inputs.fence
        if fence is not None and not fence.covers(joined.lines[0]):
            line = itinerary.lines[itinerary.next]
            joined.lines[0] = np.vstack(
                [self.position, line[int((line[0] == self.position).all()) :]]
            )
        return joined

    def homeward(self) -> Itinerary:
        return Itinerary([], [self._line_home(self.position)])

    def _line_home(self, start: Floats) -> Floats:
        assert self.depot is not None
        if self.way_home is None or not self.has_left_for_the_end:
            return np.array([start, self.depot])
        return with_heights(self.way_home.route(start[:2]), start[2], self.depot[2])

    @property
    def knows_the_way(self) -> bool:
        """Not while the robot is walled in, nor before a map that has come has been searched."""
        return not self._inputs.has_barriers if self.way_home is None else not self._walled_in

    @property
    def _walled_in(self) -> bool:
        return self.way_home is not None and math.isinf(self.way_home.length(self.position[:2]))
