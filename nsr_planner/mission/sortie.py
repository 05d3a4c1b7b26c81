"""One trip from the depot and back: the tour under way, and what has become of its stops."""

import dataclasses

import numpy as np

from nsr_planner.lines import joined
from nsr_planner.mission.reports import Reason, Tour
from nsr_planner.mission.situation import Situation
from nsr_planner.mission.survey import Survey
from nsr_planner.sites import Sites
from nsr_planner.travel.itinerary import Itinerary


class Sortie:
    def __init__(self, situation: Situation, survey: Survey) -> None:
        self.situation, self.survey = situation, survey
        self.itinerary: Itinerary | None = None
        self.tour = Tour()
        self.planned_factor = 1.0
        self.verdict = "", ""  # the solver's status and remark on the tour
        self.failed: set[str] = set()
        self.blocked: dict[str, str] = {}
        self.recall: Reason | None = None
        self.solver_lost = False
        self.parked = False  # at the depot with nothing to do
        self.completed = False  # parked, after a trip
        self.left_home = False
        self.alarmed = False  # home is out of reach
        self._sites: Sites | None = None

    @property
    def done(self) -> set[str]:
        return self.survey.visited.keys() | self.failed

    @property
    def fits(self) -> bool:
        itinerary = self.itinerary
        return itinerary is not None and self.situation.fits(itinerary, self.planned_factor)

    @property
    def held(self) -> str | None:
        """The stop where the robot waits for its sample."""
        stop = self.situation.at_stop
        waiting = stop and stop.id not in self.survey.visited and stop.id not in self.failed
        return stop.id if stop and waiting and stop.id in self.survey.pois else None

    def follows(self, other: Itinerary) -> bool:
        """Whether the route that was sent has, from here, the same stops and the same lines."""
        if self.itinerary is None or len(self.tour.route) < 2:
            return False
        ours, theirs = (it.from_here(self.situation.position) for it in (self.itinerary, other))
        if [stop.id for stop in ours.stops] != [stop.id for stop in theirs.stops]:
            return False
        a, b = joined(ours.lines), joined(theirs.lines)
        return a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-6)

    def take_sites(self, sites: Sites) -> None:
        if sites is not self._sites:
            self._sites, radius = sites, self.situation.settings.arrival_radius
            self.failed -= self.survey.moved(sites, radius)
            self.survey.take_sites(sites, radius)
            self.situation.take_sites(sites)

    def adopt(
        self, itinerary: Itinerary, reason: Reason, value: float = 0.0, seconds: float = 0.0
    ) -> None:
        situation = self.situation
        assert situation.track is not None
        self.itinerary = itinerary = itinerary.from_here(situation.position)
        situation.track.forget_motion()
        if itinerary.stops or not situation.at_home:
            self.parked = self.completed = False
        elif not self.parked:
            self.park(completed=self.left_home)
        self.tour = Tour(
            revision=self.tour.revision + 1,
            ids=tuple(stop.id for stop in itinerary.stops),
            points=np.array([situation.position, *(line[-1] for line in itinerary.lines)]),
            # A follower must not be led through a wall, so without a known way there is no route.
            route=joined(itinerary.lines)
            if itinerary.stops or situation.knows_the_way
            else situation.position[None],
        )
        self.restate(reason, value, seconds)

    def restate(self, reason: Reason, value: float, seconds: float) -> None:
        """Give the tour under way a new reason and new figures, without sending it again."""
        assert self.itinerary is not None
        energy = self.situation.energy
        self.planned_factor = energy.factor
        self.tour = dataclasses.replace(
            self.tour,
            reason=reason,
            value=value,
            energy=self.situation.need(self.itinerary),
            budget=max(energy.budget, 0.0),
            solve_seconds=seconds,
        )

    def park(self, completed: bool) -> None:
        self.parked, self.completed, self.left_home = True, completed, False
        self.situation.energy.recharge.watch()

    def send_home(self, reason: Reason) -> None:
        """Needs no solver."""
        self.recall, self.verdict = reason, ("", "")
        self.adopt(self.situation.homeward(), reason)

    def release(self) -> None:
        self.recall, self.completed, self.solver_lost = None, False, False
