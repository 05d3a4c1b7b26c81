"""Several sorties over the same sites, of one robot or of many, of which no two share a stop.

`search` plans them as one. Any other algorithm plans them one after another, each given the sites
of those before it (Singh, Krause, Guestrin and Kaiser, 2009).
"""

import dataclasses
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nsr_planner.compiled import one_blas_thread
from nsr_planner.errors import InputError
from nsr_planner.objectives.base import Objective
from nsr_planner.objectives.reward import Reward
from nsr_planner.problem import Plan, Problem, Status
from nsr_planner.solvers import reach
from nsr_planner.solvers.general import check_options, interruptible
from nsr_planner.solvers.limits import Limits, Outcome, Progress
from nsr_planner.solvers.names import MAX_SORTIES, check_evaluator
from nsr_planner.solvers.paper import PaperOptions, check_count
from nsr_planner.solvers.search.cycles import Polish
from nsr_planner.solvers.search.driver import search
from nsr_planner.solvers.solve import as_plan, checked_start, compiled_objective, make_limits, solve

_SHARING_ITERATIONS = 2000
# What a tour adds can grow as others are flown, if the objective is not submodular. Not by this.
_MOST_GROWTH = 1.5


def solve_together(
    problems: Sequence[Problem],
    algorithm: str = "search",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    warm_start: Sequence[Plan | Sequence[int]] | None = None,
    options: PaperOptions | None = None,
    evaluator: Any = "ortools",
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> list[Plan]:
    """As `solve`, with a problem and a plan for each sortie. The limits are for all together.

    The problems share one objective and their visited and required sites. Any sortie may serve
    a required site. A plan's value is what it adds to those before it.
    """
    problems = _checked(problems)
    if len(starts := list(warm_start or [()] * len(problems))) != len(problems):
        raise InputError(f"there are {len(starts)} warm starts for {len(problems)} problems")
    limits = make_limits(algorithm, time_limit, iterations)
    limits.on_progress, limits.cancel = on_progress, cancel
    rest = {"seed": seed, "options": options, "evaluator": evaluator, "cancel": cancel}
    rest |= {"iterations": iterations, "on_progress": on_progress}
    if len(problems) == 1:
        return [solve(problems[0], algorithm, time_limit=time_limit, warm_start=starts[0], **rest)]
    if algorithm != "search":
        return _in_turn(problems, algorithm, limits, rest)
    check_evaluator(evaluator, algorithm)
    check_options(options, algorithm)
    with one_blas_thread(), interruptible(limits):
        return search_together(problems, limits, check_count(seed, "the seed"), starts)


def most_valuable_first(
    objective: Objective, visited: Sequence[int], tours: Sequence[Sequence[int]]
) -> list[int]:
    """The order in which each tour adds the most to those before it. Empty ones come last."""
    bounds = {number: math.inf for number, tour in enumerate(tours) if tour}
    order, selection = list[int](), objective.selection(visited if len(bounds) > 1 else ())

    def fly(number: int) -> float:
        gained = 0.0
        for site in tours[number]:
            gained += selection.gain(site)
            selection.add(site)
        return gained

    while len(bounds) > 1:
        best, most = -1, -math.inf
        for number in sorted(bounds, key=lambda it: -bounds[it]):
            if _MOST_GROWTH * abs(bounds[number]) < most:
                break
            bounds[number] = fly(number)
            for site in reversed(tours[number]):
                selection.drop(site)
            if bounds[number] > most + 1e-9 * abs(bounds[number]):
                best, most = number, bounds[number]
        fly(best)
        order.append(best)
        del bounds[best]
    return [*order, *bounds, *(number for number, tour in enumerate(tours) if not tour)]


def _checked(problems: Sequence[Problem]) -> list[Problem]:
    listed = list(problems) if isinstance(problems, Sequence) else []
    if not listed or not all(isinstance(problem, Problem) for problem in listed):
        raise InputError("expected a list with a Problem for each sortie")
    if len(listed) > MAX_SORTIES:
        raise InputError(f"{len(listed):,} sorties are more than the limit of {MAX_SORTIES}")
    first = listed[0]
    for problem in listed:
        if problem.objective is not first.objective or problem.size != first.size:
            raise InputError("the problems must share one objective: the same object")
        if any({*vars(problem)[it]} != {*vars(first)[it]} for it in ("visited", "required")):
            raise InputError("the problems must have the same visited and required sites")
    return listed


def search_together(
    problems: Sequence[Problem],
    limits: Limits,
    seed: int,
    starts: Sequence[Plan | Sequence[int]],
    polish: Polish | None = None,
) -> list[Plan]:
    warm, options = [checked_start(it, problems[0]) for it in starts], PaperOptions()
    objective, required = compiled_objective(problems[0]), problems[0].required
    free = {it: dataclasses.replace(it, required=()) for it in dict.fromkeys(problems)}
    reachable = {problem: reach.candidates(it, it.limit) for problem, it in free.items()}
    # A robot that can do nothing must not make the others' tours count as infeasible.
    able = [i for i, it in enumerate(problems) if it.budget and len(reachable[it])]
    outcomes = [Outcome(())] * len(problems)
    if able:
        candidates = np.setdiff1d(np.concatenate(list(reachable.values())), required).astype(int)
        own, warm = [problems[i] for i in able], [warm[i] for i in able]
        found = search(own, objective, candidates, options, limits, seed, warm, polish)
        outcomes = [found[able.index(i)] if i in able else it for i, it in enumerate(outcomes)]
    if not set(required) <= {site for outcome in outcomes for site in outcome.tour or ()}:
        outcomes = [outcome._replace(tour=None) for outcome in outcomes]
    plans, done = [], list(problems[0].visited)
    for problem, outcome in zip(problems, outcomes, strict=True):
        alone, left = dataclasses.replace(free[problem], visited=tuple(done)), reachable[problem]
        plans.append(as_plan(alone, outcome, left, options, objective, "search", limits))
        done += plans[-1].tour
    return plans


def _in_turn(
    problems: list[Problem], algorithm: str, limits: Limits, rest: dict[str, Any]
) -> list[Plan]:
    plans, done = list[Plan](), list(problems[0].visited)
    for problem, required in zip(problems, _shared_out(problems), strict=True):
        left = max(limits.seconds - limits.elapsed(), 0) / (len(problems) - len(plans))
        own = dataclasses.replace(problem, visited=tuple(done), required=required)
        theirs = np.isin(np.arange(own.size), list(set(problem.required) - set(required)))
        own = dataclasses.replace(own, visit_costs=np.where(theirs, np.inf, own.visit_costs))
        plan = solve(own, algorithm, time_limit=left if math.isfinite(left) else None, **rest)
        # The best of each in turn is not the best of all.
        proven = plan.status is Status.OPTIMAL
        plans.append(dataclasses.replace(plan, status=Status.OK) if proven else plan)
        done += plan.tour
        if plan.stopped_by == "interrupted":
            # Ctrl-C is meant for the sorties to come too.
            rest = rest | {"cancel": threading.Event()}
            rest["cancel"].set()
    return plans


def _shared_out(problems: list[Problem]) -> list[tuple[int, ...]]:
    """The required sites of each sortie. All have them all, if no way to share them is found."""
    required, nothing = problems[0].required, Reward(np.zeros(problems[0].size))
    if not required:
        return [()] * len(problems)
    plain = [dataclasses.replace(problem, objective=nothing) for problem in problems]
    plans = solve_together(plain, iterations=_SHARING_ITERATIONS)
    shares = [tuple(site for site in plan.tour if site in required) for plan in plans]
    return shares if any(shares) else [required] * len(problems)
