"""The kinds of robot: the energy and the time of moving between two points."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.settings import setting
from nsr_planner.travel.flows import crabbing_seconds, level_length, too_strong
from nsr_planner.travel.robot import HOUR as HOUR
from nsr_planner.travel.robot import EnergySettings as EnergySettings
from nsr_planner.travel.robot import Robot as Robot


class _Vehicle(Robot):
    """It cruises, and loses time and energy at both ends of a leg."""

    @abstractmethod
    def steady_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats: ...

    @abstractmethod
    def steady_seconds(self, a: Floats, b: Floats) -> Floats: ...

    @property
    def _power_while_starting(self) -> float:
        return self.waiting_power

    def leg_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        steady = self.steady_wh(a, b, lengths)
        if not (self.energy.acceleration or self.energy.start_wh):
            return steady
        return steady + self.start_wh(level_length(b - a) if lengths is None else lengths)

    def leg_seconds(self, a: Floats, b: Floats) -> Floats:
        return self.steady_seconds(a, b) + self._start(level_length(b - a))[0]

    def start_wh(self, metres: Floats | float) -> Floats | float:
        seconds, share = self._start(metres)
        return self._power_while_starting * seconds / HOUR + self.energy.start_wh * share

    def _start(self, metres: Floats | float) -> tuple[Floats | float, Floats | float]:
        """The seconds lost, and the share of full speed's kinetic energy that is reached."""
        if not self.energy.acceleration:
            return 0.0, np.sign(metres)
        lost = self.speed / self.energy.acceleration
        share = np.minimum(metres / (self.speed * lost), 1.0)
        return lost * (2 * np.sqrt(share) - share), share


class GroundRobot(_Vehicle):
    keys = ("wh_per_metre", "speed", "idle_power_w", "wh_per_metre_climb")

    def steady_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        step, energy = b - a, self.energy
        level = level_length(step) if lengths is None else lengths
        rate = energy.wh_per_metre + energy.base_power_w / energy.speed / HOUR
        rise = step[..., 2]
        if lengths is None and not rise.any():
            return rate * level
        with np.errstate(invalid="ignore"):
            driving = rate * np.sqrt(level * level + rise * rise)
        climbing = energy.wh_per_metre_climb * np.maximum(rise, 0)
        return np.where(np.isfinite(level), driving + climbing, np.inf)

    def steady_seconds(self, a: Floats, b: Floats) -> Floats:
        return np.linalg.norm(b - a, axis=-1) / self.energy.speed

    @property
    def waiting_power(self) -> float:
        return self.energy.idle_power_w + self.energy.base_power_w

    @property
    def _power_while_starting(self) -> float:
        return self.energy.base_power_w


class _Flier(_Vehicle):
    """It climbs or descends first, at hover power, and then flies level."""

    flies = True

    @abstractmethod
    def _cruise(self, step: Floats, lengths: Floats | None) -> tuple[Floats, Floats | float]:
        """The seconds of level flight, and its power."""

    def steady_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        step, energy = b - a, self.energy
        seconds, power = self._cruise(step, lengths)
        with np.errstate(invalid="ignore"):
            joules = (power + energy.base_power_w) * seconds
        joules = joules + self.waiting_power * abs(step[..., 2]) / energy.climb_speed
        climbing = energy.wh_per_metre_climb * np.maximum(step[..., 2], 0)
        return np.where(np.isfinite(seconds), joules / HOUR + climbing, np.inf)

    def steady_seconds(self, a: Floats, b: Floats) -> Floats:
        step = b - a
        return self._cruise(step, None)[0] + abs(step[..., 2]) / self.energy.climb_speed

    @property
    def waiting_power(self) -> float:
        return self.energy.hover_power_w + self.energy.base_power_w


_FLYING = (
    *("cruise_power_w", "hover_power_w", "climb_speed"),
    *("takeoff_wh", "landing_wh", "wh_per_metre_climb"),
)


class AerialRobot(_Flier):
    """It holds its airspeed and crabs into the wind, so a leg's time depends on its heading."""

    keys = ("airspeed", *_FLYING)

    @property
    def speed(self) -> float:
        return self.energy.airspeed

    @property
    def headway_warning(self) -> str:
        return too_strong("wind", self.wind, "airspeed", self.speed, "upwind")

    def _cruise(self, step: Floats, lengths: Floats | None) -> tuple[Floats, Floats | float]:
        return crabbing_seconds(step, lengths, self.wind, self.speed), self.energy.cruise_power_w


class Multirotor(_Flier):
    """It holds its ground speed, so wind changes its power a little and its time not at all."""

    keys = ("speed", "drag", "top_airspeed", *_FLYING)

    @property
    def headway_warning(self) -> str:
        return too_strong("wind", self.wind, "top airspeed", self._top_airspeed, "upwind")

    @property
    def _top_airspeed(self) -> float:
        return max(self.energy.top_airspeed, self.speed)

    def _cruise(self, step: Floats, lengths: Floats | None) -> tuple[Floats, Floats | float]:
        (east, north), speed, top = self.wind, self.speed, self._top_airspeed
        level = level_length(step) if lengths is None else lengths
        seconds = level / speed
        if math.hypot(east, north) + speed > top:
            seconds = np.maximum(seconds, crabbing_seconds(step, lengths, self.wind, top))
        # The mean along any way of this length between these ends.
        tailwind = (step[..., 0] * east + step[..., 1] * north) / np.maximum(level, 1e-300)
        further = np.minimum(east**2 + north**2 - 2 * speed * tailwind, top**2 - speed**2)
        return seconds, self.energy.cruise_power_w * np.maximum(1 + self.energy.drag * further, 0.5)


class Boat(_Vehicle):
    """It holds its speed through the water, and stems the current while it samples."""

    floats = True
    keys = ("speed", "cruise_power_w", "idle_power_w")

    def steady_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        seconds = crabbing_seconds(b - a, lengths, self.wind, self.speed)
        with np.errstate(invalid="ignore"):
            joules = self._power_while_starting * seconds
        return np.where(np.isfinite(seconds), joules / HOUR, np.inf)

    def steady_seconds(self, a: Floats, b: Floats) -> Floats:
        return crabbing_seconds(b - a, None, self.wind, self.speed)

    @property
    def waiting_power(self) -> float:
        energy = self.energy
        stemming = energy.cruise_power_w * min(math.hypot(*self.wind) / self.speed, 1) ** 3
        return energy.idle_power_w + energy.base_power_w + stemming

    @property
    def headway_warning(self) -> str:
        return too_strong("current", self.wind, "boat's speed", self.speed, "upstream")

    @property
    def _power_while_starting(self) -> float:
        return self.energy.cruise_power_w + self.energy.base_power_w


ROBOTS: dict[str, type[Robot]] = {
    "ground": GroundRobot,
    "aerial": AerialRobot,
    "multirotor": Multirotor,
    "boat": Boat,
}
COMMON_KEYS = ("sample_seconds", "base_power_w", "acceleration", "start_wh", "turn_wh")


@dataclass(frozen=True)
class RobotSettings:
    robot: str = setting("ground", "The energy model.", choices=tuple(ROBOTS))
    energy: EnergySettings = field(default_factory=EnergySettings)
    wind: tuple[float, ...] = setting(
        (),
        "The velocity [x, y] of the air, or of a boat's water, in m/s: where it moves to.",
        -1e3,
        1e3,
        lengths=(0, 2, 3),
    )

    def model(self, wind: tuple[float, ...] | None = None) -> Robot:
        east, north, *_ = (self.wind if wind is None else wind) or (0.0, 0.0)
        return ROBOTS[self.robot](self.energy, (east, north))
