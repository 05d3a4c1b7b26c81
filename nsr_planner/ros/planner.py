"""The `planner` node: it carries messages to a Mission, and the Mission's decisions back out."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import OccupancyGrid
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String
from std_srvs.srv import Trigger

from nsr_planner.errors import MAX_SITES, InputError
from nsr_planner.formats.georeference import FenceFiles
from nsr_planner.formats.robot_file import warn_of_idle_settings, warn_of_misspellings
from nsr_planner.mission.mission import Mission
from nsr_planner.mission.solver.jobs import Result
from nsr_planner.mission.solver.worker import Worker
from nsr_planner.mission.state import Phase
from nsr_planner.mission.store import Store
from nsr_planner.mission.survey import Survey
from nsr_planner.msg import Covariance, CovarianceModel, FieldPrior, PoiArray, Sample
from nsr_planner.parameters import MissionSettings
from nsr_planner.ros import decoding
from nsr_planner.ros.field_display import FieldDisplay
from nsr_planner.ros.fleet_link import FleetLink
from nsr_planner.ros.frames import POSE_SOURCES, Poses, frame_name
from nsr_planner.ros.geometry import to_yaw
from nsr_planner.ros.health import Health
from nsr_planner.ros.models import recipe_from
from nsr_planner.ros.parameters import declare_settings
from nsr_planner.ros.plan_publisher import PlanPublisher
from nsr_planner.ros.qos import SENSOR, subscribe_any_durability, subscribe_any_reliability
from nsr_planner.ros.running import run_node
from nsr_planner.settings import rules, setting
from nsr_planner.travel.grid import yaw_warning

_TICK_SECONDS = 0.05
# A planner with nothing to guard looks at its topics this seldom, once they have been this quiet.
_DOZE_SECONDS, _QUIET_SECONDS = 0.125, 0.5
# Latched PoIs come well within this. They may show that the stored depot is of another field.
_WAIT_FOR_POIS_SECONDS = 3.0


@dataclass(frozen=True)
class PlannerSettings(FenceFiles, MissionSettings):
    pose_source: str = setting("odom", "Where poses come from.", choices=POSE_SOURCES, fixed=True)
    base_frame: str = setting("base_link", "The robot's frame, for the source `tf`.", fixed=True)
    state_file: str = setting("", "Keeps the survey across restarts; empty for none.", fixed=True)


class Planner(Node):
    def __init__(self) -> None:
        super().__init__("planner")
        settings = declare_settings(self, PlannerSettings(), self._configure)
        warn_of_misspellings(getattr(self, "_parameter_overrides", ()), dict(rules(settings)))
        warn_of_idle_settings(settings)
        self._mission = mission = Mission(settings)
        self._fence_files = FenceFiles()
        self._take_fence(settings)
        self._store = Store(settings.state_file) if settings.state_file else None
        self._poses = Poses(self, settings.pose_source, settings.base_frame, self._take_places)
        self._health = Health(self, mission, settings.pose_source)
        self._link = None
        if settings.fleet.name:
            self._link = FleetLink(self, mission, settings.frame(), self._stir)
            self._health.fleet = self._link.fleet
        self._plans, self._display = PlanPublisher(self), FieldDisplay(self, mission)
        answered = self.create_guard_condition(self._step)
        self._worker = Worker(settings.objective, settings.algorithm, answered.trigger)
        self._framed: dict[str, Any] = {}  # the last map and wind, by topic
        self._unplaced: set[str] = set()
        self._early_samples: dict[str, float] = {}
        self._resumed, self._stirred = False, time.monotonic()
        self._trust_store_at = time.monotonic() + _WAIT_FOR_POIS_SECONDS

        handle = self._handler
        subscribe_any_durability(self, FieldPrior, "prior", handle("prior", self._on_prior))
        subscribe_any_durability(self, PoiArray, "pois", handle("pois", self._on_pois))
        subscribe_any_durability(
            self, Covariance, "covariance", handle("covariance", self._on_covariance)
        )
        subscribe_any_durability(
            self, CovarianceModel, "covariance_model", handle("covariance", self._on_model)
        )
        subscribe_any_durability(self, OccupancyGrid, "map", lambda m: self._hold("map", m))
        subscribe_any_durability(
            self, Vector3Stamped, "wind", lambda m: self._hold("wind", m), SENSOR
        )
        subscribe_any_reliability(self, Sample, "samples", handle("samples", self._on_sample))
        subscribe_any_reliability(
            self, String, "failed_stops", handle("failed_stops", self._on_failed)
        )
        self.create_subscription(
            BatteryState, "battery_state", handle("battery_state", self._on_battery), SENSOR
        )
        self._serve("start", self._start, "starting a sortie")
        self._serve("replan", self._replan, "replanning")
        self._serve("return_home", mission.return_home, "returning home")
        self._serve("reset", self._reset, "started a new survey")
        # On the steady clock, so that answers and diagnostics flow while a simulation is paused.
        self.create_timer(_TICK_SECONDS, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def destroy_node(self) -> None:
        self._worker.close()
        self._display.close()
        self._save(math.inf)
        super().destroy_node()

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def _handler(self, topic: str, take: Callable[[Any], None]) -> Callable[[Any], None]:
        def handle(message: Any) -> None:
            if topic != "battery_state":
                self._stir()
            with self._guarded(topic):
                take(message)
            self._step()

        return handle

    def _stir(self) -> None:
        self._stirred = time.monotonic()

    @contextlib.contextmanager
    def _guarded(self, topic: str) -> Iterator[None]:
        """Bad input is reported until good input follows it, and changes nothing."""
        try:
            yield
        except InputError as error:
            self._health.complaints[topic] = str(error)
        else:
            self._health.complaints.pop(topic, None)

    def _serve(self, name: str, act: Callable[[], None], done: str) -> None:
        def answer(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            self._stir()
            try:
                act()
                response.success, response.message = True, done
            except InputError as error:
                response.success, response.message = False, str(error)
            self._step()
            return response

        self.create_service(Trigger, name, answer)

    def _configure(self, settings: PlannerSettings) -> None:
        self._stir()
        self._take_fence(settings)
        self._mission.configure(settings)

    def _take_fence(self, settings: PlannerSettings) -> None:
        if (files := settings.files()) != self._fence_files:
            self._mission.on_fence(files.fence())
            self._fence_files = files

    def _start(self) -> None:
        self._mission.start()
        self._worker.revive()

    def _replan(self) -> None:
        if missing := self._mission.missing():
            raise InputError(f"waiting for {', '.join(missing)}")
        if self._mission.sortie.awaits_start:
            raise InputError("wait_for_start is set, so call start to begin a sortie")
        self._worker.revive()
        self._mission.request_replan()

    def _reset(self) -> None:
        if self._mission.inputs.sites is None:
            raise InputError("waiting for pois, so there is no survey to reset")
        self._worker.revive()
        self._mission.reset()
        if self._link:
            self._link.fleet.reset()

    def _on_pois(self, message: PoiArray) -> None:
        mission, frame = self._mission, frame_name(message.header)
        sites = decoding.sites_from(message)
        if not len(sites):
            # An empty list shows no field, and must not make the depot of wherever the robot is.
            self._guard_without_pois()
        elif self._store and not self._store.loaded:
            survey = self._store.load(sites, frame, mission.settings.arrival_radius)
            if survey and not mission.survey.pois:
                self._resume(survey)
            elif not survey and self._resumed:
                mission.resume(Survey())
            self._health.notices["store"] = self._store.notice
        mission.on_pois(sites, frame)
        self._follow_the_frame()
        while self._early_samples and len(sites):
            with self._guarded("samples"):
                mission.on_sample(*self._early_samples.popitem())
        self._take_places()

    def _guard_without_pois(self) -> None:
        self._trust_store_at = math.inf
        is_blank = self._mission.inputs.sites is None and not self._resumed
        if self._store and is_blank and (survey := self._store.peek()):
            self._resume(survey)
            self._follow_the_frame()

    def _resume(self, survey: Survey) -> None:
        self._mission.resume(survey)
        self._resumed = True
        self.get_logger().info(f"resuming a survey with {len(survey.visited)} PoIs visited")

    def _follow_the_frame(self) -> None:
        if self._poses.frame != (frame := self._mission.survey.frame):
            self._poses.frame, self._unplaced = frame, set(self._framed)

    def _on_covariance(self, message: Covariance) -> None:
        self._mission.on_covariance(*decoding.covariance_from(message))

    def _on_model(self, message: CovarianceModel) -> None:
        self._mission.on_model(recipe_from(message))

    def _on_prior(self, message: FieldPrior) -> None:
        self._mission.on_prior(decoding.prior_from(message))

    def _hold(self, topic: str, message: OccupancyGrid | Vector3Stamped) -> None:
        if topic == "map":
            self._stir()
        self._framed[topic] = message
        self._unplaced.add(topic)
        self._take_places()

    def _place(self, topic: str) -> None:
        """A map or a wind may come before the PoIs' frame is known, or TF knows the way to it."""
        message = self._framed[topic]
        if topic == "map":
            self._mission.expect_map()
        transform = self._poses.transform(message.header)
        self._unplaced.remove(topic)
        if topic == "map":
            self._mission.on_map(decoding.grid_from(message, transform))
            self._health.notices[topic] = yaw_warning(to_yaw(message.info.origin.orientation))
        else:
            self._mission.on_wind(decoding.wind_from(message, transform))

    def _on_sample(self, message: Sample) -> None:
        if not self._mission.survey.pois and len(self._early_samples) < MAX_SITES:
            self._early_samples[message.id] = message.value
        else:
            self._mission.on_sample(message.id, message.value)

    def _on_failed(self, message: String) -> None:
        self._mission.on_failed(message.data)

    def _on_battery(self, message: BatteryState) -> None:
        self._mission.on_battery(self._now(), decoding.reading_from(message))

    def _take_places(self) -> None:
        for topic in list(self._unplaced) if self._poses.frame is not None else ():
            with self._guarded(topic):
                self._place(topic)
        if self._poses.has_news():
            with self._guarded("pose"):
                for position in self._poses.take():
                    self._mission.on_pose(self._now(), position)
        self._step()

    def _tick(self) -> None:
        if time.monotonic() > self._trust_store_at:
            self._guard_without_pois()
        self._take_places()
        self._display.update(self._plans.header(self._poses.output_frame))
        self._doze()

    def _doze(self) -> None:
        """Each wake-up costs rclpy a millisecond, and a clock and two sensors make 150 a second."""
        mission = self._mission
        is_safe = mission.state.parked or mission.state.phase is Phase.WAITING
        if (
            is_safe
            and not mission.wants_to_plan
            and time.monotonic() > self._stirred + _QUIET_SECONDS
        ):
            time.sleep(_DOZE_SECONDS)

    def _step(self) -> None:
        mission, worker = self._mission, self._worker
        self._collect_answer()
        job, hurry, report = mission.step(self._now())
        if job is not None:
            worker.submit(job)
        if hurry:
            worker.hurry()
        # Saved first, so that a visit which anyone has heard of survives a kill.
        self._save(time.monotonic())
        if report is not None:
            self._plans.publish(report, self._poses.output_frame)
        if self._link:
            self._link.step()
        self._health.update(self._now(), self._store.error if self._store else "")

    def _collect_answer(self) -> None:
        answer = self._worker.poll()
        if isinstance(answer, str):
            self.get_logger().error(answer if self._worker.lost else f"{answer}; restarted it")
            self._mission.on_answer(None)
            if self._worker.lost:
                self._mission.on_solver_lost()
        elif answer is not None:
            for warning in answer.warnings if isinstance(answer, Result) else ():
                self.get_logger().warning(warning)
            self._mission.on_answer(answer)

    def _save(self, now: float) -> None:
        survey = self._mission.survey
        if self._store and survey.pois and self._store.is_due(survey, now):
            self._store.save(self._mission.snapshot(), now)


def main() -> int:
    return run_node(Planner)
