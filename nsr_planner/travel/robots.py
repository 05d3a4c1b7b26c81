"""Robot models: the energy and the time of moving between two points."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.settings import setting

_HOUR = 3600.0


@dataclass(frozen=True)
class EnergySettings:
    wh_per_metre: float = setting(0.6, "Ground: Wh for each metre driven.", 0, 1e6)
    speed: float = setting(1.0, "Ground: driving speed in m/s. Only simulations use it.", 1e-3, 1e3)
    idle_power_w: float = setting(0.0, "Ground: power while sampling, in W.", 0, 1e7)
    cruise_power_w: float = setting(200.0, "Aerial: power in level flight, in W.", 0, 1e7)
    airspeed: float = setting(8.0, "Aerial: cruising speed through the air, in m/s.", 0.01, 1e3)
    hover_power_w: float = setting(220.0, "Aerial: power in a hover, in W.", 0, 1e7)
    climb_speed: float = setting(
        3.0, "Aerial: speed up or down, in m/s, at hover power.", 0.01, 1e3
    )
    takeoff_wh: float = setting(0.0, "Aerial: Wh for a take-off, beyond the climb.", 0, 1e6)
    landing_wh: float = setting(0.0, "Aerial: Wh for a landing, beyond the descent.", 0, 1e6)
    wh_per_metre_climb: float = setting(0.0, "Further Wh for each metre of height gained.", 0, 1e6)
    sample_seconds: float = setting(0.0, "Time spent at each stop, in s.", 0, 86_400)


@dataclass(frozen=True)
class Robot(ABC):
    """Points are arrays that end in x, y, z, and broadcast against each other."""

    energy: EnergySettings
    wind: tuple[float, float] = (0.0, 0.0)

    flies = False

    @abstractmethod
    def leg_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        """Infinite where the leg is impossible. `lengths` are level metres around obstacles."""

    @abstractmethod
    def leg_seconds(self, a: Floats, b: Floats) -> Floats: ...

    @property
    @abstractmethod
    def waiting_power(self) -> float:
        """In W, while it stays at a stop."""

    @property
    def stop_wh(self) -> float:
        return self.waiting_power * self.energy.sample_seconds / _HOUR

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

    def line_wh(self, line: Floats) -> float:
        return float(self.leg_wh(line[:-1], line[1:]).sum())


class GroundRobot(Robot):
    def leg_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        step = b - a
        level = np.hypot(step[..., 0], step[..., 1]) if lengths is None else lengths
        with np.errstate(invalid="ignore"):
            driving = self.energy.wh_per_metre * np.hypot(level, step[..., 2])
        climbing = self.energy.wh_per_metre_climb * np.maximum(step[..., 2], 0)
        return np.where(np.isfinite(level), driving + climbing, np.inf)

    def leg_seconds(self, a: Floats, b: Floats) -> Floats:
        return np.linalg.norm(b - a, axis=-1) / self.energy.speed

    @property
    def waiting_power(self) -> float:
        return self.energy.idle_power_w


class AerialRobot(Robot):
    """It holds its airspeed and crabs into the wind, so a leg's time depends on its heading."""

    flies = True

    def leg_wh(self, a: Floats, b: Floats, lengths: Floats | None = None) -> Floats:
        step, energy = b - a, self.energy
        cruise = self._cruise_seconds(step, lengths)
        with np.errstate(invalid="ignore"):
            joules = energy.cruise_power_w * cruise
        joules = joules + energy.hover_power_w * abs(step[..., 2]) / energy.climb_speed
        climbing = energy.wh_per_metre_climb * np.maximum(step[..., 2], 0)
        return np.where(np.isfinite(cruise), joules / _HOUR + climbing, np.inf)

    def leg_seconds(self, a: Floats, b: Floats) -> Floats:
        step = b - a
        return self._cruise_seconds(step, None) + abs(step[..., 2]) / self.energy.climb_speed

    @property
    def waiting_power(self) -> float:
        return self.energy.hover_power_w

    @property
    def headway_warning(self) -> str:
        wind, airspeed = math.hypot(*self.wind), self.energy.airspeed
        if wind < airspeed:
            return ""
        return (
            f"the wind of {wind:g} m/s is at or above the airspeed of {airspeed:g} m/s, "
            "so upwind legs are impossible"
        )

    def _cruise_seconds(self, step: Floats, lengths: Floats | None) -> Floats:
        (east, north), airspeed = self.wind, self.energy.airspeed
        straight = np.hypot(step[..., 0], step[..., 1])
        tail = step[..., 0] * east + step[..., 1] * north
        spare = airspeed**2 - east**2 - north**2
        with np.errstate(invalid="ignore", divide="ignore"):
            # The wind triangle, with the ground speed multiplied through by the distance.
            headway = tail + np.sqrt(tail**2 + spare * straight**2)
            seconds = np.where(headway > 0, straight**2 / headway, np.where(straight, np.inf, 0))
            if lengths is None:
                return seconds
            # No way of this length between these ends can take longer.
            longest = (airspeed * lengths - tail) / spare if spare > 0 else np.inf
        return np.where(lengths > straight * (1 + 1e-6) + 1e-9, longest, seconds)


ROBOTS: dict[str, type[Robot]] = {"ground": GroundRobot, "aerial": AerialRobot}


@dataclass(frozen=True)
class RobotSettings:
    robot: str = setting("ground", "The energy model.", choices=tuple(ROBOTS))
    energy: EnergySettings = field(default_factory=EnergySettings)
    wind: tuple[float, ...] = setting(
        (), "The air's velocity [x, y] in m/s: where it blows to.", -1e3, 1e3, lengths=(0, 2, 3)
    )

    def model(self, wind: tuple[float, ...] | None = None) -> Robot:
        east, north, *_ = (self.wind if wind is None else wind) or (0.0, 0.0)
        return ROBOTS[self.robot](self.energy, (east, north))
