"""What every robot model has: its figures, and the questions that it answers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.lines import joined, quarter_turns
from nsr_planner.settings import setting
from nsr_planner.travel.flows import level_length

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
        start = float(self.start_wh(float(level_length(line[1:] - line[:-1]).sum())))
        return steady + start + (self.turn_wh * quarter_turns(line) if self.turn_wh else 0.0)

    def lines_wh(self, lines: Sequence[Floats]) -> float:
        """Legs that follow each other, with the turns between them."""
        if self.turn_wh or any(len(line) != 2 for line in lines):
            return sum(map(self.line_wh, lines)) + self.turns_between_wh(lines)
        a, b = np.array(lines).transpose(1, 0, 2)
        return float((self.steady_wh(a, b) + self.start_wh(level_length(b - a))).sum())

    def turns_between_wh(self, lines: Sequence[Floats]) -> float:
        """For turning from each of these legs into the next."""
        if not self.turn_wh:
            return 0.0
        return self.turn_wh * (quarter_turns(joined(lines)) - sum(map(quarter_turns, lines)))
