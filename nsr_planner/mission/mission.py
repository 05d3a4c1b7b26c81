"""The mission: it takes events with timestamps, and `step` says what to do about them.

It reads no clock and solves nothing itself, so the same code runs in the node and in simulation.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.errors import InputError, name_some
from nsr_planner.mission.battery.gauge import Reading
from nsr_planner.mission.energy import model_key
from nsr_planner.mission.guard import Guard
from nsr_planner.mission.inputs import Inputs
from nsr_planner.mission.learning.consumption import Consumption
from nsr_planner.mission.progress import Progress
from nsr_planner.mission.replanning import Replanning
from nsr_planner.mission.reports import Reason, Report
from nsr_planner.mission.situation import Situation
from nsr_planner.mission.solver.jobs import Job, Refusal, Result
from nsr_planner.mission.sortie import Sortie
from nsr_planner.mission.status import describe
from nsr_planner.mission.survey import Learned, Survey
from nsr_planner.parameters import MissionSettings
from nsr_planner.sites import MAX_COORDINATE, Sites
from nsr_planner.travel.grid import Grid

# Of the airspeed. Gusts below this are left to the margin.
_WIND_CHANGE = 0.05
# The ground and the weather may have changed since a factor was stored.
_STORED_DEVIATION = 0.08


class Decision(NamedTuple):
    job: Job | None  # solve this, and hand the answer to `on_answer`
    hurry: bool  # the job under way should end at once
    report: Report | None  # set when it has changed


class Mission:
    """Events that are bad raise InputError and change nothing."""

    def __init__(self, settings: MissionSettings, survey: Survey | None = None) -> None:
        self.survey = Survey()
        self.situation = Situation(settings)
        self.inputs = Inputs(_needs_covariance(settings))
        self.situation.expects_walls = lambda: self.inputs.grid is not None
        self.sortie = Sortie(self.situation, self.survey)
        self.replanning = Replanning(self.sortie, self.inputs)
        self._progress, self._guard = Progress(self.sortie), Guard(self.sortie)
        self._map_announced = False
        self.report: Report | None = None
        self._now: float | None = None
        self._settle_depot()
        if survey is not None:
            self.resume(survey)

    @property
    def settings(self) -> MissionSettings:
        return self.situation.settings

    @property
    def complaints(self) -> dict[str, str]:
        """What is wrong with the input at present, by its source."""
        mismatch = {"pois and covariance": self.inputs.mismatch} if self.inputs.mismatch else {}
        return mismatch | self.replanning.refusals

    def resume(self, survey: Survey) -> None:
        """Go on from a stored survey. Call it before the first PoIs."""
        vars(self.survey).update(vars(survey))
        learned, doubt = survey.learned, self.settings.learning.uncertainty
        if learned and doubt and learned.model == model_key(self.settings):
            deviation = max(learned.deviation, min(_STORED_DEVIATION, doubt) * learned.factor)
            self.situation.energy.consumption = Consumption(deviation, learned.factor)
        self._settle_depot()

    def snapshot(self) -> Survey:
        consumption = self.situation.energy.consumption
        learned = Learned(
            round(consumption.factor, 2), round(consumption.deviation, 2), model_key(self.settings)
        )
        survey = self.survey
        return dataclasses.replace(
            survey, visited=dict(survey.visited), samples=dict(survey.samples), learned=learned
        )

    def configure(self, settings: MissionSettings) -> None:
        situation, old = self.situation, self.settings
        situation.settings = settings
        situation.robot = settings.model(
            situation.robot.wind if settings.wind == old.wind else None
        )
        situation.energy.configure(settings)
        self.inputs.needs_covariance = _needs_covariance(settings)
        self.inputs.pair()
        self._settle_depot()
        only_wind = dataclasses.replace(old, wind=settings.wind) == settings
        self.replanning.want(Reason.WIND_CHANGED if only_wind else Reason.PARAMETERS_CHANGED)
        if self.inputs.heard_grid is not None and not only_wind:
            # A map that was refused for its depot deserves another try.
            self.inputs.grid = self.inputs.heard_grid

    def on_pois(self, sites: Sites, frame: str = "") -> None:
        if frame != self.survey.frame and (frame or not self.survey.pois):
            if self.survey.pois and self.situation.track is not None:
                raise InputError(
                    f"the PoIs' frame cannot change from {self.survey.frame!r} to {frame!r} once "
                    "the robot has been located in it; restart the planner"
                )
            self.inputs.leave_frame()
            if self.situation.track is not None:
                self.situation.track = self.survey.depot = None
            self.replanning.want(Reason.FIRST_PLAN)
            self.survey.frame = frame
            self._settle_depot()
        self.inputs.set_sites(sites)
        self._take_field()

    def on_covariance(self, ids: tuple[str, ...], matrix: Floats) -> None:
        if self.inputs.set_covariance(ids, matrix):
            self.replanning.refusals.pop("covariance", None)
            self._take_field()

    def expect_map(self) -> None:
        """A map has come that cannot be placed yet. The first plan waits for it."""
        self._map_announced = True

    def on_map(self, grid: Grid) -> None:
        if self.inputs.set_grid(grid):
            self.replanning.refusals.pop("map", None)

    def on_wind(self, wind: tuple[float, float]) -> None:
        if not all(abs(speed) <= 1e3 for speed in wind):
            raise InputError(f"the wind must be finite and at most 1000 m/s, not {wind}")
        old, new = self.situation.robot, self.settings.model(wind)
        moved = math.dist(wind, old.wind) > _WIND_CHANGE * old.energy.airspeed
        if old.flies and (moved or bool(new.hindrance) != bool(old.hindrance)):
            self.situation.robot = new
            self.replanning.want(Reason.WIND_CHANGED)

    def on_battery(self, now: float, reading: Reading) -> None:
        self._keep_time(now)
        self.situation.energy.read(now, reading, self.situation.at_home)

    def on_pose(self, now: float, position: Floats) -> None:
        if not (abs(position) <= MAX_COORDINATE).all():
            raise InputError(f"the pose has a non-finite coordinate: {position.tolist()}")
        self._keep_time(now)
        self.situation.move(now, position)
        if self.situation.depot is None:
            self._settle_depot()
        self._progress.after_pose()

    def on_sample(self, name: str, value: float) -> None:
        self._check_known(name, "a sample")
        if not math.isfinite(value):
            raise InputError(f"the sample at {name!r} is not a finite number")
        self.survey.visit(name)
        self.survey.samples[name] = value
        self.sortie.failed.discard(name)

    def on_failed(self, name: str) -> None:
        """The robot could not get to this stop. It is left out until a reset or a restart."""
        self._check_known(name, "a failed stop")
        if name not in self.sortie.failed and name not in self.survey.samples:
            self.survey.forget(name)
            self.sortie.failed.add(name)
            self.replanning.want(Reason.STOP_FAILED)

    def on_answer(self, answer: Result | Refusal | None) -> None:
        """The solver's answer to the last job, or None if it died on it."""
        self.replanning.on_answer(answer, self._now or 0.0)

    def on_solver_lost(self) -> None:
        self.sortie.solver_lost = True

    def request_replan(self) -> None:
        self.sortie.release()
        self.replanning.want(Reason.REPLAN_REQUESTED)

    def return_home(self) -> None:
        if not self.situation.located:
            raise InputError("there is no way home to give until pois and a pose have come")
        self.sortie.send_home(Reason.RETURN_HOME)

    def reset(self) -> None:
        """Start a new survey. The depot and the learned consumption stay."""
        for record in (self.survey.visited, self.survey.samples, self.sortie.failed):
            record.clear()
        self.sortie.release()
        self.replanning.want(Reason.RESET)

    def step(self, now: float) -> Decision:
        self._keep_time(now)
        job, hurry = None, False
        missing = self.missing()
        if self.situation.located:
            for reason in self._progress.check(now) + self._guard.check(now):
                self.replanning.want(reason)
            job, hurry = self.replanning.step(now, ready=not missing)
        report = describe(self.sortie, missing, self.complaints)
        changed, self.report = report != self.report, report
        return Decision(job, hurry, report if changed else None)

    def missing(self) -> list[str]:
        """The inputs without which there can be no plan."""
        inputs, situation = self.inputs, self.situation
        heard_of_map = self._map_announced or inputs.heard_grid is not None
        awaits_map = self.settings.wait_for_map or (heard_of_map and inputs.good_field is None)
        lacking = {
            "pois": inputs.sites is None,
            "covariance": inputs.field is None and inputs.awaits_covariance,
            "battery_state": situation.energy.level is None,
            "a pose": situation.track is None,
            "map": inputs.grid is None and awaits_map,
        }
        return [name for name, lacks in lacking.items() if lacks]

    def _take_field(self) -> None:
        """Once there is a plan, new PoIs count only when the solver has accepted them."""
        if self.inputs.good_field is None and self.inputs.sites is not None:
            self.sortie.take_sites(self.inputs.sites)

    def _settle_depot(self) -> None:
        situation = self.situation
        if self.settings.depot:
            x, y, z, *_ = *self.settings.depot, 0.0
            self.survey.depot = x, y, z
        elif self.survey.depot is None and situation.track is not None:
            self.survey.depot = tuple(situation.position.tolist())
        depot = None if self.survey.depot is None else np.array(self.survey.depot)
        if not np.array_equal(np.asarray(depot), np.asarray(situation.depot)):
            situation.depot, situation.way_home = depot, None
            if self.sortie.recall is not None and situation.located:
                self.sortie.send_home(self.sortie.recall)

    def _check_known(self, name: str, what: str) -> None:
        if name not in self.survey.pois:
            raise InputError(f"{what} names the unknown id {name_some([name])}")

    def _keep_time(self, now: float) -> None:
        # Simulated time reads zero until its first message, and goes back when a world is reset.
        if self._now is None or now < self._now or (self._now == 0 and now > 0):
            self._guard.restart_clock(now, jumped_back=now < (self._now or 0.0))
        self._now = now


def _needs_covariance(settings: MissionSettings) -> bool:
    return settings.objective != "reward" and not settings.kernel.type
