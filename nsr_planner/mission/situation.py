"""The robot's present state, and what any itinerary would cost from there."""

import math
from typing import TYPE_CHECKING

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.lines import with_heights
from nsr_planner.mission.energy import Energy
from nsr_planner.mission.inputs import Inputs
from nsr_planner.mission.learning.odometer import Odometer
from nsr_planner.mission.track import Track
from nsr_planner.parameters import MissionSettings
from nsr_planner.sites import Sites
from nsr_planner.travel.itinerary import Itinerary, Stop

if TYPE_CHECKING:
    from nsr_planner.travel.way_home import WayHome


class Situation:
    """Its questions about places need a `track` and a `depot`; `located` says if it has them."""

    def __init__(self, settings: MissionSettings, inputs: Inputs) -> None:
        self.settings = settings
        self.robot = settings.model()
        self.energy = Energy(settings)
        self.track: Track | None = None
        self.depot: Floats | None = None
        self.way_home: WayHome | None = None
        self.at_stop: Stop | None = None
        self.has_heights = False
        self._inputs = inputs
        self._odometer = Odometer(np.zeros(3))
        self._home: tuple[tuple[object, ...], Floats, float] | None = None

    @property
    def located(self) -> bool:
        return self.track is not None and self.depot is not None

    @property
    def position(self) -> Floats:
        assert self.track is not None
        return self.track.position

    @property
    def axes(self) -> int:
        """Height counts only for a flier, and only if the PoIs have any."""
        return 3 if self.robot.flies and self.has_heights else 2

    @property
    def distance_home(self) -> float:
        """In arrival radii."""
        assert self.track is not None and self.depot is not None
        return (
            self.track.distance(self.depot, 3 if self.robot.flies else 2)
            / self.settings.arrival_radius
        )

    @property
    def at_home(self) -> bool:
        return self.located and self.distance_home <= 1

    def take_sites(self, sites: Sites) -> None:
        self.has_heights = bool(sites.positions[:, 2].any())
        if stop := self.at_stop:
            site = sites.index.get(stop.id)
            if (
                site is None
                or math.dist(sites.positions[site], stop.position) > self.settings.arrival_radius
            ):
                self._leave_stop()

    def _leave_stop(self) -> None:
        self.at_stop = None
        self.energy.leave_stop()

    def restart_clock(self, now: float, jumped_back: bool) -> None:
        self.energy.restart_clock(now, jumped_back)
        if jumped_back and self.track is not None:
            self.track.break_off()

    def move(self, now: float, position: Floats) -> None:
        if self.track is None or self.track.broken:
            self._odometer = Odometer(position)
        if self.track is None:
            self.track = Track(now, position)
            return
        was_home, radius = self.at_home, self.settings.arrival_radius
        self.track.move(now, position, radius)
        self.energy.travel(self._odometer.move(self.robot, position, radius))
        if was_home != self.at_home:
            # Taken back if it was only jitter at the depot's edge.
            self.energy.travel(self.robot.takeoff_wh * (1 if was_home else -1))
        if self.at_stop and self.track.distance(self.at_stop.position, self.axes) > 1.5 * radius:
            self._leave_stop()

    def arrive(self, stop: Stop) -> None:
        if self.at_stop is None or self.at_stop.id != stop.id:
            self.at_stop = stop
            radius = self.settings.arrival_radius
            if self.track and self.track.distance(stop.position, self.axes) <= radius:
                # The robot will go on to the stop itself, and turn there.
                turn = np.append(stop.position[: self.axes], self.position[self.axes :])
                self.energy.travel(self._odometer.move(self.robot, turn, radius, turned=True))
            self.energy.reach_stop(stop.visit_wh + self.robot.stop_wh)

    def cost(self, itinerary: Itinerary, factor: float | None = None) -> float:
        """The Wh that the rest of an itinerary will take, by default at the learned factor."""
        robot, target = self.robot, itinerary.target
        if target is None and self.at_home:
            return 0.0
        modelled = itinerary.modelled_wh(robot, self.position) + robot.landing_wh
        modelled += robot.takeoff_wh if self.at_home else 0.0
        if target and self.at_stop and target.id == self.at_stop.id:
            modelled -= target.visit_wh + robot.stop_wh  # it is in `stop_cost_left`
        # Off its line, the robot may be behind a wall that the itinerary knows nothing of.
        if self.way_home is not None:
            modelled = max(modelled, self._modelled_home())
        return modelled * (factor or self.energy.factor) + self.energy.stop_cost_left

    def fits(self, itinerary: Itinerary, planned_factor: float) -> bool:
        """Neither the battery's noise nor the learning's may overturn a plan."""
        cost = self.cost(itinerary, self.energy.proven_factor(planned_factor))
        return cost <= self.energy.budget + self.energy.tolerance

    def return_cost(self, margin: float = 0.0) -> float:
        return self._modelled_home() * (self.energy.factor + margin)

    def homeward(self) -> Itinerary:
        assert self.depot is not None
        if self.way_home is None:
            return Itinerary([], [np.array([self.position, self.depot])])
        line = self.way_home.route(self.position[:2])
        return Itinerary([], [with_heights(line, self.position[2], self.depot[2])])

    @property
    def knows_the_way(self) -> bool:
        """Not while the robot is walled in, nor before a map that has come has been searched."""
        return self._inputs.grid is None if self.way_home is None else not self._walled_in

    @property
    def _walled_in(self) -> bool:
        return self.way_home is not None and math.isinf(self.way_home.length(self.position[:2]))

    def _modelled_home(self) -> float:
        if self.at_home:
            return 0.0
        # A search of the map for every pose message would take a fifth of a core.
        basis, known = (id(self.way_home), self.robot, id(self.depot)), self._home
        near = 0.2 * self.settings.arrival_radius
        if known is None or known[0] != basis or math.dist(known[1], self.position) > near:
            cost = math.inf if self._walled_in else self.robot.line_wh(self.homeward().lines[0])
            known = self._home = basis, self.position, cost + self.robot.landing_wh
        return known[2]
