"""A robot without physics: it moves along lines at its model's pace, and its battery drains."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.lines import as_point
from nsr_planner.settings import setting
from nsr_planner.travel.itinerary import Itinerary, Stop
from nsr_planner.travel.robots import RobotSettings

_HOUR = 3600.0


@dataclass(frozen=True)
class SimulatedBattery:
    capacity_wh: float = setting(100.0, "Energy in a full battery.", 1e-6, 1e9)
    initial: float = setting(1.0, "State of charge at the start.", 0, 1, fixed=True)
    noise: float = setting(0.0, "Standard deviation of a reading, as a share.", 0, 1)
    step: float = setting(0.0, "Readings are rounded to multiples of this share.", 0, 1)
    style: str = setting(
        "standard",
        "`gazebo` reports 0 to 100 and a positive current, and drains at a constant load.",
        choices=("standard", "gazebo"),
    )
    load_w: float = setting(10.0, "That constant load, from the first movement on, in W.", 0, 1e7)


@dataclass(frozen=True)
class Faults:
    consumption: float = setting(1.0, "True consumption, as a multiple of the model's.", 0, 100)
    charge_loss: float = setting(0.0, "Share of the capacity that is suddenly lost, once.", 0, 1)
    at_charge: float = setting(1.0, "The loss comes when the charge has fallen to this.", 0, 1)


@dataclass(frozen=True)
class SimulatedSettings(RobotSettings):
    battery: SimulatedBattery = field(default_factory=SimulatedBattery)
    fault: Faults = field(default_factory=Faults)
    start: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0), "Where it starts.", lengths=(2, 3), fixed=True
    )
    arrival_radius: float = setting(
        0.5, "Within this it finishes a stop whatever the new tour.", 1e-6, 1e6
    )
    pose_noise: float = setting(0.0, "Standard deviation of a reported x or y, in m.", 0, 1e3)
    seed: int = setting(0, "Seeds the noise.", 0, 2**31 - 1, fixed=True)


class SimulatedRobot:
    def __init__(self, settings: SimulatedSettings) -> None:
        self.settings, self.model = settings, settings.model()
        self.position = as_point(settings.start)
        self.yaw = 0.0
        self.charge = settings.battery.initial
        self.sampled: list[Stop] = []  # finished stops, for the caller to take
        self._rng = np.random.default_rng(settings.seed)
        self._loss = settings.fault.charge_loss
        self._ahead: deque[tuple[Floats, Stop | None]] = deque()
        self._sampling: Stop | None = None
        self._sampling_left = 0.0
        self._last_stop: Stop | None = None
        self._landed, self._has_moved = True, False

    def configure(self, settings: SimulatedSettings) -> None:
        if settings.fault.charge_loss != self.settings.fault.charge_loss:
            self._loss = settings.fault.charge_loss
        self.settings, self.model = settings, settings.model()

    @property
    def idle(self) -> bool:
        return not self._ahead and self._sampling is None

    def reading(self) -> float:
        battery = self.settings.battery
        value = self.charge + (
            battery.noise * self._rng.standard_normal() if battery.noise else 0.0
        )
        if battery.step:
            value = round(value / battery.step) * battery.step
        return min(max(value, 0.0), 1.0)

    def pose(self) -> Floats:
        noise = self.settings.pose_noise
        return (
            self.position + np.append(self._rng.normal(0, noise, 2), 0) if noise else self.position
        )

    def follow(self, itinerary: Itinerary) -> None:
        """Take a new tour. The planner's idea of where the robot is may be a little out of date."""
        close = [
            (point, stop)
            for point, stop in list(self._ahead)[:2]
            if stop
            and itinerary.stops
            and math.dist(point, self.position) <= self.settings.arrival_radius
        ][:1]
        latest = close[0][1] if close else self._last_stop
        if (
            latest
            and itinerary.stops
            and np.array_equal(itinerary.stops[0].position, latest.position)
        ):
            itinerary.next = 1
        if not itinerary.stops:
            self._sampling = None
        rest = itinerary.from_here(close[0][0] if close else self.position)
        self._ahead = deque(close)
        for line, stop in zip(rest.lines, [*rest.stops, None], strict=True):
            self._ahead += [(point, None) for point in line[1:-1]]
            self._ahead.append((line[-1], stop))

    def advance(self, seconds: float) -> float:
        """Go on for this long, or only as far as the next stop. Return the time that passed."""
        left = seconds
        while left > 0 and self.charge > 0:
            if self._sampling is not None:
                left -= self._sample(left)
                if self._sampling is None:
                    break
            elif self._ahead:
                left -= self._travel(left)
                if self._sampling is not None:
                    break
            else:
                hovering = self.model.flies and not self._landed
                self._use(self.model.waiting_power * left / _HOUR if hovering else 0.0, left)
                left = 0.0
        return seconds - left if self.charge > 0 else seconds

    def drive(self, speed: float, turn_rate: float, seconds: float) -> None:
        """Move as a differential drive does."""
        if self.charge <= 0:
            return
        middle, start = self.yaw + turn_rate * seconds / 2, self.position
        self.position = start + speed * seconds * np.array([math.cos(middle), math.sin(middle), 0])
        self.yaw = math.remainder(self.yaw + turn_rate * seconds, math.tau)
        self._has_moved |= bool(speed or turn_rate)
        cost = float(self.model.steady_wh(start, self.position))
        self._use(cost if math.isfinite(cost) else 0.0, seconds)

    def _travel(self, seconds: float) -> float:
        point, stop = self._ahead[0]
        step = point - self.position
        duration = float(self.model.steady_seconds(self.position, point))
        if math.isinf(duration):
            self._use(0.0 if self._landed else self.model.waiting_power * seconds / _HOUR, seconds)
            return seconds
        if step.any():
            self._use(self.model.takeoff_wh if self._landed else 0.0, 0.0)
            self._landed, self._has_moved = False, True
        if step[:2].any():
            self.yaw = math.atan2(step[1], step[0])
        arrives = duration <= seconds
        end = point if arrives else self.position + step * seconds / duration
        self._use(float(self.model.steady_wh(self.position, end)), min(duration, seconds))
        self.position = end
        if arrives:
            self._arrive(stop)
        return min(duration, seconds)

    def _arrive(self, stop: Stop | None) -> None:
        self._ahead.popleft()
        if stop is not None:
            self._sampling = self._last_stop = stop
            self._sampling_left = self.settings.energy.sample_seconds
        elif not self._ahead:
            self._use(0.0 if self._landed else self.model.landing_wh, 0.0)
            self._landed, self._last_stop = True, None

    def _sample(self, seconds: float) -> float:
        assert self._sampling is not None
        whole, spent = self.settings.energy.sample_seconds, min(seconds, self._sampling_left)
        share = spent / whole if whole else 1.0
        self._use(share * (self._sampling.visit_wh + self.model.stop_wh), spent)
        self._sampling_left -= spent
        if self._sampling_left <= 0:
            self.sampled.append(self._sampling)
            self._sampling = None
        return spent

    def _use(self, modelled_wh: float, seconds: float) -> None:
        battery, fault = self.settings.battery, self.settings.fault
        if battery.style == "gazebo":
            modelled_wh = battery.load_w * seconds / _HOUR if self._has_moved else 0.0
        self.charge -= modelled_wh * fault.consumption / battery.capacity_wh
        if self._loss and self.charge <= fault.at_charge:
            self.charge, self._loss = self.charge - self._loss, 0.0
        self.charge = max(self.charge, 0.0)
