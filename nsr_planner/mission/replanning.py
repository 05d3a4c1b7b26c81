"""When to ask the solver for a new tour, and whether to take its answer."""

import math
from typing import NamedTuple

from nsr_planner.mission.inputs import Field, Inputs
from nsr_planner.mission.reports import Reason
from nsr_planner.mission.solver.jobs import Job, Refusal, Result
from nsr_planner.mission.sortie import Sortie
from nsr_planner.objectives.advice import SATURATED
from nsr_planner.sites import Sites
from nsr_planner.travel.itinerary import Itinerary, Stop

# Spare energy is worth a solve once it has grown by these shares of the capacity and the budget,
_SPARE_OF_CAPACITY = 0.02
_SPARE_OF_BUDGET = 0.06
# and a working tour is given up only for one that is this much better.
_WORTH_CHANGING = 0.01
# A lower consumption counts as spare energy only beyond this many standard deviations,
# and only once those are below this share of it.
_SURE, _SETTLED = 1.5, 0.06
_RETRY_SECONDS = 1.0
_OPTIONAL = {Reason.ENERGY_SPARE, Reason.WIND_CHANGED}
_OF_INPUTS = {Reason.POIS_CHANGED, Reason.COVARIANCE_CHANGED, Reason.MAP_CHANGED}
_URGENT = {Reason.ENERGY_SHORT, Reason.STOP_FAILED}
# A robot that has come home must not take off again because of a gust or a map update.
_NO_CAUSE_TO_LEAVE = {Reason.FIRST_PLAN, Reason.MAP_CHANGED, *_OPTIONAL, *_URGENT}
_NO_SITES = Field(Sites([], []), None, None)


class _Asked(NamedTuple):
    job: Job
    field: Field
    reasons: set[Reason]


class Replanning:
    def __init__(self, sortie: Sortie, inputs: Inputs) -> None:
        self._sortie, self._situation, self._inputs = sortie, sortie.situation, inputs
        self.refusals: dict[str, str] = {}
        self._wanted = {Reason.FIRST_PLAN}
        self._asked: _Asked | None = None
        self._spare_when_planned = self._factor_when_planned = self._allowance = 0.0
        self._refused_at: float | None = None

    def want(self, reason: Reason) -> None:
        self._wanted.add(reason)

    def step(self, now: float, ready: bool) -> tuple[Job | None, bool]:
        """A job to start, and whether the one under way should be hurried."""
        sortie, inputs = self._sortie, self._inputs
        reasons = self._wanted | self._energy_reasons()
        if self._asked is not None:
            return None, not self._asked.job.urgent and bool(reasons & _URGENT)
        resting = self._refused_at is not None and 0 <= now - self._refused_at < _RETRY_SECONDS
        if sortie.solver_lost or resting:
            return None, False
        reasons |= self._input_reasons()
        if sortie.recall is not None:
            # Only the way home is wanted, which needs a map and nothing else.
            searched = inputs.grid is inputs.good_grid and self._situation.way_home is not None
            field, reasons = (
                None if searched or inputs.grid is None or sortie.parked else _NO_SITES,
                set(),
            )
        else:
            staying = sortie.completed and reasons <= _NO_CAUSE_TO_LEAVE
            field = inputs.field if ready and reasons and not staying else None
        if field is None:
            return None, False
        self._wanted -= reasons
        self._asked = _Asked(self._job(field, urgent=bool(reasons & _URGENT)), field, reasons)
        return self._asked.job, False

    def on_answer(self, answer: Result | Refusal | None, now: float) -> None:
        asked, self._asked, self._refused_at = self._asked, None, None
        if asked is None:
            return
        if isinstance(answer, Result):
            self._take(asked, answer)
            return
        self._wanted |= asked.reasons - _OF_INPUTS
        if answer is None:
            return
        self.refusals[answer.culprit] = answer.message
        if answer.culprit == "covariance":
            self._inputs.refuse_covariance(asked.field)
        elif answer.culprit == "map":
            self._inputs.refuse_grid(asked.job.grid)
        if self._inputs.field is asked.field and self._inputs.grid is asked.job.grid:
            self._refused_at = now

    def _input_reasons(self) -> set[Reason]:
        inputs, reasons = self._inputs, set()
        new, old = inputs.field, inputs.good_field
        if new and old and new.sites is not old.sites:
            reasons.add(Reason.POIS_CHANGED)
        elif new and old and new.source is not old.source:
            reasons.add(Reason.COVARIANCE_CHANGED)
        if inputs.grid is not inputs.good_grid:
            reasons.add(Reason.MAP_CHANGED)
        return reasons

    def _energy_reasons(self) -> set[Reason]:
        sortie, situation = self._sortie, self._situation
        if sortie.itinerary is None or sortie.parked or sortie.recall is not None:
            return set()
        if not sortie.fits:
            # The stop that is being sampled is left to the guard.
            droppable = any(stop.id != sortie.held for stop in sortie.itinerary.ahead)
            return {Reason.ENERGY_SHORT} if droppable else set()
        spare, energy = self._spare(sortie.itinerary), situation.energy
        enough = max(
            _SPARE_OF_CAPACITY * situation.settings.battery.capacity_wh + energy.tolerance,
            _SPARE_OF_BUDGET * energy.budget,
        )
        # A robot that has docked a little off the depot must not be called off its charger.
        docked = energy.recharge.charging and sortie.itinerary.target is None
        grown = spare - self._spare_when_planned > enough
        return {Reason.ENERGY_SPARE} if grown and not docked else set()

    def _spare(self, itinerary: Itinerary) -> float:
        energy = self._situation.energy
        doubt = energy.consumption.deviation
        surely = energy.factor + _SURE * doubt if doubt < _SETTLED * energy.factor else math.inf
        factor = max(min(self._factor_when_planned, surely), energy.factor + energy.margin)
        return energy.budget - self._situation.need(itinerary, factor)

    def _job(self, field: Field, urgent: bool) -> Job:
        sortie, situation, energy = self._sortie, self._situation, self._situation.energy
        assert situation.depot is not None
        moved = sortie.survey.moved(field.sites, situation.settings.arrival_radius)
        index = {name: i for name, i in field.sites.index.items() if name not in moved}
        usable = energy.budget - energy.doubt - energy.owed - self._allowance
        ahead = [stop.id for stop in sortie.itinerary.ahead] if sortie.itinerary else []
        done = sortie.done
        return Job(
            settings=situation.settings,
            sites=field.sites,
            covariance=field.covariance,
            grid=self._inputs.grid,
            robot=situation.robot,
            depot=situation.depot,
            position=situation.position,
            landed=situation.at_home,
            # A sliver stays, so that `no_budget` is said only when there is none.
            budget=max(usable, 1e-9 * energy.budget, 0.0) / (energy.factor + energy.margin),
            visited=tuple(index[name] for name in sortie.survey.visited if name in index),
            barred=tuple(index[name] for name in sortie.failed if name in index),
            held=index.get(sortie.held or ""),
            warm_start=tuple(index[name] for name in ahead if name in index and name not in done),
            urgent=urgent,
        )

    def _take(self, asked: _Asked, result: Result) -> None:
        sortie, situation, job = self._sortie, self._situation, asked.job
        self.refusals.pop("parameters", None)
        if job.grid is self._inputs.heard_grid:
            self.refusals.pop("map", None)
        self._inputs.good_grid = job.grid
        same_depot = situation.located and tuple(job.depot) == sortie.survey.depot
        situation.way_home = result.way_home if same_depot else None
        if asked.field is not _NO_SITES:
            self._inputs.good_field, sortie.blocked = asked.field, result.unreachable
            sortie.take_sites(job.sites)
        if sortie.recall is not None:
            self._wanted |= asked.reasons - _OPTIONAL
            if same_depot and not sortie.parked and not sortie.follows(situation.homeward()):
                sortie.send_home(sortie.recall)
            return
        if asked.field is _NO_SITES or (sortie.completed and asked.reasons <= _NO_CAUSE_TO_LEAVE):
            return
        sites = job.sites
        stops = [
            Stop(sites.ids[i], sites.positions[i], float(sites.visit_costs[i])) for i in result.tour
        ]
        offered = Itinerary(stops, result.lines)
        if not same_depot or not self._still_holds(offered):
            self._wanted |= asked.reasons - {Reason.ENERGY_SPARE}
            # The robot outran the solver. Leave room for that, or it could do so for ever.
            short = situation.need(offered) - situation.energy.budget if same_depot else 0.0
            self._allowance += min(max(short, 0.0), situation.energy.tolerance) * 2
            return
        self._allowance = 0.0
        self._publish(asked.reasons, offered, result)

    def _still_holds(self, offered: Itinerary) -> bool:
        """The robot drove on while this was solved. Check it against where the robot is now."""
        sortie, situation = self._sortie, self._situation
        done = sortie.done
        offered.advance(done)
        if any(stop.id in done for stop in offered.ahead):
            return False
        if sortie.held is not None and (offered.target is None or offered.target.id != sortie.held):
            return False
        if all(stop.id == sortie.held for stop in offered.ahead):
            return True
        return situation.need(offered) <= situation.energy.budget * (1 + 1e-9)

    def _publish(self, reasons: set[Reason], offered: Itinerary, result: Result) -> None:
        sortie, situation = self._sortie, self._situation
        current, reason = sortie.itinerary, min(reasons, key=list(Reason).index)
        better = result.value - result.warm_value > _WORTH_CHANGING * abs(result.warm_value)
        good_enough = reasons <= _OPTIONAL and not better and sortie.fits and not sortie.parked
        same = reasons <= {*_OPTIONAL, Reason.MAP_CHANGED} and sortie.follows(offered)
        if current is None or not (good_enough or same):
            sortie.adopt(offered, reason, result.value, result.seconds)
        elif reason is not Reason.ENERGY_SPARE and situation.need(current) <= max(
            situation.energy.budget, 0
        ):
            sortie.restate(reason, result.warm_value, result.seconds)
        sortie.verdict = result.plan.status.value, SATURATED if result.saturated else ""
        assert sortie.itinerary is not None
        self._factor_when_planned = situation.energy.factor + situation.energy.margin
        self._spare_when_planned = max(self._spare(sortie.itinerary), 0.0)
