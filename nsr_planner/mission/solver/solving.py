"""Solving a mission's jobs, and keeping the costly parts from one to the next."""

import dataclasses
import threading
import time
import warnings

import numpy as np

from nsr_planner.errors import InputError, InputWarning
from nsr_planner.field.field import Field
from nsr_planner.mission.solver.jobs import Answer, Job, Refusal, Result, WayHomeFound, WayHomeJob
from nsr_planner.objectives.base import Given
from nsr_planner.plan_cache import PlanCache, make_roadmap
from nsr_planner.planning import Underway, plan_route
from nsr_planner.problem import Plan
from nsr_planner.surroundings import survey_place
from nsr_planner.travel.grid import Grid
from nsr_planner.travel.network import Network
from nsr_planner.travel.roadmap import Roadmap

# A warm search needs little time, and the robot is driving on a plan that no longer fits.
_URGENT_SECONDS = 0.1


class Solver:
    def __init__(self) -> None:
        self._cache = PlanCache()

    def run(self, job: Job | WayHomeJob, cancel: threading.Event | None = None) -> Answer:
        """The answer for `Mission.on_answer`. Setting `cancel` returns the best tour so far."""
        if isinstance(job, WayHomeJob):
            return _find_way_home(job)
        started, culprit = time.perf_counter(), "covariance"
        field, settings = job.prior.onto(Field(job.sites, job.covariance)), job.settings
        # Part by part, so that a refusal can name the input to fall back from.
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InputWarning)
                self._cache.aim(field, settings, job.samples)
            culprit = "parameters"
            end = survey_place(field, settings, job.depot, None, None, job.fence).end
            culprit = "map" if job.grid else culprit
            network = self._cache.network(job.sites, settings, job.robot, end, job.grid, job.fence)
            culprit = "parameters"
            notes = tuple(str(item.message) for item in caught)
            return self._solve(job, field, network, cancel, notes, started)
        except InputError as error:
            return Refusal(culprit, str(error))

    def _solve(
        self,
        job: Job,
        field: Field,
        network: Network,
        cancel: threading.Event | None,
        notes: tuple[str, ...],
        started: float,
    ) -> Result:
        settings, sites = job.settings, job.sites
        sampling = () if job.sampling is None else (job.sampling,)
        visited, barred, ahead = (
            [sites.ids[site] for site in group]
            for group in ((*job.visited, *sampling), job.barred, job.warm_start)
        )
        origin = job.position if job.sampling is None else sites.positions[job.sampling]
        seconds = settings.time_limit
        if job.urgent and settings.algorithm == "search":
            seconds = min(seconds, _URGENT_SECONDS)
        plan = plan_route(
            field,
            settings,
            budget=job.budget,
            depot=job.depot,
            grid=job.grid,
            fence=job.fence,
            visited=visited,
            time_limit=None if settings.iterations else seconds,
            cancel=cancel,
            cache=self._cache,
            model=job.robot,
            underway=Underway(origin, job.landed, barred, ahead, job.max_detour, job.samples),
        )
        objective, refit = self._cache.aim(field, settings, job.samples)
        added = Given(objective, job.visited)
        tour = (*sampling, *plan.tour)
        return Result(
            plan=Plan(**{it.name: getattr(plan, it.name) for it in dataclasses.fields(Plan)}),
            tour=tour,
            lines=network.lines(job.position, tour) if sampling else plan.legs,
            value=added(tour),
            warm_value=added(job.warm_start),
            saturated=plan.saturated,
            unreachable=plan.unreachable,
            way_home=network.roadmap.way_home if network.roadmap else None,
            warnings=notes,
            seconds=time.perf_counter() - started,
            refit=refit,
        )


def warm_up_maps() -> None:
    Roadmap(Grid(np.zeros((1, 1), np.int8), 1), [(0.5, 0.5)], 0)


def _find_way_home(job: WayHomeJob) -> WayHomeFound | Refusal:
    try:
        roadmap = make_roadmap(job.depot[None], job.settings, job.grid, job.fence)
    except InputError as error:
        return Refusal("map" if job.grid else "parameters", str(error))
    return WayHomeFound(roadmap.way_home if roadmap else None)
