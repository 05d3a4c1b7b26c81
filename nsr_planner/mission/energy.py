"""What the battery holds, and what a way will really take from it."""

import dataclasses
import math
import statistics
from collections import deque

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.battery.battery import Battery
from nsr_planner.mission.battery.fusion import Activity
from nsr_planner.mission.battery.gauge import Reading
from nsr_planner.mission.learning import memory
from nsr_planner.mission.learning.consumption import Consumption
from nsr_planner.mission.learning.features import MODELLED, Features
from nsr_planner.mission.learning.ground import Ground
from nsr_planner.mission.learning.learned_robot import LearnedRobot
from nsr_planner.mission.learning.mud import Mud
from nsr_planner.mission.survey import Learned
from nsr_planner.parameters import MissionSettings
from nsr_planner.travel.robots import Robot

# Shares of the capacity. A plan may be short by this much before it counts as not fitting.
_TOLERANCE = 0.005
# The error that readings of the loaded voltage share, as the load and the curve are both off.
_VOLTAGE_ERROR = 0.015
# And a count's: it is so exact that braking and starting show before and after they are booked.
_TIMING_ERROR = 0.002
# The chance of a sudden loss in one stretch. A count of the current has next to none.
_LOSSES = {"gauge": 0.03, "voltage": 0.03, "current": 0.003}
# The chances with which a way may take more than its worst cost, and than a bad one.
RISKS = np.array([0.015, 0.06])


class Energy:
    """Costs are in Wh, of ways given by their features."""

    def __init__(self, settings: MissionSettings) -> None:
        self._settings = settings
        self.battery = Battery(settings.battery)
        self.features = Features(settings.model(), settings.battery.capacity_wh)
        self.consumption = Consumption(self._settings.learning.uncertainty, self.features)
        self._last_taught: tuple[str, float] = "", math.nan
        self._stop: tuple[Floats, float] | None = None  # its features, and the Wh left before it
        self._mud = Mud(self.features)
        self._worst: tuple[Floats, Floats, Floats] | None = None
        self._overstays: deque[float] = deque([0.0], maxlen=9)  # seconds, at recent stops

    def configure(self, settings: MissionSettings) -> None:
        """A wind that was reported stays, unless the setting itself has changed."""
        wind = self.features.robot.wind if settings.wind == self._settings.wind else None
        old, self._settings = self._settings, settings
        self.battery.configure(settings.battery)
        self.consumption.restart()
        self._change(capacity_wh=settings.battery.capacity_wh)
        self.take_robot(settings.model(wind))
        if memory.model_key(settings) != memory.model_key(old) or settings.learning != old.learning:
            self._mud = Mud(self.features)
            self.consumption = Consumption(self._settings.learning.uncertainty, self.features)

    def take_robot(self, robot: Robot) -> None:
        # What was learned of a wind is wrong by as much as the model now knows more of it.
        self.consumption.doubt_the_heading(
            min(math.dist(robot.wind, self.features.robot.wind) / robot.speed, 1.0)
        )
        self._change(robot=robot)

    def take_field(self, ground: Ground, has_heights: bool) -> None:
        if self.features.ground.serves(ground):
            self._change(has_heights=has_heights)
            return
        self.leave_stop()
        self._change(ground=ground, has_heights=has_heights)
        old = self.consumption
        self.consumption = Consumption(self._settings.learning.uncertainty, self.features)
        self.consumption.carry_on(old)
        self._mud = Mud(self.features)

    def remember(self) -> Learned:
        return memory.remember(self._settings, self.consumption, self.features.ground)

    def recall(self, learned: Learned) -> None:
        if recalled := memory.recall(self._settings, self.features, learned):
            self._stop, self.consumption = None, recalled[0]
            self.features, self._mud = recalled[1], Mud(recalled[1])

    @property
    def level(self) -> float | None:
        return self.battery.level

    @property
    def left(self) -> float:
        """In Wh, with the reserve."""
        return (self.level or 0.0) * self._settings.battery.capacity_wh

    @property
    def budget(self) -> float:
        return self._settings.budget(self.level or 0.0)

    @property
    def last_resort(self) -> float:
        """The budget, with half of the reserve."""
        return (self.left + self.budget) / 2

    @property
    def tolerance(self) -> float:
        return _TOLERANCE * self._settings.battery.capacity_wh + 2 * self.deviation

    @property
    def deviation(self) -> float:
        """The standard deviation of the budget, in Wh."""
        return self.battery.deviation * self._settings.battery.capacity_wh

    @property
    def factor(self) -> float:
        """Real Wh for each modelled one, over all headings and on ordinary ground."""
        return self.consumption.factor * self.battery.drain

    @property
    def weights(self) -> Floats:
        return self.consumption.weights * self.battery.drain

    def cost(self, features: Floats) -> float:
        if math.isinf(features[MODELLED]):
            return math.inf
        return self.consumption.cost(features) * self.battery.drain

    def spread(self, features: Floats) -> float:
        """The standard deviation of a cost."""
        if math.isinf(features[MODELLED]):
            return 0.0
        return self.consumption.spread(features) * self.battery.drain

    def worst_costs(self, features: Floats) -> Floats:
        """One for each of `RISKS`."""
        if math.isinf(features[MODELLED]):
            return np.full(len(RISKS), math.inf)
        known, weights = self._worst, self.consumption.weights
        if known is None or known[0] is not features or known[1] is not weights:
            known = self._worst = features, weights, self.consumption.worst_costs(features, RISKS)
        return known[2] * self.battery.drain

    def mud_allowance(self, features: Floats) -> float:
        if not self._settings.learning.uncertainty:
            return 0.0
        return self._mud.allowance(features, self.consumption)

    def usual_stop(self) -> Floats:
        """The features of a stop without a cost of its own, staying as long as it has of late."""
        overstay = self.features.of_waiting(statistics.median(self._overstays))
        return self.features.of_stop(0.0) + overstay

    def learned_robot(self) -> Robot:
        robot = self.features.robot
        return LearnedRobot(
            robot.energy,
            robot.wind,
            features=self.features,
            weights=tuple(self.weights.tolist()),
            bare_stop_wh=float(self.usual_stop() @ self.weights),
        )

    @property
    def stop_cost_left(self) -> float:
        """What the stop where the robot stands has yet to take, in Wh."""
        if self._stop is None:
            return 0.0
        cost = self.cost(self._stop[0])
        return min(max(cost - (self._stop[1] - self.left), 0.0), cost)

    def read(self, now: float, reading: Reading, activity: Activity, waiting: bool) -> None:
        if (share := self.battery.read(now, reading, activity)) is None:
            return
        fusion = self.battery.fusion
        if fusion.meter.discredited and self._last_taught[0] == "current":
            self.consumption = Consumption(self._settings.learning.uncertainty, self.features)
        consumption = self.consumption
        source = "current" if fusion.meter.works else "gauge" if fusion.by_percentage else "voltage"
        level = {"current": -fusion.work, "gauge": share, "voltage": fusion.level or 0.0}[source]
        last, self._last_taught = self._last_taught, (source, level)
        noise = fusion.percentage.filter.noise if source == "gauge" else 0.0
        # Near full, a gauge's noise is cut off at 100 %, which would make the drain look slow.
        clipped = source == "gauge" and (fusion.percentage.filter.level or 0.0) > 1 - 2.5 * noise
        if activity.at_home or clipped or source != last[0]:
            consumption.restart()
            return
        # A rounded reading is exact only as it steps, and a wait's cost is booked as it ends.
        if level == last[1] or math.isnan(level) or waiting:
            return
        by_volts = source == "voltage" or (source == "gauge" and fusion.percentage.follows_voltage)
        error = _VOLTAGE_ERROR if by_volts else _TIMING_ERROR * (source == "current")
        if self._stop is None:
            consumption.update(level, noise, error, _LOSSES[source])
        elif consumption.is_starved:
            # A stop's cost falls due at no known time, so a reading there is the last resort.
            unknown = self.cost(self._stop[0]) / self._settings.battery.capacity_wh / 2
            consumption.update(level + unknown, noise, math.hypot(error, unknown), _LOSSES[source])

    def travel(self, features: Floats) -> None:
        shares = features / self._settings.battery.capacity_wh
        self.battery.fusion.spend(float(shares @ self.weights), float(shares[MODELLED]))
        self.consumption.spend(shares)
        self._mud.drive(features, self.consumption)

    def waited(self, seconds: float, at_a_stop: bool) -> None:
        if at_a_stop:
            seconds = max(seconds - self._settings.energy.sample_seconds, 0.0)
            self._overstays.append(seconds)
        # The battery has had time to show it, so only the learning has yet to hear of it.
        waiting = self.features.of_waiting(seconds)
        self.consumption.spend(waiting / self._settings.battery.capacity_wh)

    def reach_stop(self, own_wh: float) -> None:
        earlier, before = self._stop or (np.zeros(self.features.size), self.left)
        self._stop = earlier + self.features.of_stop(own_wh), before

    def leave_stop(self) -> None:
        if self._stop is not None:
            capacity = self._settings.battery.capacity_wh
            # On a noisy battery the level has not yet shown all that the stop took.
            unshown = self.stop_cost_left
            self.battery.fusion.count_shown((self.cost(self._stop[0]) - unshown) / capacity)
            self.battery.fusion.spend(unshown / capacity, self._stop[0][MODELLED] / capacity)
            self.consumption.spend(self._stop[0] / capacity)
            self._stop = None

    def come_home(self) -> None:
        self.battery.recharge.watch()
        self.consumption.loosen(memory.STALE)

    def _change(self, **fields: object) -> None:
        if any(getattr(self.features, name) != value for name, value in fields.items()):
            self.features = dataclasses.replace(self.features, **fields)  # type: ignore[arg-type]
