"""Solving a mission's jobs, and keeping the expensive parts from one to the next."""

import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from nsr_planner.errors import InputError, InputWarning
from nsr_planner.mission.solver.jobs import Job, Refusal, Result
from nsr_planner.objectives.base import Given, Objective
from nsr_planner.objectives.named import is_saturated, make_objective
from nsr_planner.problem import Problem
from nsr_planner.solvers.solve import solve
from nsr_planner.travel.grid import Grid
from nsr_planner.travel.network import Network
from nsr_planner.travel.roadmap import Roadmap

T = TypeVar("T")

# A warm search needs little time, and the robot is driving on a plan that no longer fits.
_URGENT_SECONDS = 0.1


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


class Solver:
    def __init__(self) -> None:
        self._objective = _Latest[Objective]()
        self._roadmap = _Latest[Roadmap]()
        self._network = _Latest[Network]()

    def run(self, job: Job, cancel: threading.Event | None = None) -> Result | Refusal:
        started, culprit = time.perf_counter(), "covariance"
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InputWarning)
                objective = self._objective_for(job)
            culprit = "map"
            network = self._network_for(job)
            culprit = "parameters"
            notes = tuple(str(item.message) for item in caught)
            return _solve(job, objective, network, cancel, notes, started)
        except InputError as error:
            return Refusal(culprit, str(error))

    def _objective_for(self, job: Job) -> Objective:
        name, kernel = job.settings.objective, job.settings.kernel.kernel()

        def make() -> Objective:
            derived = job.covariance is None and kernel is not None and name != "reward"
            covariance = (
                kernel.covariance(job.sites.positions) if kernel and derived else job.covariance
            )
            return make_objective(name, job.sites, covariance)

        source = job.sites if job.covariance is None or name == "reward" else job.covariance
        return self._objective.get((source,), (name, kernel), make)

    def _network_for(self, job: Job) -> Network:
        depot, roadmap = tuple(job.depot), None
        if (grid := job.grid) is not None:
            points = np.vstack([job.depot, job.sites.positions])[:, :2]
            rules = job.settings.robot_radius, job.settings.unknown_is_free
            roadmap = self._roadmap.get(
                (grid,), (points.tobytes(), rules), lambda: Roadmap(grid, points, *rules)
            )
        return self._network.get(
            (job.sites, roadmap),
            (job.robot, depot),
            lambda: Network(job.robot, depot, job.sites, roadmap),
        )


def warm_up_maps() -> None:
    Roadmap(Grid(np.zeros((1, 1), np.int8), 1), [(0.5, 0.5)], 0)


def _solve(
    job: Job,
    objective: Objective,
    network: Network,
    cancel: threading.Event | None,
    notes: tuple[str, ...],
    started: float,
) -> Result:
    settings, sites, roadmap = job.settings, job.sites, network.roadmap
    held = () if job.held is None else (job.held,)
    costs = network.visit_costs.copy()
    costs[list(job.barred)] = np.inf
    origin = job.position if job.held is None else sites.positions[job.held]
    problem = Problem(
        objective,
        network.travel,
        job.budget,
        costs,
        start=network.start(origin, job.landed),
        visited=(*job.visited, *held),
        ids=sites.ids,
    )
    seconds = settings.time_limit
    if job.urgent and settings.algorithm == "search":
        seconds = min(seconds, _URGENT_SECONDS)
    plan = solve(
        problem,
        settings.algorithm,
        time_limit=None if settings.iterations else seconds,
        iterations=settings.iterations or None,
        seed=settings.seed,
        warm_start=job.warm_start,
        evaluator=settings.evaluator,
        cancel=cancel,
    )
    tour, added = (*held, *plan.tour), Given(objective, job.visited)
    return Result(
        plan=plan,
        tour=tour,
        lines=network.lines(job.position, tour),
        value=added(tour),
        warm_value=added(job.warm_start),
        saturated=is_saturated(problem, plan),
        unreachable={sites.ids[i]: why for i, why in roadmap.unreachable.items()}
        if roadmap
        else {},
        way_home=roadmap.way_home if roadmap else None,
        warnings=notes,
        seconds=time.perf_counter() - started,
    )
