"""One way in to every solver, and one contract for what comes out."""

import dataclasses
import math
import threading
from collections.abc import Callable, Sequence

from nsr_planner.arrays import Indices
from nsr_planner.compiled import one_blas_thread
from nsr_planner.errors import InputError
from nsr_planner.objectives.base import Given, Objective
from nsr_planner.objectives.compiled import CompiledObjective
from nsr_planner.objectives.function import Oracle
from nsr_planner.problem import Plan, Problem, Status, check_amount, check_sites
from nsr_planner.routing.base import Evaluator
from nsr_planner.routing.function import RoutingFunction
from nsr_planner.routing.named import make_evaluator
from nsr_planner.solvers import reach
from nsr_planner.solvers.exact import exact
from nsr_planner.solvers.general import check_options, interruptible, run, why_stopped
from nsr_planner.solvers.limits import Limits, Outcome, Progress
from nsr_planner.solvers.names import ALGORITHMS, GENERAL_ALGORITHMS, check_evaluator, check_name
from nsr_planner.solvers.paper import PaperOptions, check_count
from nsr_planner.solvers.search.driver import search

DEFAULT_TIME_LIMIT = 1.0


def solve(
    problem: Problem,
    algorithm: str = "search",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    warm_start: Plan | Sequence[int] | None = None,
    options: PaperOptions | None = None,
    evaluator: str | Evaluator | RoutingFunction = "ortools",
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Plan a tour. Ctrl-C, or setting `cancel` from another thread, returns the best one so far.

    `search` stops at `time_limit` seconds or after `iterations`, and after 1 s if neither is
    given. With `iterations` alone, the same seed gives the same tour. The paper's algorithm and
    the baselines run to their end unless a `time_limit` is given; `exact` always does.

    `evaluator` routes the sets of `paper`, `rmax` and `rand`: "ortools", "cpsat", "christofides",
    an Evaluator, or a function of a frozenset of sites that returns their order or their cost.
    """
    limits = make_limits(algorithm, time_limit, iterations)
    limits.on_progress, limits.cancel = on_progress, cancel
    options, seed = check_options(options, algorithm), check_count(seed, "the seed")
    check_evaluator(evaluator, algorithm)
    warm = checked_start(warm_start, problem)
    objective, general = problem.objective, algorithm in GENERAL_ALGORITHMS
    if algorithm == "search":
        compiled_objective(problem)
    oracle = Oracle(objective, problem.size)
    routes = make_evaluator(evaluator, problem, options.theta, limits.deadline)
    earlier_calls = routes.calls

    with one_blas_thread(), interruptible(limits):
        candidates = reach.candidates(problem, options.ceiling(problem.budget))
        if problem.budget == 0 or not (len(candidates) or problem.required):
            outcome = Outcome(())
        elif general:
            added = Given(oracle, [*problem.visited, *problem.required])
            route = run(algorithm, added, routes, candidates, problem.budget, options, limits, seed)
            fits = route.cost <= options.ceiling(problem.budget)
            outcome = Outcome(route.sites if fits else None, why_stopped(limits))
        elif algorithm == "search" and isinstance(objective, CompiledObjective):
            (outcome,) = search([problem], objective, candidates, options, limits, seed, [warm])
        else:
            own = objective if isinstance(objective, Objective) else oracle
            outcome = exact(problem, own, candidates)
        plan = as_plan(problem, outcome, candidates, options, oracle, algorithm, limits)
    if not general:
        return plan
    calls = routes.calls - earlier_calls
    return dataclasses.replace(
        plan, objective_calls=oracle.calls, routing_calls=calls, evaluator_theta=routes.theta
    )


def checked_start(start: Plan | Sequence[int] | None, problem: Problem) -> tuple[int, ...]:
    tour = start.tour if isinstance(start, Plan) else start
    return check_sites(() if tour is None else tour, problem.size, "the warm start")


def compiled_objective(problem: Problem) -> CompiledObjective:
    if not isinstance(problem.objective, CompiledObjective):
        raise InputError(
            "search needs a compiled objective, such as MutualInformation, Variance or Reward; "
            "for any other, or a plain function, use paper, rmax, rand or exact"
        )
    return problem.objective


def as_plan(
    problem: Problem,
    outcome: Outcome,
    candidates: Indices,
    options: PaperOptions,
    objective: Objective,
    algorithm: str,
    limits: Limits,
) -> Plan:
    status = _status(problem, outcome, candidates, options)
    tour = () if status is Status.INFEASIBLE else outcome.tour or ()
    energy = problem.energy(tour)
    return Plan(
        status=status,
        tour=tour,
        ids=tuple(problem.ids[site] for site in tour),
        value=Given(objective, problem.visited)(tour) if tour else 0.0,
        energy=min(energy, problem.budget) if energy <= problem.limit else energy,
        budget=problem.budget,
        algorithm=algorithm,
        solve_seconds=limits.elapsed(),
        stopped_by=outcome.stopped_by,
        iterations=outcome.iterations,
    )


def _status(
    problem: Problem, outcome: Outcome, candidates: Indices, options: PaperOptions
) -> Status:
    tour = outcome.tour
    if tour is None or not set(problem.required) <= set(tour):
        return Status.INFEASIBLE
    energy = problem.energy(tour)
    if energy > options.ceiling(problem.budget):
        return Status.INFEASIBLE
    if energy > problem.limit:
        return Status.OVER_BUDGET
    if tour:
        return Status.OPTIMAL if outcome.optimal else Status.OK
    if len(problem.visited) == problem.size:
        return Status.NO_POIS
    if problem.budget == 0:
        return Status.NO_BUDGET
    return Status.NOTHING_TO_GAIN if len(candidates) else Status.NOTHING_IN_REACH


def make_limits(algorithm: str, time_limit: float | None, iterations: int | None) -> Limits:
    check_name(algorithm, ALGORITHMS, "the algorithm")
    if time_limit is not None:
        seconds = check_amount(time_limit, "the time limit")
    else:
        seconds = DEFAULT_TIME_LIMIT if algorithm == "search" and iterations is None else math.inf
    return Limits(
        seconds, None if iterations is None else check_count(iterations, "the iteration limit")
    )
