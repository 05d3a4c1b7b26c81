"""A whole mission without ROS: the mission's own code, driving the simulated robot."""

import dataclasses
import math
from dataclasses import dataclass, field

from nsr_planner.arrays import Floats
from nsr_planner.errors import InputError
from nsr_planner.mission.battery.gauge import Reading
from nsr_planner.mission.mission import Mission
from nsr_planner.mission.reports import Tour
from nsr_planner.mission.simulation.robot import SimulatedRobot, SimulatedSettings
from nsr_planner.mission.solver.jobs import Answer, Job, Refusal, WayHomeJob
from nsr_planner.mission.solver.solving import Solver
from nsr_planner.parameters import MissionSettings
from nsr_planner.sites import Sites
from nsr_planner.travel.grid import Grid
from nsr_planner.travel.itinerary import from_paths

POLICIES = ("replan", "plan_once", "return_at_25")
_FIXED_RULE = 0.25
_STEP_SECONDS = 0.5
_USUAL_STEPS = 20_000
_MOST_STEPS = 2_000_000


@dataclass(frozen=True)
class Gust:
    """The wind changes to this when the charge has fallen to `at_charge`."""

    wind: tuple[float, float]
    at_charge: float
    reported: bool = True


@dataclass(frozen=True)
class Scenario:
    """`settings` are what the planner is told, and `truth` is the robot."""

    sites: Sites
    covariance: Floats | None
    settings: MissionSettings
    truth: SimulatedSettings
    grid: Grid | None = None
    gust: Gust | None = None
    step_seconds: float | None = 0.5  # None is 0.5 too, unless that would take very many


@dataclass
class Log:
    """`trace` rows are time, x, y, z and the true charge. Each tour comes with its time."""

    trace: list[tuple[float, ...]] = field(default_factory=list)
    tours: list[tuple[float, Tour]] = field(default_factory=list)
    visited: list[str] = field(default_factory=list)
    unreachable: tuple[str, ...] = ()
    status: str = ""
    message: str = ""
    stranded: bool = False

    @property
    def final_charge(self) -> float:
        return self.trace[-1][-1]


def simulate(scenario: Scenario, policy: str = "replan", solver: Solver | None = None) -> Log:
    """Run one sortie. The other policies drive the first plan, made without a margin."""
    settings = scenario.settings
    if policy != "replan":
        learning = dataclasses.replace(settings.learning, uncertainty=0.0)
        settings = dataclasses.replace(settings, learning=learning)
    run = _Run(scenario, Mission(settings), solver or Solver())
    turned_back = False
    for _ in range(_MOST_STEPS):
        reading = run.robot.reading()
        if policy == "replan" or not run.log.tours:
            run.consult(reading)
        elif policy == "return_at_25" and reading <= _FIXED_RULE and not turned_back:
            run.turn_back()
            turned_back = True
        if run.finished(policy):
            return run.log
        run.advance()
    raise InputError(f"the mission had not ended after {_MOST_STEPS:,} steps; take longer ones")


class _Run:
    def __init__(self, scenario: Scenario, mission: Mission, solver: Solver) -> None:
        self._scenario, self._mission, self._solver = scenario, mission, solver
        self.robot, self.log = SimulatedRobot(scenario.truth), Log()
        self._gust, self._now = scenario.gust, 1.0
        self._step = scenario.step_seconds or _STEP_SECONDS
        self._answer: Answer | None = None
        mission.on_pois(scenario.sites)
        if scenario.covariance is not None:
            mission.on_covariance(scenario.sites.ids, scenario.covariance)
        if scenario.grid is not None:
            mission.on_map(scenario.grid)
        self._record()

    def consult(self, reading: float) -> None:
        mission, now = self._mission, self._now
        mission.on_pose(now, self.robot.pose())
        mission.on_battery(now, Reading(percentage=reading, voltage=12.0))
        # An answer comes one step after its job, so it is as stale as a real one.
        if self._answer is not None:
            mission.on_answer(self._answer)
        job, _, report = mission.step(now)
        self._answer = None if job is None else self._solve(job)
        if missing := mission.missing():
            raise InputError(f"the mission has no {', '.join(missing)}")
        if report is None:
            return
        self.log.status, self.log.message = report.status, report.message
        self.log.unreachable = report.unreachable
        if report.tour.revision > (self.log.tours[-1][1].revision if self.log.tours else 0):
            if not self.log.tours and self._scenario.step_seconds is None:
                route = report.tour.route
                seconds = float(self.robot.model.leg_seconds(route[:-1], route[1:]).sum())
                self._step = max(_STEP_SECONDS, seconds / _USUAL_STEPS)
            self.log.tours.append((now, report.tour))
            self.robot.follow(
                from_paths(report.tour.points, report.tour.route, self._scenario.sites)
            )

    def turn_back(self) -> None:
        self._mission.on_pose(self._now, self.robot.position)
        self.robot.follow(self._mission.situation.homeward())

    def advance(self) -> None:
        robot, gust = self.robot, self._gust
        self._now += robot.advance(self._step)
        while robot.sampled:
            self.log.visited.append(robot.sampled.pop(0).id)
            self._mission.on_sample(self.log.visited[-1], 0.0)
        if gust is not None and robot.charge <= gust.at_charge:
            robot.configure(dataclasses.replace(robot.settings, wind=gust.wind))
            if gust.reported:
                self._mission.on_wind(gust.wind)
            self._gust = None
        self._record()

    def finished(self, policy: str) -> bool:
        if not self.log.tours:
            return False
        if self.robot.charge <= 0:
            depot = self.log.tours[-1][1].points[-1]
            self.log.stranded = (
                math.dist(self.robot.position, depot) > self._scenario.settings.arrival_radius
            )
            return True
        return self.robot.idle and (policy != "replan" or self._mission.state.parked)

    def _solve(self, job: Job | WayHomeJob) -> Answer:
        answer = self._solver.run(job)
        if isinstance(answer, Refusal):
            raise InputError(answer.message)
        return answer

    def _record(self) -> None:
        self.log.trace.append((self._now, *self.robot.position.tolist(), self.robot.charge))
