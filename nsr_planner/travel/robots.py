"""Robot models: the energy and the time of moving between two points."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.lines import joined, quarter_turns
from nsr_planner.settings import setting

HOUR = 3600.0


@dataclass(frozen=True)
class EnergySettings:
    wh_per_metre: float = setting(0.6, "Ground: Wh for each metre driven.", 0, 1e6)
    speed: float = setting(1.0, "In m/s: over the ground, or a boat's through water.", 1e-3, 1e3)
    idle_power_w: float = setting(0.0, "Ground and boat: power while sampling, in W.", 0, 1e7)
    cruise_power_w: float = setting(200.0, "Fliers and boats: power under way, in W.", 0, 1e7)
    airspeed: float = setting(8.0, "Aerial: cruising speed through the air, in m/s.", 0.01, 1e3)
    hover_power_w: float = setting(220.0, "Fliers: power in a hover, in W.", 0, 1e7)
    climb_speed: float = setting(
        3.0, "Fliers: speed up or down, in m/s, at hover power.", 0.01, 1e3
    )
    takeoff_wh: float = setting(0.0, "Fliers: Wh for a take-off, beyond the climb.", 0, 1e6)
    landing_wh: float = setting(0.0, "Fliers: Wh for a landing, beyond the descent.", 0, 1e6)
    wh_per_metre_climb: float = setting(0.0, "Further Wh for each metre of height gained.", 0, 1e6)
    sample_seconds: float = setting(0.0, "Time spent at each stop, in s.", 0, 86_400)
    base_power_w: float = setting(0.0, "A further load, moving or not, in W.", 0, 1e7)
    acceleration: float = setting(0.0, "Speeding up and braking, in m/s²; 0 is instant.", 0, 1e3)
    start_wh: float = setting(0.0, "Wh lost in reaching full speed and braking again.", 0, 1e6)
    turn_wh: float = setting(0.0, "Wh for a quarter turn.", 0, 1e6)
    drag: float = setting(
        0.001, "Multirotor: share of cruise power for each further (m/s)² of airspeed.", 0, 1
    )
    top_airspeed: float = setting(
        20.0, "Multirotor: it slows down sooner than pass this, in m/s.", 0.01, 1e3
    )


@dataclass(frozen=True)
class Robot(ABC):
    """Points are arrays that end in x, y, z, and broadcast against each other.

    A leg goes from rest to rest. `wind` is the velocity of the air, or of a boat's water.
    """

    energy: EnergySettings
    wind: tuple[float, float] = (0.0, 0.0)

    flies = False
    floats = False
    # The figures that it reads, beyond those that every model does.
    keys: ClassVar[tuple[str, ...]] = tuple(vars(EnergySettings()))

    @abstractmethod
    def leg_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        """Infinite where the leg is impossible. `lengths` are level metres around obstacles."""

    @abstractmethod
    def leg_seconds(self, a: Floats, b: Floats) -> Floats: ...

    @property
    @abstractmethod
    def waiting_power(self) -> float:
        """In W, while it stays at a stop."""

    def steady_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        """As `leg_wh`, for a part of a leg that is covered at full speed."""
        return self.leg_wh(a, b, lengths)

    def steady_seconds(self, a: Floats, b: Floats) -> Floats:
        return self.leg_seconds(a, b)

    def start_wh(self, metres: Floats | float) -> Floats | float:
        """What speeding up and braking add to a leg of this length."""
        return 0.0

    @property
    def speed(self) -> float:
        return self.energy.speed

    @property
    def knows_its_speed(self) -> bool:
        """A ground robot is priced without one, so its file may have left the default."""
        return self.flies or self.floats or self.speed != EnergySettings.speed

    @property
    def stop_wh(self) -> float:
        return self.waiting_power * self.energy.sample_seconds / HOUR

    @property
    def turn_wh(self) -> float:
        return self.energy.turn_wh

    @property
    def takeoff_wh(self) -> float:
        return self.energy.takeoff_wh if self.flies else 0.0

    @property
    def landing_wh(self) -> float:
        return self.energy.landing_wh if self.flies else 0.0

    @property
    def headway_warning(self) -> str:
        """Why some legs are impossible, if they are."""
        return ""

    @property
    def hindrance(self) -> str:
        """The released name of `headway_warning`."""
        return self.headway_warning

    def visit_wh(self, own_costs: Floats) -> Floats:
        """For stops at sites with these costs of their own."""
        return own_costs + self.stop_wh

    def line_wh(self, line: Floats) -> float:
        """One leg, which may bend on its way."""
        steady = float(self.steady_wh(line[:-1], line[1:]).sum())
        start = float(self.start_wh(float(_level(line[1:] - line[:-1]).sum())))
        return steady + start + (self.turn_wh * quarter_turns(line) if self.turn_wh else 0.0)

    def turns_between_wh(self, lines: Sequence[Floats]) -> float:
        """For turning from each of these legs into the next."""
        if not self.turn_wh:
            return 0.0
        return self.turn_wh * (quarter_turns(joined(lines)) - sum(map(quarter_turns, lines)))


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
        return steady + self.start_wh(_level(b - a) if lengths is None else lengths)

    def leg_seconds(self, a: Floats, b: Floats) -> Floats:
        return self.steady_seconds(a, b) + self._start(_level(b - a))[0]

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
        level = _level(step) if lengths is None else lengths
        rate = energy.wh_per_metre + energy.base_power_w / energy.speed / HOUR
        with np.errstate(invalid="ignore"):
            driving = rate * np.hypot(level, step[..., 2])
        climbing = energy.wh_per_metre_climb * np.maximum(step[..., 2], 0)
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
        return _too_strong("wind", self.wind, "airspeed", self.speed, "upwind")

    def _cruise(self, step: Floats, lengths: Floats | None) -> tuple[Floats, Floats | float]:
        return _crabbing_seconds(step, lengths, self.wind, self.speed), self.energy.cruise_power_w


class Multirotor(_Flier):
    """It holds its ground speed, so wind changes its power a little and its time not at all."""

    keys = ("speed", "drag", "top_airspeed", *_FLYING)

    @property
    def headway_warning(self) -> str:
        return _too_strong("wind", self.wind, "top airspeed", self._top_airspeed, "upwind")

    @property
    def _top_airspeed(self) -> float:
        return max(self.energy.top_airspeed, self.speed)

    def _cruise(self, step: Floats, lengths: Floats | None) -> tuple[Floats, Floats | float]:
        (east, north), speed, top = self.wind, self.speed, self._top_airspeed
        level = _level(step) if lengths is None else lengths
        seconds = level / speed
        if math.hypot(east, north) + speed > top:
            seconds = np.maximum(seconds, _crabbing_seconds(step, lengths, self.wind, top))
        # The mean along any way of this length between these ends.
        tailwind = (step[..., 0] * east + step[..., 1] * north) / np.maximum(level, 1e-300)
        further = np.minimum(east**2 + north**2 - 2 * speed * tailwind, top**2 - speed**2)
        return seconds, self.energy.cruise_power_w * np.maximum(1 + self.energy.drag * further, 0.5)


class Boat(_Vehicle):
    """It holds its speed through the water, and stems the current while it samples."""

    floats = True
    keys = ("speed", "cruise_power_w", "idle_power_w")

    def steady_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        seconds = _crabbing_seconds(b - a, lengths, self.wind, self.speed)
        with np.errstate(invalid="ignore"):
            joules = self._power_while_starting * seconds
        return np.where(np.isfinite(seconds), joules / HOUR, np.inf)

    def steady_seconds(self, a: Floats, b: Floats) -> Floats:
        return _crabbing_seconds(b - a, None, self.wind, self.speed)

    @property
    def waiting_power(self) -> float:
        energy = self.energy
        stemming = energy.cruise_power_w * min(math.hypot(*self.wind) / self.speed, 1) ** 3
        return energy.idle_power_w + energy.base_power_w + stemming

    @property
    def headway_warning(self) -> str:
        return _too_strong("current", self.wind, "boat's speed", self.speed, "upstream")

    @property
    def _power_while_starting(self) -> float:
        return self.energy.cruise_power_w + self.energy.base_power_w


def _level(step: Floats) -> Floats:
    return np.hypot(step[..., 0], step[..., 1])


def _crabbing_seconds(
    step: Floats, lengths: Floats | None, flow: tuple[float, float], speed: float
) -> Floats:
    """At a steady speed through air or water that itself moves."""
    (east, north), straight = flow, _level(step)
    tail = step[..., 0] * east + step[..., 1] * north
    spare = speed**2 - east**2 - north**2
    with np.errstate(invalid="ignore", divide="ignore"):
        # The wind triangle, with the ground speed multiplied through by the distance.
        headway = tail + np.sqrt(tail**2 + spare * straight**2)
        seconds = np.where(headway > 0, straight**2 / headway, np.where(straight, np.inf, 0))
        if lengths is None:
            return seconds
        # No way of this length between these ends can take longer.
        longest = (speed * lengths - tail) / spare if spare > 0 else np.inf
    return np.where(lengths > straight * (1 + 1e-6) + 1e-9, longest, seconds)


def _too_strong(name: str, flow: tuple[float, float], own: str, speed: float, way: str) -> str:
    if (strength := math.hypot(*flow)) < speed:
        return ""
    return (
        f"the {name} of {strength:g} m/s is at or above the {own} of {speed:g} m/s, "
        f"so {way} legs are impossible"
    )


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
