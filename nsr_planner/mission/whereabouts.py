"""Where the robot is and what it is doing, kept up from its poses and its readings."""

import math
from typing import TYPE_CHECKING

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.battery.fusion import Activity
from nsr_planner.mission.battery.gauge import Reading
from nsr_planner.mission.deadline import Deadline
from nsr_planner.mission.energy import Energy
from nsr_planner.mission.learning.accounts import FLOWS
from nsr_planner.mission.learning.ground import Ground
from nsr_planner.mission.learning.odometer import Odometer, Stopwatch
from nsr_planner.mission.learning.pace import Pace
from nsr_planner.mission.track import Track
from nsr_planner.parameters import MissionSettings
from nsr_planner.sites import Sites
from nsr_planner.travel.itinerary import Stop
from nsr_planner.travel.robots import Robot

if TYPE_CHECKING:
    from nsr_planner.travel.fence_roadmap import Ways
    from nsr_planner.travel.way_home import WayHome

# In arrival radii.
NEAR_HOME = 10
_MOVING_SECONDS, _SET_DOWN_SECONDS = 3.0, 30.0


class Whereabouts:
    """Its questions about places need a `track` and a `depot`; `located` says if it has them."""

    def __init__(self, settings: MissionSettings) -> None:
        self.settings = settings
        self.energy = Energy(settings)
        self.track: Track | None = None
        self.depot: Floats | None = None  # home for now: with an end, that once the robot has left
        self.way_home: WayHome | Ways | None = None  # to the end
        self.deadline = Deadline()
        self.end: Floats | None = None
        self.at_stop: Stop | None = None
        self._sites = Sites([], [])
        self._odometer, self._stopwatch = Odometer(np.zeros(3)), Stopwatch(0.0, np.zeros(3))
        self._pace, self._waited_at_stop = Pace(0.0, np.zeros(3)), 0.0

    @property
    def robot(self) -> Robot:
        return self.energy.features.robot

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
        return 3 if self.robot.flies and self.energy.features.has_heights else 2

    @property
    def distance_home(self) -> float:
        """In arrival radii."""
        assert self.track is not None and self.depot is not None
        metres = self.track.distance(self.depot, 3 if self.robot.flies else 2)
        return metres / self.settings.arrival_radius

    @property
    def at_home(self) -> bool:
        return self.located and self.distance_home <= 1

    @property
    def may_have_docked(self) -> bool:
        """A robot that has stopped a little off the depot must not be sent out by its battery."""
        battery = self.energy.battery
        rebounds = battery.trip.rebound is not None and not battery.fusion.meter.works
        rebounds |= battery.fusion.by_percentage and battery.fusion.percentage.follows_voltage
        in_hands = rebounds or self.settings.wait_for_start
        return battery.recharge.charging or (in_hands and self.distance_home < NEAR_HOME)

    def configure(self, settings: MissionSettings) -> None:
        self.settings = settings
        self.energy.configure(settings)
        self._lay_ground()

    @property
    def has_left_for_the_end(self) -> bool:
        return self.depot is self.end

    def leave_for_the_end(self) -> None:
        if not (self.has_left_for_the_end or self.at_home):
            self.depot = self.end

    def take_depot(self, depot: Floats | None, end: Floats | None = None) -> None:
        was_located, self.depot, self.way_home = self.located, depot, None
        self.end = depot if end is None else end
        if self.located and not was_located and not self.at_home:
            self.energy.battery.found_afield()
        self._lay_ground()

    def take_sites(self, sites: Sites) -> None:
        self._sites = sites
        self._lay_ground()
        if stop := self.at_stop:
            site, radius = sites.index.get(stop.id), self.settings.arrival_radius
            if site is None or math.dist(sites.positions[site], stop.position) > radius:
                self._leave_stop()

    def restart_clock(self, now: float, jumped_back: bool) -> None:
        self.energy.battery.restart_clock(now, jumped_back)
        self.skip_time(now)
        if self.track is not None and jumped_back:
            self.track.break_off()

    def skip_time(self, now: float) -> None:
        """The time until now was no wait that anything can be learned from."""
        self.energy.consumption.restart()
        if self.track is not None:
            self._stopwatch, self._pace = Stopwatch(now, self.position), Pace(now, self.position)

    def is_set_down(self, now: float) -> bool:
        """Whether it has stood for a while near the depot, with no stop to keep it there."""
        stands = self.located and self._stopwatch.standing(now) > _SET_DOWN_SECONDS
        return stands and self.at_stop is None and self.distance_home < NEAR_HOME

    def read(self, now: float, reading: Reading) -> None:
        # Until it is located, a robot is taken to be where robots are switched on.
        at_home = self.at_home or not self.located
        flies, stopwatch = self.robot.flies, self._stopwatch
        waiting = stopwatch.waited(now) > 0
        activity = Activity(
            at_home,
            working=not at_home and (flies or not (waiting or self.at_stop)),
            flies=flies,
            moving=stopwatch.has_moved and stopwatch.standing(now) < _MOVING_SECONDS,
            set_down=self.is_set_down(now),
        )
        self.energy.read(now, reading, activity, waiting)

    def move(self, now: float, position: Floats) -> None:
        if self.track is None or self.track.broken:
            self._odometer, self._stopwatch = Odometer(position), Stopwatch(now, position)
        if self.track is None or self.track.broken or self.at_home:
            self._pace = Pace(now, position)
        if self.track is None:
            self.track = Track(now, position)
            if self.located and not self.at_home:
                self.energy.battery.found_afield()
            return
        energy, was_home, radius = self.energy, self.at_home, self.settings.arrival_radius
        self.track.move(now, position, radius)
        energy.travel(self._odometer.move(energy.features, position, radius))
        if was_home != self.at_home:
            # Taken back if it was only jitter at the depot's edge.
            energy.travel(energy.features.of_modelled(self.robot.takeoff_wh * (2 * was_home - 1)))
        if self._pace.move(now, position, self.robot) and self.robot.knows_its_speed:
            energy.consumption.take_pace(self._pace.evidence(FLOWS))
        waited = self._stopwatch.move(now, position, radius)
        if self.at_stop is None:
            if waited and not was_home:
                energy.waited(waited, at_a_stop=False)
            return
        self._waited_at_stop += waited
        if self.track.distance(self.at_stop.position, self.axes) > 1.5 * radius:
            self._leave_stop()

    def arrive(self, stop: Stop) -> None:
        if self.at_stop is None or self.at_stop.id != stop.id:
            self.at_stop, energy, radius = stop, self.energy, self.settings.arrival_radius
            if self.track and self.track.distance(stop.position, self.axes) <= radius:
                # The robot will go on to the stop itself, and turn there.
                turn = np.append(stop.position[: self.axes], self.position[self.axes :])
                energy.travel(self._odometer.move(energy.features, turn, radius, stops=True))
            energy.reach_stop(stop.visit_wh)

    def _leave_stop(self) -> None:
        self.at_stop = None
        self.energy.leave_stop()
        self.energy.waited(self._waited_at_stop, at_a_stop=True)
        self._waited_at_stop = 0.0

    def _lay_ground(self) -> None:
        if not len(places := self._sites.positions):
            return
        has_heights = bool(places[:, 2].any())
        if self.robot.flies:
            self.energy.take_field(Ground(), has_heights)
        elif self.depot is not None:
            self.energy.take_field(Ground.over(np.vstack([places, self.depot])), has_heights)
