"""The guard: why the robot must go home, and when it may go out again. It needs no solver.

A robot also goes home when it is called, and when its tour has no stops left.
"""

import math

from nsr_planner.mission.reports import Reason
from nsr_planner.mission.sortie import Sortie
from nsr_planner.mission.state import Event, Phase

# Of the capacity, beyond the way home. With this much, what sent the robot home has passed.
_AMPLE = 0.1


def reason_to_go_home(sortie: Sortie, now: float, has_solver: bool) -> Reason | None:
    situation, energy, itinerary = sortie.situation, sortie.situation.energy, sortie.itinerary
    if sortie.state.recall:
        return None
    if not has_solver:
        return Reason.SOLVER_LOST
    if sortie.state.parked or (itinerary is None and situation.at_home):
        return None
    if energy.battery.is_silent(now):
        return Reason.BATTERY_SILENT
    on_its_way = itinerary is not None and itinerary.target is None and not energy.stop_cost_left
    if situation.settings.max_duration and not on_its_way and _is_out_of_time(sortie):
        return Reason.OUT_OF_TIME
    if energy.level is None or on_its_way:
        return None
    # An unsure way home may well take more than is expected.
    if not situation.at_home and situation.bad_return_cost() >= energy.left:
        return Reason.LOW_BATTERY
    only_home_is_left = situation.return_cost(situation.settings.learning.margin) >= energy.budget
    return Reason.LOW_BATTERY if only_home_is_left and not sortie.fits else None


def _is_out_of_time(sortie: Sortie) -> bool:
    situation, itinerary = sortie.situation, sortie.itinerary
    if situation.at_home or (itinerary is not None and situation.is_in_time(itinerary)):
        return False
    return not situation.is_in_time(situation.homeward())


def reason_to_go_out(sortie: Sortie, now: float) -> Reason | None:
    """What ends a recall, or a rest at the depot."""
    state, situation, energy = sortie.state, sortie.situation, sortie.situation.energy
    if state.recall is Reason.BATTERY_SILENT:
        return None if energy.battery.is_silent(now) else Reason.BATTERY_BACK
    if state.recall is Reason.LOW_BATTERY:
        spare = min(
            energy.budget - situation.return_cost(situation.settings.learning.margin),
            energy.left - situation.bad_return_cost(),
        )
        ample = spare >= _AMPLE * situation.settings.battery.capacity_wh
        return Reason.ENERGY_SPARE if ample and not situation.may_have_docked else None
    if not state.parked or state.recall is Reason.SOLVER_LOST:
        return None
    resting = state.phase is Phase.COMPLETE or state.recall is Reason.RETURN_HOME
    return Reason.RECHARGED if energy.battery.recharge.is_over(now, after_a_trip=resting) else None


def has_been_set_down(sortie: Sortie, now: float) -> bool:
    """A robot that stands by the depot may have hands on it, so its leave to go out has ended."""
    state, situation = sortie.state, sortie.situation
    has_left = state.phase in (Phase.TOURING, Phase.RETURNING, Phase.OUT_OF_REACH)
    under_way = state.started and has_left
    return situation.settings.wait_for_start and under_way and situation.is_set_down(now)


def judge_the_way_home(sortie: Sortie) -> Event | None:
    """Whether a returning robot can get there, on the reserve if need be."""
    phase, energy = sortie.state.phase, sortie.situation.energy
    if phase not in (Phase.RETURNING, Phase.OUT_OF_REACH):
        return None
    cost = sortie.situation.return_cost()
    # Once raised, the alarm must not flicker with the battery's noise.
    room = energy.tolerance if phase is Phase.OUT_OF_REACH else 0.0
    short = math.isinf(cost) or (energy.level is not None and cost > energy.left - room)
    return Event.HOME_LOST if short else Event.HOME_REGAINED
