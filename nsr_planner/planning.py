"""From a field, a robot and a place to a route. This is the only code that joins them."""

import dataclasses
import itertools
import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from nsr_planner.arrays import Floats
from nsr_planner.errors import InputError, name_some
from nsr_planner.field.field import Field
from nsr_planner.field.places import axes, describe, locate
from nsr_planner.lines import joined, quarter_turns
from nsr_planner.objectives.advice import SATURATED
from nsr_planner.objectives.base import Objective
from nsr_planner.objectives.named import is_saturated, make_objective
from nsr_planner.parameters import MissionSettings
from nsr_planner.problem import Plan, Problem, Status, check_amount
from nsr_planner.route_plan import RoutePlan
from nsr_planner.settings import updated
from nsr_planner.sites import Sites
from nsr_planner.solvers.limits import Progress
from nsr_planner.solvers.paper import PaperOptions
from nsr_planner.solvers.solve import solve
from nsr_planner.travel.grid import Grid
from nsr_planner.travel.network import Network
from nsr_planner.travel.roadmap import Roadmap
from nsr_planner.travel.robots import Robot

T = TypeVar("T")

# The solver always gets this share of a time limit, however long the preparation took.
_LEAST_SHARE = 0.05
# Of a time limit, for the first solve where turns may call for more.
_FIRST_SHARE = 0.8
# Those of a robot's settings that a call may override.
_SETTINGS = {"objective", "algorithm", "evaluator", "seed", "robot_radius", "unknown_is_free"}


class Underway(NamedTuple):
    """A robot in mid-mission, whose tour starts where it is."""

    position: Floats
    landed: bool
    barred: Sequence[str] = ()
    warm_start: Sequence[str] = ()
    max_detour: float = math.inf  # what any one stop may add to the way home


def plan_route(
    field: Field,
    robot: MissionSettings | None = None,
    *,
    budget: float,
    depot: ArrayLike | None = None,
    grid: Grid | None = None,
    visited: Sequence[str] = (),
    must_visit: Sequence[str] = (),
    travel: ArrayLike | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    options: PaperOptions | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    cache: "PlanCache | None" = None,
    model: Robot | None = None,
    underway: Underway | None = None,
    **changes: Any,
) -> RoutePlan:
    """Choose the stops and the line through them. docs/library.md explains each argument.

    The last three are a mission's: `model` prices legs in place of the robot's own model.
    """
    started, cache = time.perf_counter(), cache or PlanCache()
    robot = updated(MissionSettings(), {"energy.wh_per_metre": 1.0}) if robot is None else robot
    _check_kinds(field, robot, grid, travel)
    if unknown := changes.keys() - _SETTINGS:
        raise InputError(f"plan_route takes no {name_some(sorted(unknown))}")
    robot = updated(robot, changes) if changes else robot
    iterations = robot.iterations or None if iterations is None else iterations
    sites, home = field.sites, locate_depot(field, robot, depot)
    objective = cache.objective(field, robot)
    model = model or robot.model()
    network = cache.network(sites, robot, model, home, grid)
    legs = network.travel if travel is None else travel
    start = network.start(underway.position, underway.landed) if underway else None
    costs = network.visit_costs.copy()
    if underway and start is not None:
        costs[sites.find(underway.barred, "barred")] = np.inf
        costs[start[1:] + costs + network.travel[1:, 0] > start[0] + underway.max_detour] = np.inf
    done, required = sites.find(visited, "visited"), sites.find(must_visit, "must_visit")
    problem = Problem(objective, legs, budget, costs, start, done, required, sites.ids)
    origin = underway.position if underway else home
    plan = _solve_with_turns(
        problem,
        model if travel is None else None,
        lambda tour: network.lines(origin, tour),
        robot.algorithm,
        time_limit=_time_left(time_limit, iterations, robot, time.perf_counter() - started),
        iterations=iterations,
        seed=robot.seed,
        warm_start=sites.find(underway.warm_start if underway else (), "the tour").tolist(),
        options=options,
        evaluator=robot.evaluator,
        on_progress=on_progress,
        cancel=cancel,
    )
    blocked = network.roadmap.unreachable if network.roadmap else {}
    return RoutePlan(
        **vars(dataclasses.replace(plan, solve_seconds=time.perf_counter() - started)),
        legs=network.lines(origin, plan.tour),
        unreachable={sites.ids[site]: why for site, why in blocked.items()},
        remarks=tuple(filter(None, [model.headway_warning, _why_so(problem, plan, field, home)])),
        problem=problem,
        field=field,
        robot=robot,
        grid=grid,
    )


def locate_depot(field: Field, robot: MissionSettings, depot: ArrayLike | None) -> Floats:
    """In the field's metres."""
    if depot is None and field.frame is not None:
        raise InputError(
            f"the PoIs have a place on Earth, so give the depot as {axes(field.frame)}"
        )
    given = (robot.depot or (0, 0)) if depot is None else depot
    # A ship may start far from its PoIs. If that is too far, the plan says so.
    return locate(field, given, "the depot", allow_far=True)


class PlanCache:
    """The costly parts of the last plan, which serve while their inputs are the same objects."""

    def __init__(self) -> None:
        self._objective = _Latest[Objective]()
        self._roadmap = _Latest[Roadmap]()
        self._network = _Latest[Network]()

    def objective(self, field: Field, robot: MissionSettings) -> Objective:
        name, kernel, sites = robot.objective, robot.kernel.kernel(), field.sites

        def make() -> Objective:
            if field.covariance is None and kernel is not None and name != "reward":
                return make_objective(name, sites, kernel.covariance(sites.positions))
            return make_objective(name, sites, field.covariance)

        source = sites if field.covariance is None or name == "reward" else field.covariance
        return self._objective.get((source,), (name, kernel), make)

    def network(
        self, sites: Sites, robot: MissionSettings, model: Robot, depot: Floats, grid: Grid | None
    ) -> Network:
        roadmap = None
        if grid is not None:
            points = np.vstack([depot, sites.positions])[:, :2]
            rules = robot.robot_radius, robot.unknown_is_free
            roadmap = self._roadmap.get(
                (grid,), (points.tobytes(), rules), lambda: Roadmap(grid, points, *rules)
            )
        return self._network.get(
            (sites, roadmap), (model, tuple(depot)), lambda: Network(model, depot, sites, roadmap)
        )


class _Latest(Generic[T]):
    """A cache of one. Large inputs are compared by identity, and small ones by value."""

    def __init__(self) -> None:
        self._entry: tuple[tuple[Any, ...], tuple[Any, ...], T] | None = None

    def get(self, same: tuple[Any, ...], equal: tuple[Any, ...], make: Callable[[], T]) -> T:
        entry = self._entry
        if (
            entry is None
            or entry[1] != equal
            or any(a is not b for a, b in zip(entry[0], same, strict=True))
        ):
            entry = self._entry = same, equal, make()
        return entry[2]


def _solve_with_turns(
    problem: Problem,
    model: Robot | None,
    lines: Callable[[Sequence[int]], list[Floats]],
    algorithm: str,
    time_limit: float | None,
    **options: Any,
) -> Plan:
    """A matrix cannot price a turn. So each stop is charged a quarter turn, the tour is priced
    again by its true angles, and what that puts over the budget is kept back from another solve.
    """
    if model is None or not model.turn_wh:
        return solve(problem, algorithm, time_limit=time_limit, **options)
    ceiling = (options["options"] or PaperOptions()).ceiling(problem.budget)
    costs, kept_back = problem.visit_costs + model.turn_wh, 0.0
    for attempt in itertools.count():
        budget = max(problem.budget - kept_back, 0.0)
        seconds = time_limit and time_limit * (_FIRST_SHARE if attempt == 0 else _LEAST_SHARE)
        reduced = dataclasses.replace(problem, budget=budget, visit_costs=costs)
        plan = solve(reduced, algorithm, time_limit=seconds, **options)
        energy = problem.energy(plan.tour) + model.turn_wh * quarter_turns(joined(lines(plan.tour)))
        if energy <= ceiling or not plan.tour:
            break
        kept_back += (energy - ceiling + budget - plan.energy + 1e-3 * budget) * 1.5**attempt
        options["warm_start"] = plan.tour
    status = plan.status
    if plan.tour:
        status = Status.OVER_BUDGET if energy > problem.limit else Status.OK
    elif energy > ceiling:
        status = Status.INFEASIBLE
    elif status is Status.NO_BUDGET and problem.budget:
        status = Status.NOTHING_IN_REACH
    energy = min(energy, problem.budget) if energy <= problem.limit else energy
    return dataclasses.replace(plan, status=status, energy=energy, budget=problem.budget)


def _check_kinds(field: Field, robot: MissionSettings, grid: Grid | None, travel: object) -> None:
    for given, kind, maker in (
        (field, Field, "load_field(path) or Field(sites, covariance)"),
        (robot, MissionSettings, "load_robot(path)"),
        (grid, Grid | None, "read_map(path)"),
    ):
        if not isinstance(given, kind):
            raise InputError(f"expected what {maker} gives, not {given!r:.80}")
    if grid is not None and field.frame is not None:
        raise InputError("a map is in metres, so it needs PoIs in x,y and not in lat,lon")
    if grid is not None and travel is not None:
        raise InputError("a travel matrix already gives every leg, so a map cannot be used with it")


def _time_left(
    limit: float | None, iterations: int | None, robot: MissionSettings, used: float
) -> float | None:
    """The time limit covers the factorisation and the map too."""
    if limit is not None:
        return max(check_amount(limit, "the time limit") - used, _LEAST_SHARE * limit)
    if robot.algorithm != "search" or iterations is not None:
        return None
    # This call did not ask for that limit, so a slow map must not leave the search with nothing.
    return robot.time_limit if used > robot.time_limit / 2 else robot.time_limit - used


def _why_so(problem: Problem, plan: Plan, field: Field, depot: Floats) -> str:
    if plan.status is Status.NOTHING_IN_REACH:
        alone = problem.legs[0, 1:] + problem.legs[1:, 0] + problem.visit_costs
        if math.isfinite(cheapest := np.delete(alone, problem.visited).min()):
            where = f"the depot at {describe(field, depot)}"
            return f"the cheapest round trip from {where} takes {cheapest:.4g}"
    return SATURATED if is_saturated(problem, plan) else ""
