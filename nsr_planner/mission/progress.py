"""Following the robot along its tour: which stops it has reached, and when it is home."""

import math

from nsr_planner.mission.reports import Reason
from nsr_planner.mission.sortie import Sortie
from nsr_planner.travel.itinerary import Itinerary, Stop

# In arrival radii.
_NEAR_MISS = 5
_CARRIED_OFF = 10


class Progress:
    def __init__(self, sortie: Sortie) -> None:
        self._sortie, self._situation = sortie, sortie.situation
        self._nearly_reached: Stop | None = None

    def after_pose(self) -> None:
        """Stops count in order: driving past a later one is no visit."""
        itinerary = self._sortie.itinerary
        if itinerary is None:
            return
        itinerary.advance(self._sortie.done)
        while (stop := itinerary.target) is not None:
            if self._passed(itinerary, itinerary.next, _NEAR_MISS):
                self._nearly_reached = stop
            if self._passed(itinerary, itinerary.next):
                self._arrive(stop)
                if self._situation.settings.visit_on != "arrival":
                    break
            elif not (stop is self._nearly_reached and self._has_moved_on(itinerary)):
                break
            itinerary.next += 1

    def check(self, now: float) -> list[Reason]:
        """Return any reason to replan that the robot's whereabouts give."""
        sortie, situation, itinerary = self._sortie, self._situation, self._sortie.itinerary
        sortie.left_home |= not sortie.parked and not situation.at_home
        if itinerary is None:
            if sortie.survey.visited and situation.at_home and situation.energy.recharge.charging:
                # Restarted on the charger, between two sorties.
                sortie.left_home = True
                sortie.adopt(situation.homeward(), Reason.FIRST_PLAN)
            return []
        if sortie.parked and situation.distance_home > _CARRIED_OFF:
            sortie.parked = sortie.completed = False
            if sortie.recall is not None:
                sortie.send_home(sortie.recall)
            return [Reason.OFF_PLAN]
        self._note_standstill(itinerary, now)
        done = sortie.done
        itinerary.advance(done)
        if itinerary.target is None and situation.at_home and not sortie.parked:
            sortie.park(completed=True)
        return [Reason.OFF_PLAN] if any(stop.id in done for stop in itinerary.ahead) else []

    def _passed(self, itinerary: Itinerary, index: int, radii: float = 1) -> bool:
        situation, stop, onward = (
            self._situation,
            itinerary.stops[index],
            itinerary.lines[index + 1],
        )
        assert situation.track is not None
        radius = radii * situation.settings.arrival_radius
        return situation.track.passed(stop.position, onward, radius, situation.axes)

    def _has_moved_on(self, itinerary: Itinerary) -> bool:
        """A stop that was just missed must not hold up the count of all those after it."""
        situation, (missed, *later) = self._situation, itinerary.ahead
        assert situation.track is not None
        away = situation.track.distance(missed.position, situation.axes)
        if away <= _NEAR_MISS * situation.settings.arrival_radius:
            return False
        return self._passed(itinerary, itinerary.next + 1) if later else situation.at_home

    def _note_standstill(self, itinerary: Itinerary, now: float) -> None:
        """An executor may skip a stop. Standing still at a later one is an arrival too."""
        situation, track = self._situation, self._situation.track
        assert track is not None
        if situation.at_stop or situation.at_home or not track.stands_still(now):
            return
        for stop in itinerary.ahead:
            if track.distance(stop.position, situation.axes) <= situation.settings.arrival_radius:
                self._arrive(stop)
                return

    def _arrive(self, stop: Stop) -> None:
        settings, survey = self._situation.settings, self._sortie.survey
        # New PoIs may have given this id to another place since the tour was made.
        place = survey.pois.get(stop.id)
        if place is not None and math.dist(place, stop.position) <= settings.arrival_radius:
            self._situation.arrive(stop)
            if settings.visit_on == "arrival":
                survey.visit(stop.id)
