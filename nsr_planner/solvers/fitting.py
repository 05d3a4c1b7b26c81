"""Solving where one matrix cannot say it all: turns, terrain, and a limit on time as well.

The solver gets an estimate. Its tour is priced truly, and what that puts over a limit is kept back
from another solve. Energy and time go to it as one weighted sum: a tour that is the best by that,
and keeps to both limits, is the best that does. Where no weight gives one, the best of their tours
is taken, each trimmed to the limit that it passed.
"""

import dataclasses
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.problem import ROUNDING, Plan, Problem, Status
from nsr_planner.solvers.paper import PaperOptions
from nsr_planner.solvers.solve import solve
from nsr_planner.solvers.together import solve_together

# Shares of a time limit: for the first solve where more may follow, and for each of those.
_FIRST_SHARE, _LATER_SHARE, _TRIMMING_SHARE = 0.8, 0.04, 0.01
_WEIGHINGS = 5

Price = Callable[[Sequence[int]], float]


class Resource(NamedTuple):
    problem: Problem  # with this resource's estimates, and its limit as the budget
    price: Price | None = None  # of a tour, if the estimates are not exact

    def of(self, tour: Sequence[int]) -> float:
        return (self.price or self.problem.energy)(tour)


@dataclasses.dataclass(frozen=True, eq=False)
class Limited:
    """All that a sortie must keep to."""

    plain: Problem  # of energy, with no allowance for turns
    energy: Resource
    time: Resource | None = None

    @property
    def is_exact(self) -> bool:
        """Whether `estimate` says it all."""
        return self.energy.price is None and self.time is None

    @cached_property
    def estimate(self) -> Problem:
        """By whichever limit looks the tighter."""
        energy = self.energy.problem
        if self.time is None:
            return energy
        return _weighed(
            energy, self.time.problem, _first_weight(energy, self.time.problem), energy.limit
        )


class _Priced(NamedTuple):
    plan: Plan
    spent: float
    dear: float  # by how much it passes the budget
    late: float  # and the limit on time, in the same unit

    @property
    def excess(self) -> float:
        return max(self.dear, self.late)


class _Fitting:
    def __init__(
        self,
        energy: Resource,
        time: Resource | None,
        algorithm: str,
        time_limit: float | None,
        options: dict[str, Any],
    ) -> None:
        self._energy, self._time, self._algorithm = energy, time, algorithm
        self._time_limit, self._options = time_limit, options
        self._share = _FIRST_SHARE
        self._ceiling = (options["options"] or PaperOptions()).ceiling(energy.problem.budget)

    def within_energy(self) -> tuple[_Priced, bool]:
        """A tour, and whether the solver's proof holds for it."""
        problem = self._energy.problem
        return self._cut_back(problem, self._try(problem)), False

    def within_both(self, time: Problem) -> tuple[_Priced, bool]:
        energy, trimmed = self._energy.problem, []
        weight, low, high = _first_weight(energy, time), 0.0, 1.0
        for attempt in range(_WEIGHINGS):
            offered = _weighed(energy, time, weight, self._ceiling)
            tried = self._try(offered)
            if tried.excess <= 0:
                return tried, self._energy.price is None
            by = _weighed(energy, time, float(tried.late > tried.dear), self._ceiling)
            trimmed.append(self._try(_only(by, tried.plan.tour), _TRIMMING_SHARE))
            low, high = (weight, high) if tried.late > tried.dear else (low, weight)
            if low == high or not tried.plan.tour:
                break
            weight = 1 - weight if attempt == 0 else (low + high) / 2
        last = self._cut_back(offered, tried)
        fitting = [it for it in (last, *trimmed) if it.excess <= 0]
        return max(fitting, key=lambda it: it.plan.value, default=last), False

    def _cut_back(self, problem: Problem, tried: _Priced) -> _Priced:
        """Keep back what a tour is over by, and ever more, until one fits."""
        budget, boldness = problem.budget, 1.0
        while tried.excess > 0 and tried.plan.tour:
            unused = budget - tried.plan.energy
            budget = max(budget - (tried.excess + unused + 1e-3 * budget) * boldness, 0.0)
            tried, boldness = self._try(dataclasses.replace(problem, budget=budget)), boldness * 1.5
        return tried

    def _try(self, problem: Problem, share: float | None = None) -> _Priced:
        limit = self._time_limit and self._time_limit * (share or self._share)
        plan = solve(problem, self._algorithm, time_limit=limit, **self._options)
        if share is None:
            self._share, self._options["warm_start"] = _LATER_SHARE, plan.tour
        return self.priced(plan)

    def priced(self, plan: Plan) -> _Priced:
        spent, late = self._energy.of(plan.tour), 0.0
        if self._time is not None:
            over = self._time.of(plan.tour) / self._time.problem.budget - 1 - 2 * ROUNDING
            late = over * (self._energy.problem.budget or 1.0)
        return _Priced(plan, spent, spent - self._ceiling, late)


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
    fitting = _Fitting(energy, time, algorithm, time_limit, options)
    found, proven = fitting.within_energy() if time is None else fitting.within_both(time.problem)
    return _restated(problem, found, proven)


def solve_all_to_fit(
    sorties: Sequence[Limited],
    algorithm: str,
    starts: Sequence[Sequence[int]],
    options: dict[str, Any],
) -> list[Plan]:
    """`options` are those of `solve`, with its limits."""
    if len(sorties) == 1:
        energy, time = sorties[0].energy, sorties[0].time
        return [solve_to_fit(energy, time, algorithm, warm_start=starts[0], **options)]
    limit, share = options["time_limit"], 1 if all(it.is_exact for it in sorties) else _FIRST_SHARE
    first = options | {"time_limit": limit and share * limit, "warm_start": starts}
    plans = solve_together([sortie.estimate for sortie in sorties], algorithm, **first)
    return fitted(
        sorties, plans, algorithm, options | {"time_limit": limit and (1 - share) * limit}
    )


def fitted(
    sorties: Sequence[Limited], plans: Sequence[Plan], algorithm: str, options: dict[str, Any]
) -> list[Plan]:
    """Price plans that were made by estimate. One that passes a limit is planned again, alone."""
    prices = [
        _Fitting(sortie.energy, sortie.time, algorithm, None, options).priced(plan)
        for sortie, plan in zip(sorties, plans, strict=True)
    ]
    over = [number for number, it in enumerate(prices) if it.excess > 0 and it.plan.tour]
    result = [_restated(a.energy.problem, b, False) for a, b in zip(sorties, prices, strict=True)]
    limit = options["time_limit"] and options["time_limit"] / max(len(over), 1)
    for number in over:
        others = [site for i, plan in enumerate(result) if i != number for site in plan.tour]
        energy, time = (
            _beside(it, others) for it in (sorties[number].energy, sorties[number].time)
        )
        own = options | {"time_limit": limit, "warm_start": result[number].tour}
        result[number] = solve_to_fit(energy, time, algorithm, **own)  # type: ignore[arg-type]
    return result


def _beside(resource: Resource | None, others: Sequence[int]) -> Resource | None:
    if resource is None:
        return None
    problem = resource.problem
    return resource._replace(
        problem=dataclasses.replace(problem, visited=(*problem.visited, *others))
    )


def _restated(problem: Problem, found: _Priced, proven: bool) -> Plan:
    """With its true energy, and the status that follows."""
    status, spent = found.plan.status, found.spent
    if found.plan.tour:
        proven &= status is Status.OPTIMAL
        status = Status.OVER_BUDGET if spent > problem.limit else status if proven else Status.OK
    elif found.excess > 0:
        status = Status.INFEASIBLE
    elif status is Status.NO_BUDGET and problem.budget:
        status = Status.NOTHING_IN_REACH
    spent = min(spent, problem.budget) if spent <= problem.limit else spent
    return dataclasses.replace(found.plan, status=status, energy=spent, budget=problem.budget)


def _only(problem: Problem, sites: Sequence[int]) -> Problem:
    kept = np.isin(np.arange(problem.size), sites)
    return dataclasses.replace(problem, visit_costs=np.where(kept, problem.visit_costs, np.inf))


def round_trips(problem: Problem) -> Floats:
    """What each site alone would take."""
    out = problem.travel[0] if problem.start is None else problem.start
    return out[1:] + problem.travel[1:, 0] + problem.visit_costs


def _first_weight(energy: Problem, time: Problem) -> float:
    return float(_tightness(time) > _tightness(energy))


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
