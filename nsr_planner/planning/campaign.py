"""All sorties of one plan: the sites that are open to them, and the choice of how to solve."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nsr_planner.arrays import Indices, as_indices
from nsr_planner.compiled import one_blas_thread
from nsr_planner.errors import MAX_MATRIX_SITES, InputError
from nsr_planner.field.belief import Samples
from nsr_planner.field.field import Field
from nsr_planner.objectives.base import Given
from nsr_planner.objectives.large import LargeObjective
from nsr_planner.plan_cache import PlanCache
from nsr_planner.planning.member import Member
from nsr_planner.planning.outing import Outing, Shortlist
from nsr_planner.planning.refining import Refining, Round
from nsr_planner.planning.remarks import remarks_on
from nsr_planner.planning.shortlists import Ground
from nsr_planner.problem import Plan, check_amount
from nsr_planner.route_plan import RoutePlan
from nsr_planner.solvers.fitting import fitted, solve_all_to_fit
from nsr_planner.solvers.general import check_options, interruptible
from nsr_planner.solvers.limits import Limits, Progress
from nsr_planner.solvers.paper import PaperOptions
from nsr_planner.solvers.solve import make_limits
from nsr_planner.solvers.together import most_valuable_first

# Up to so many sites, a search is given them all.
_MOST_AT_ONCE = 300
# The ways round walls and fences are found among so many sites, or twice or four times as many.
_LEAST_POOL = MAX_MATRIX_SITES // 4
# The solver always gets this share of a time limit, however long the preparation took.
_LEAST_SHARE = 0.05
# With nothing in reach, the nearest sites still tell the solver why.
_NEAREST = 20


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
    """The first outing's robot says what to maximise, and with which solver."""

    def __init__(
        self,
        field: Field,
        outings: Sequence[Outing],
        visited: Sequence[str],
        must_visit: Sequence[str],
        cache: PlanCache,
        samples: Samples = (),
        warm_start: Sequence[str] = (),
    ) -> None:
        self._field, self._robot, sites = field, outings[0].member.robot, field.sites
        in_parts = is_large(field, [outing.member for outing in outings])
        self.aim = cache.aim(field, self._robot, samples, in_parts)
        done, required = sites.find(visited, "visited"), sites.find(must_visit, "must_visit")
        sampled = sites.find(field.sampled, "the field's samples")
        done = np.append(done, np.setdiff1d(sampled, np.append(done, required)))
        self.visited = as_indices(dict.fromkeys(done.tolist()))
        self._required = as_indices(dict.fromkeys(required[~np.isin(required, done)].tolist()))
        self._pool = np.arange(len(sites))
        objective, has_barriers = self.aim.objective, any(it.has_barriers for it in outings)
        if isinstance(objective, LargeObjective) and len(sites) > _LEAST_POOL and has_barriers:
            needed = np.append(self._required, sites.find(warm_start, "the tour"))
            place, robot = outings[0].place, self._robot
            budget = robot.battery if outings[0].is_underway else outings[0].budget
            key = (
                place.grid,
                place.fence,
                tuple(place.depot),
                tuple(place.end),
                budget,
                robot.energy,
            )
            self._pool = cache.pool(sites, key, lambda: self._thinned(objective, outings), needed)
        for outing in outings:
            outing.open(self._pool, cache)

    def joined(self, outing: Outing) -> Outing:
        """Let in a further robot, whose ways are not worth keeping."""
        outing.open(self._pool, PlanCache())
        return outing

    def plan(
        self,
        outings: Sequence[Outing],
        starts: Sequence[Sequence[int]],
        effort: Effort,
        started: float,
    ) -> Round:
        """One sortie for each of these. The time limit runs from `started`."""
        robot, objective = self._robot, self.aim.objective
        iterations = robot.iterations or None if effort.iterations is None else effort.iterations
        seconds = self._time_left(effort.time_limit, iterations, time.perf_counter() - started)
        options: dict[str, Any] = {"seed": robot.seed, "evaluator": robot.evaluator}
        options |= effort._asdict() | {"iterations": iterations, "time_limit": seconds}
        if not isinstance(objective, LargeObjective):
            whole = Shortlist(self._pool, objective, self.visited, self._required)
            limited = {outing: outing.limited(whole) for outing in dict.fromkeys(outings)}
            sorties = [limited[outing] for outing in outings]
            return Round(
                whole, sorties, solve_all_to_fit(sorties, robot.algorithm, starts, options)
            )
        check_options(effort.options, robot.algorithm)
        limits = make_limits(robot.algorithm, seconds, iterations)
        limits.on_progress, limits.cancel = effort.on_progress, effort.cancel
        with one_blas_thread(), interruptible(limits):
            try:
                return self._refined(objective, outings, starts, limits, options)
            except np.linalg.LinAlgError:
                raise InputError("the model's covariance is indefinite; fit it again") from None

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
            return np.diff(np.append(0, steps.cumsum())[ends]).tolist(), objective.is_exact(
                len(done + stops)
            )
        added = Given(objective, done)
        return np.diff([added(stops[:end]) for end in ends]).tolist(), True

    def _refined(
        self,
        objective: LargeObjective,
        outings: Sequence[Outing],
        starts: Sequence[Sequence[int]],
        limits: Limits,
        options: dict[str, Any],
    ) -> Round:
        left = np.setdiff1d(self._pool, np.append(self.visited, self._required), assume_unique=True)
        strain = np.min([it.strain() + it.shut_out() for it in dict.fromkeys(outings)], axis=0)[
            left
        ]
        sites = left[strain <= 1 + 1e-9]
        if not len(sites):
            sites = left[np.argsort(strain, kind="stable")[:_NEAREST]]
        positions, settled = self._field.sites.positions, (self.visited, self._required)
        refining = Refining(
            objective, outings, self._ground(objective, outings[0], sites), positions, *settled
        )
        tours = [as_indices(start)[~np.isin(start, self.visited)] for start in starts]
        found = refining.run(limits, self._robot.seed, tours)
        if math.isfinite(limits.seconds):
            left_over = max(limits.seconds - limits.elapsed(), 0.0)
            options["time_limit"] = left_over * (not limits.interrupted)
        plans = fitted(found.sorties, found.plans, "search", options)
        why = "iterations" if limits.iterations_left == 0 else "time_limit"
        why = "converged" if found.plans[0].stopped_by == "converged" else why
        facts = {
            "iterations": limits.done,
            "stopped_by": "interrupted" if limits.interrupted else why,
        }
        return found._replace(plans=[dataclasses.replace(plan, **facts) for plan in plans])  # type: ignore[arg-type]

    def _ground(self, objective: LargeObjective, outing: Outing, sites: Indices) -> Ground:
        merits = objective.merits() / outing.stop_costs(sites)
        return Ground(self._field.sites.positions, sites, merits, self.aim.weights)

    def _thinned(self, objective: LargeObjective, outings: Sequence[Outing]) -> Indices:
        """Of the sites that a robot may get to, a few times as many as there can be stops."""
        places = self._field.sites.positions
        clear = [(it.strain(from_the_depot=True) <= 1) & it.is_clear(places) for it in outings]
        ground = self._ground(objective, outings[0], np.flatnonzero(np.any(clear, axis=0)))
        most = sum(it.member.batteries * it.most_stops(ground.sites) for it in outings)
        sizes = (size for size in (_LEAST_POOL, 2 * _LEAST_POOL) if size > 3 * most)
        return ground.spread(next(sizes, MAX_MATRIX_SITES))

    def _time_left(self, limit: float | None, iterations: int | None, used: float) -> float | None:
        """The time limit covers the factorisation and the map too."""
        if limit is not None:
            return max(check_amount(limit, "the time limit") - used, _LEAST_SHARE * limit)
        own = self._robot.time_limit
        if self._robot.algorithm != "search" or iterations is not None:
            return None
        # This call did not ask for that limit, so a slow map must not leave the search nothing.
        return own if used > own / 2 else own - used
