"""All sorties of one plan: what they share, the choice of how to solve, and their routes."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nsr_planner.arrays import Indices, as_indices
from nsr_planner.compiled import one_blas_thread
from nsr_planner.field.belief import Samples
from nsr_planner.field.field import Field
from nsr_planner.objectives.base import Given
from nsr_planner.objectives.large import LargeObjective
from nsr_planner.plan_cache import PlanCache
from nsr_planner.planning.large import LEAST_POOL, LargeField
from nsr_planner.planning.member import Member
from nsr_planner.planning.outing import Outing, Shortlist, check_leg_count
from nsr_planner.planning.refining import Round
from nsr_planner.planning.remarks import remarks_on
from nsr_planner.problem import Plan, check_amount
from nsr_planner.route_plan import RoutePlan
from nsr_planner.solvers.fitting import solve_all_to_fit
from nsr_planner.solvers.general import check_options, interruptible
from nsr_planner.solvers.limits import Progress
from nsr_planner.solvers.paper import PaperOptions
from nsr_planner.solvers.solve import make_limits
from nsr_planner.solvers.together import most_valuable_first

# Up to so many sites, a search is given them all.
_MOST_AT_ONCE = 300
# The solver always gets this share of a time limit, however long the preparation took.
_LEAST_SHARE = 0.05
# A search that has less than the first barely starts, so it may pass the limit by the second.
_FEW_SECONDS, _OVERTIME_SECONDS = 0.08, 0.03


class Effort(NamedTuple):
    time_limit: float | None = None
    iterations: int | None = None
    options: PaperOptions | None = None
    on_progress: Callable[[Progress], None] | None = None
    cancel: threading.Event | None = None


def is_large(field: Field, members: Sequence[Member]) -> bool:
    """Whether it is planned on shortlists. A user's matrix may allow no leg past a site."""
    is_given = any(member.travel is not None for member in members)
    is_search = members[0].robot.algorithm == "search"
    return len(field.sites) > _MOST_AT_ONCE and is_search and not is_given


class Campaign:
    """The first member's robot says what to maximise, and with which solver."""

    def __init__(
        self,
        field: Field,
        members: Sequence[Member],
        visited: Sequence[str],
        must_visit: Sequence[str],
        cache: PlanCache,
        samples: Samples = (),
    ) -> None:
        self._field, self._robot, sites = field, members[0].robot, field.sites
        self._cache = cache
        self.aim = cache.aim(field, self._robot, samples, is_large(field, members))
        done, required = sites.find(visited, "visited"), sites.find(must_visit, "must_visit")
        sampled = sites.find(field.sampled, "the field's samples")
        done = np.append(done, np.setdiff1d(sampled, np.append(done, required)))
        self.visited = as_indices(dict.fromkeys(done.tolist()))
        self._required = as_indices(dict.fromkeys(required[~np.isin(required, done)].tolist()))
        self._pool, self._large = np.arange(len(sites)), None
        if isinstance(objective := self.aim.objective, LargeObjective):
            settled = self.visited, self._required
            self._large = LargeField(objective, sites.positions, self.aim.weights, *settled)

    def open(self, outings: Sequence[Outing], needed: Sequence[int]) -> list[Indices]:
        """Find the ways for these sorties, also to `needed`. Return any tours drafted for that."""
        first, large, drafts = outings[0], self._large, list[Indices]()
        if large and len(self._field.sites) > LEAST_POOL and any(it.has_barriers for it in outings):

            def choose() -> Indices:
                sites, drafts[:] = large.pool(outings, self._robot.seed)
                return sites

            # A mission keeps its pool, and so its roadmap, from take-off to landing.
            sorties = sum(outing.has_barriers for outing in outings)
            scale = round(4 * math.log(first.budget + 1e-300))
            stage = len(self.visited), sorties, scale, tuple(first.place.end)
            things = self._field.sites, first.place.grid, first.place.fence
            kept = np.append(self._required, as_indices(needed))
            self._pool = self._cache.pool(things, stage if first.is_landed else None, choose, kept)
        for outing in dict.fromkeys(outings):
            if outing.pool is not self._pool:
                is_costly = outing is first or outing.has_barriers
                outing.open(self._pool, self._cache if is_costly else PlanCache())
        return drafts

    def plan(
        self,
        outings: Sequence[Outing],
        starts: Sequence[Sequence[int]],
        effort: Effort,
        started: float,
    ) -> Round:
        """One sortie for each of these. The time limit runs from `started`."""
        robot, objective = self._robot, self.aim.objective
        drafts = self.open(outings, [site for start in starts for site in start])
        starts = [tour.tolist() for tour in drafts] or starts
        iterations = robot.iterations or None if effort.iterations is None else effort.iterations
        seconds = self._time_left(effort.time_limit, iterations, time.perf_counter() - started)
        options: dict[str, Any] = {"seed": robot.seed, "evaluator": robot.evaluator}
        options |= effort._asdict() | {"iterations": iterations, "time_limit": seconds}
        if self._large is None:
            check_leg_count(len(set(outings)), len(self._pool))
            whole = Shortlist(self._pool, objective, self.visited, self._required)
            limited = {outing: outing.limited(whole) for outing in dict.fromkeys(outings)}
            sorties = [limited[outing] for outing in outings]
            plans = solve_all_to_fit(sorties, robot.algorithm, starts, options)
            return Round(whole, sorties, plans)
        check_options(effort.options, robot.algorithm)
        limits = make_limits(robot.algorithm, seconds, iterations)
        limits.on_progress, limits.cancel = effort.on_progress, effort.cancel
        with one_blas_thread(), interruptible(limits):
            return self._large.plan(outings, self._pool, starts, limits, options)

    def ranked(self, found: Round) -> list[int]:
        """The sorties, most valuable first."""
        _, objective, visited, _ = found.shortlist
        with one_blas_thread():
            return most_valuable_first(objective, visited.tolist(), [it.tour for it in found.plans])

    def routes(
        self, outings: Sequence[Outing], found: Round, order: Sequence[int], started: float
    ) -> list[RoutePlan]:
        """The value of each is what it adds to those before it."""
        tours = [tuple(tour.tolist()) for tour in found.tours]
        with one_blas_thread():
            values, is_exact = self._values([tours[number] for number in order])
        unreachable = {outing: outing.unreachable for outing in dict.fromkeys(outings)}
        routes, is_whole = [], found.shortlist.objective is self.aim.objective
        for number, value in zip(order, values, strict=True):
            outing, tour = outings[number], tours[number]
            facts = {it.name: vars(found.plans[number])[it.name] for it in dataclasses.fields(Plan)}
            facts |= {"tour": tour, "value": value, "legs": outing.legs(tour)}
            facts |= {"duration": outing.duration(tour), "unreachable": unreachable[outing]}
            facts["remarks"] = remarks_on(self._field, outing, found, number)
            routes.append(
                RoutePlan(
                    **facts | {"solve_seconds": time.perf_counter() - started},
                    name=outing.member.name,
                    value_is_estimate=not is_exact,
                    visited=tuple(self.visited.tolist()),
                    objective=self.aim.objective,
                    problem=found.sorties[number].plain if is_whole else None,
                    field=self._field,
                    robot=outing.member.robot,
                    place=outing.place,
                    acceptance_radius=outing.clearance,
                )
            )
        return routes

    def _values(self, tours: Sequence[Sequence[int]]) -> tuple[list[float], bool]:
        objective, done = self.aim.objective, self.visited.tolist()
        stops, ends = [site for tour in tours for site in tour], np.cumsum([0, *map(len, tours)])
        if not stops:
            return [0.0] * len(tours), True
        if isinstance(objective, LargeObjective):
            steps = objective.steps(as_indices(done + stops))[len(done) :]
            totals = np.append(0, steps.cumsum())[ends]
            return np.diff(totals).tolist(), objective.is_exact(len(done + stops))
        added = Given(objective, done)
        return np.diff([added(stops[:end]) for end in ends]).tolist(), True

    def _time_left(self, limit: float | None, iterations: int | None, used: float) -> float | None:
        """The time limit covers the factorisation and the map too."""
        if limit is not None:
            left = check_amount(limit, "the time limit") - used
            return max(
                left, min(left + _OVERTIME_SECONDS, _FEW_SECONDS, limit), _LEAST_SHARE * limit
            )
        own = self._robot.time_limit
        if self._robot.algorithm != "search" or iterations is not None:
            return None
        # This call did not ask for that limit, so a slow map must not leave the search nothing.
        return own if used > own / 2 else own - used
