"""Solving where one matrix cannot say it all: turns, terrain, and a limit on time as well.

The solver gets an estimate. Its tour is priced truly, and what that puts over a limit is kept back
from another solve. Energy and time go to it as one weighted sum: a tour that is the best by that,
and keeps to both limits, is the best that does.
"""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.problem import ROUNDING, Plan, Problem, Status
from nsr_planner.solvers.paper import PaperOptions
from nsr_planner.solvers.solve import solve

# Shares of a time limit: for the first solve where more may follow, and for each of those.
_FIRST_SHARE, _LATER_SHARE = 0.8, 0.05
_WEIGHINGS = 4

Price = Callable[[Sequence[int]], float]


class Resource(NamedTuple):
    problem: Problem  # with this resource's estimates, and its limit as the budget
    price: Price | None = None  # of a tour, if the estimates are not exact

    def of(self, tour: Sequence[int]) -> float:
        return (self.price or self.problem.energy)(tour)


def solve_to_fit(
    energy: Resource,
    time: Resource | None,
    algorithm: str,
    time_limit: float | None,
    **options: Any,
) -> Plan:
    problem = energy.problem
    if energy.price is None and time is None:
        return solve(problem, algorithm, time_limit=time_limit, **options)
    ceiling = (options["options"] or PaperOptions()).ceiling(problem.budget)
    # Of time: its weight, the range in which the right one lies, and its worth in energy.
    weight, low, high, rate, kept_back = 0.0, 0.0, 1.0, 0.0, 0.0
    if time is not None:
        weight = float(_tightness(time.problem) > _tightness(problem))
        rate = problem.budget / time.problem.budget
    for attempt in itertools.count():
        budget = max(problem.budget - kept_back, 0.0)
        offered = problem if time is None else _weighed(problem, time.problem, weight, ceiling)
        share = _FIRST_SHARE if attempt == 0 else _LATER_SHARE
        reduced = dataclasses.replace(offered, budget=budget)
        plan = solve(reduced, algorithm, time_limit=time_limit and time_limit * share, **options)
        spent = energy.of(plan.tour)
        dear, late = spent - ceiling, 0.0
        if time is not None:
            late = rate * time.of(plan.tour) - problem.budget * (1 + 2 * ROUNDING)
        if max(dear, late) <= 0 or not plan.tour:
            break
        options["warm_start"] = plan.tour
        low, high = (weight, high) if late > dear else (low, weight)
        if time is not None and low < high and attempt < _WEIGHINGS:
            weight = 1 - weight if attempt == 0 else (low + high) / 2
        else:
            unused = budget - plan.energy
            kept_back += (max(dear, late) + unused + 1e-3 * budget) * 1.5**attempt
    status = plan.status
    if plan.tour:
        proven = status is Status.OPTIMAL and not kept_back and energy.price is None
        status = Status.OVER_BUDGET if spent > problem.limit else status if proven else Status.OK
    elif max(dear, late) > 0:
        status = Status.INFEASIBLE
    elif status is Status.NO_BUDGET and problem.budget:
        status = Status.NOTHING_IN_REACH
    spent = min(spent, problem.budget) if spent <= problem.limit else spent
    return dataclasses.replace(plan, status=status, energy=spent, budget=problem.budget)


def round_trips(problem: Problem) -> Floats:
    """What each site alone would take."""
    out = problem.travel[0] if problem.start is None else problem.start
    return out[1:] + problem.travel[1:, 0] + problem.visit_costs


def _tightness(problem: Problem) -> float:
    """The share of the budget that a stop beside another typically takes."""
    if not problem.size or not problem.budget:
        return np.inf
    nearest = np.partition(problem.travel[1:][:200], 1, axis=1)[:, 1]
    return float(np.median(nearest + problem.visit_costs[:200])) / problem.budget


def _weighed(energy: Problem, time: Problem, weight: float, ceiling: float) -> Problem:
    def blend(spent: Floats, seconds: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            both = (1 - weight) * spent + weight * energy.budget / time.budget * seconds
        return np.where(np.isnan(both), np.inf, both)

    # The sum would let a site pass that one of the limits rules out. A forbidden leg is no proof.
    visits = blend(energy.visit_costs, time.visit_costs)
    for problem, limit in ((energy, ceiling), (time, time.limit)):
        trips = round_trips(problem)
        visits[np.isfinite(trips) & (trips > limit)] = np.inf
    start = None if energy.start is None else blend(energy.legs[0], time.legs[0])
    travel = blend(energy.travel, time.travel)
    return dataclasses.replace(energy, travel=travel, visit_costs=visits, start=start)
