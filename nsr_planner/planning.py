"""From a field, a robot and a place to a route. This is the only code that joins them."""

import dataclasses
import math
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nsr_planner.arrays import Floats
from nsr_planner.errors import InputError, InputWarning, name_some
from nsr_planner.field.belief import Samples
from nsr_planner.field.field import Field
from nsr_planner.field.places import describe
from nsr_planner.lines import joined, quarter_turns
from nsr_planner.objectives.advice import SATURATED
from nsr_planner.objectives.named import is_saturated
from nsr_planner.parameters import WITHOUT_A_FILE, MissionSettings
from nsr_planner.plan_cache import PlanCache
from nsr_planner.problem import Plan, Problem, Status, check_amount
from nsr_planner.route_plan import RoutePlan
from nsr_planner.settings import updated
from nsr_planner.sites import Sites
from nsr_planner.solvers.fitting import Resource, round_trips, solve_to_fit
from nsr_planner.solvers.limits import Progress
from nsr_planner.solvers.paper import PaperOptions
from nsr_planner.surroundings import Place, check_gaps, survey_place, warn_of_sea_level_heights
from nsr_planner.travel.grid import Grid
from nsr_planner.travel.network import Network
from nsr_planner.travel.robots import Robot
from nsr_planner.travel.terrain import Terrain
from nsr_planner.travel.timing import as_flier, timer

if TYPE_CHECKING:
    from nsr_planner.travel.fence import Fence

# The solver always gets this share of a time limit, however long the preparation took.
_LEAST_SHARE = 0.05
# Those of a robot's settings that a call may override.
_SETTINGS = {
    *("objective", "algorithm", "evaluator", "seed", "robot_radius", "unknown_is_free"),
    *("max_duration", "fence_margin", "max_slope", "threshold"),
}
_NO_LEVEL = (
    "without readings or samples nothing says where the threshold lies, so this tour is that of "
    "the objective variance"
)


class Underway(NamedTuple):
    """A robot in mid-mission, whose tour starts where it is."""

    position: Floats
    landed: bool
    barred: Sequence[str] = ()
    warm_start: Sequence[str] = ()
    max_detour: float = math.inf  # what any one stop may add to the way home
    samples: Samples = ()


def plan_route(
    field: Field,
    robot: MissionSettings | None = None,
    *,
    budget: float,
    depot: ArrayLike | None = None,
    end: ArrayLike | None = None,
    grid: Grid | None = None,
    fence: "Fence | None" = None,
    terrain: Terrain | None = None,
    altitude: float | None = None,
    acceptance_radius: float = 0.0,
    visited: Sequence[str] = (),
    must_visit: Sequence[str] = (),
    travel: ArrayLike | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    options: PaperOptions | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    cache: PlanCache | None = None,
    model: Robot | None = None,
    underway: Underway | None = None,
    **changes: Any,
) -> RoutePlan:
    """Choose the stops and the line through them. docs/library.md explains each argument.

    The last three are a mission's: `model` prices legs in place of the robot's own model.
    """
    started, cache = time.perf_counter(), cache or PlanCache()
    robot = WITHOUT_A_FILE if robot is None else robot
    _check_kinds(field, robot, grid, fence, terrain, travel)
    if unknown := changes.keys() - _SETTINGS:
        raise InputError(f"plan_route takes no {name_some(sorted(unknown))}")
    robot = updated(robot, changes) if changes else robot
    iterations = robot.iterations or None if iterations is None else iterations
    sites, own = field.sites, robot.model(model.wind if model else None)
    objective = cache.aim(field, robot, underway.samples if underway else ()).objective
    model = model or own
    place = survey_place(field, robot, depot, end, grid, fence, terrain, altitude)
    if underway is None:
        warn_of_sea_level_heights(field, place, own.flies or altitude is not None)
    if travel is not None:
        _check_beside_a_matrix(place)

    # Only a flier's model can price a flight. Any other is priced along the ground beneath it.
    relief = place.relief if own.flies else place.relief._replace(altitude=None)
    clearance = check_amount(acceptance_radius, "the acceptance radius")
    network = cache.network(sites, robot, model, place.end, grid, place.fence, relief, clearance)
    origin, landed = (underway.position, underway.landed) if underway else (place.depot, True)
    lines = lru_cache(1)(lambda tour: _lines(field, network, origin, tour))
    done, required = sites.find(visited, "visited"), sites.find(must_visit, "must_visit")
    sampled = sites.find(field.sampled, "the field's samples")
    done = np.append(done, np.setdiff1d(sampled, np.append(done, required)))

    def priced(by: Network, limit: float, visits: Floats, legs: ArrayLike | None) -> Problem:
        start = None
        if legs is None and (underway or place.ends_elsewhere):
            start = by.start(origin, landed, stays=not place.ends_elsewhere)
        matrix = by.travel if legs is None else legs
        return Problem(objective, matrix, limit, visits, start, done, required, sites.ids)

    problem = priced(network, budget, network.visit_costs, travel)
    problem = _without_the_barred(problem, sites, underway) if underway else problem
    pacer = timer(own if relief == place.relief else as_flier(own))
    clock = Network(
        pacer, place.end, Sites(sites.ids, sites.positions), network.roadmap, place.relief
    )
    flown = lines if relief == place.relief else partial(_lines, field, clock, origin)
    duration = None
    if robot.max_duration:
        timed = priced(clock, robot.max_duration, clock.visit_costs, None)
        duration = Resource(timed, lambda tour: clock.wh(flown(tuple(tour)), tour))
    plan = solve_to_fit(
        _energy(problem, network, lines) if travel is None else Resource(problem),
        duration,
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
    legs, blocked = flown(plan.tour), network.roadmap.unreachable if network.roadmap else {}
    why = _why_so(problem, duration, plan, describe(field, place.depot), place.ends_elsewhere)
    blind = robot.objective == "threshold" and field.mean is None and underway is None
    return RoutePlan(
        **vars(dataclasses.replace(plan, solve_seconds=time.perf_counter() - started)),
        legs=legs,
        duration=clock.wh(legs, plan.tour),
        unreachable={sites.ids[site]: why for site, why in blocked.items()},
        remarks=tuple(filter(None, [model.headway_warning, why, _NO_LEVEL * blind])),
        problem=problem,
        field=field,
        robot=robot,
        place=place,
        acceptance_radius=clearance,
    )


def _lines(field: Field, network: Network, origin: Floats, tour: Sequence[int]) -> list[Floats]:
    lines = network.lines(origin, tour)
    if network.relief.terrain is not None:
        check_gaps(field, joined(lines), network.relief.terrain)
    return lines


def _without_the_barred(problem: Problem, sites: Sites, underway: Underway) -> Problem:
    costs, way_home = problem.visit_costs.copy(), 0.0 if problem.start is None else problem.start[0]
    costs[sites.find(underway.barred, "barred")] = np.inf
    costs[round_trips(problem) > way_home + underway.max_detour] = np.inf
    return dataclasses.replace(problem, visit_costs=costs)


def _energy(
    problem: Problem, network: Network, lines: Callable[[tuple[int, ...]], list[Floats]]
) -> Resource:
    """A matrix cannot price a turn, so each stop is charged a quarter of one."""
    turn_wh, over_terrain = network.robot.turn_wh, network.relief.terrain is not None
    if not (turn_wh or over_terrain):
        return Resource(problem)

    def price(tour: Sequence[int]) -> float:
        legs = lines(tuple(tour))
        if over_terrain and math.isfinite(problem.energy(tour)):
            return network.wh(legs, tour)
        return problem.energy(tour) + turn_wh * quarter_turns(joined(legs))

    return Resource(dataclasses.replace(problem, visit_costs=problem.visit_costs + turn_wh), price)


def _check_kinds(
    field: Field, robot: object, grid: object, fence: object, terrain: object, travel: object
) -> None:
    kinds: list[tuple[object, Any, str]] = [
        (field, Field, "load_field(path) or Field(sites, covariance)"),
        (robot, MissionSettings, "load_robot(path)"),
        (grid, Grid | None, "read_map(path)"),
        (terrain, Terrain | None, "read_terrain(path, frame)"),
    ]
    if fence is not None:
        from nsr_planner.travel.fence import Fence

        kinds.append((fence, Fence, "read_fence(frame, boundary, keep_out)"))
    for given, kind, maker in kinds:
        if not isinstance(given, kind):
            raise InputError(f"expected what {maker} gives, not {given!r:.80}")
    if grid is not None and field.frame is not None:
        raise InputError("a map is in metres, so it needs PoIs in x,y and not in lat,lon")
    if travel is not None and (grid is not None or fence is not None):
        barrier = "map" if fence is None else "fence"
        raise InputError(
            f"a travel matrix already gives every leg, so a {barrier} cannot be used with it"
        )


def _check_beside_a_matrix(place: Place) -> None:
    if place.fence is not None:
        raise InputError("a travel matrix already gives every leg, so max_slope cannot be kept to")
    if place.relief.altitude or place.relief.terrain is not None:
        message = "the travel matrix alone prices the legs, so it must hold every climb too"
        warnings.warn(message, InputWarning, stacklevel=3)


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


def _why_so(
    problem: Problem, duration: Resource | None, plan: Plan, depot: str, has_end: bool
) -> str:
    trip = "way by a PoI to the end" if has_end else "round trip"
    if plan.status is Status.INFEASIBLE and duration is not None:
        timed = duration.problem
        least = max([timed.energy(()), *round_trips(timed)[list(problem.required)]])
        return f"that takes {least:.4g} s at least" if timed.limit < least < math.inf else ""
    if plan.status is Status.NOTHING_IN_REACH:
        cheapest = np.delete(round_trips(problem), problem.visited).min()
        if duration is not None and cheapest <= problem.limit:
            quickest = np.delete(round_trips(duration.problem), problem.visited).min()
            return f"the quickest {trip} from the depot at {depot} takes {quickest:.4g} s"
        if math.isfinite(cheapest):
            return f"the cheapest {trip} from the depot at {depot} takes {cheapest:.4g}"
    return SATURATED if duration is None and is_saturated(problem, plan) else ""
