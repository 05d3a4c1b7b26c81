"""A robot's figures as far as they have been fitted, and what the logs left open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from nsr_planner.arrays import Floats
from nsr_planner.calibration.stretches import CALM, Batches, Flow, Stretch
from nsr_planner.travel.robots import ROBOTS, EnergySettings, Robot

# How the cost of cruising is taken to grow with speed, between the speeds of one log.
_EXPONENTS = {"ground": 1, "multirotor": 2, "aerial": 2, "boat": 3}


@dataclass(frozen=True)
class Model:
    vehicle: str
    # The keys of `energy` that a robot file gave. They hold wherever no figure is fitted.
    given: Mapping[str, float] = field(default_factory=dict)
    figures: Mapping[str, float] = field(default_factory=dict)
    open: Mapping[str, str] = field(default_factory=dict)  # why a key has no figure of its own
    # These two describe the logs, and are not written.
    flows: Mapping[str, Flow] = field(default_factory=dict)
    speed_slope: float = 0.0

    @property
    def speed_key(self) -> str:
        return "airspeed" if self.vehicle == "aerial" else "speed"

    @property
    def cruise_key(self) -> str:
        return "wh_per_metre" if self.vehicle == "ground" else "cruise_power_w"

    @property
    def drifts(self) -> bool:
        """Whether it holds its speed through air or water, and not over the ground."""
        return self.vehicle in ("aerial", "boat")

    @property
    def energy(self) -> EnergySettings:
        return EnergySettings(**{**self.given, **self.figures})

    def having(self, **figures: float) -> "Model":
        return replace(self, figures={**self.figures, **figures})

    def lacking(self, why: str, *keys: str) -> "Model":
        return replace(self, open={**self.open, **dict.fromkeys(keys, why)})

    def faster(self, stretch: Stretch) -> float:
        """What `speed_slope` multiplies: 0 at the robot's own speed."""
        own = self.figures[self.speed_key]
        return ((stretch.speed or own) / own) ** _EXPONENTS[self.vehicle] - 1

    def robot(self, stretch: Stretch) -> Robot:
        """The planner's model, at the speed and in the wind of this stretch."""
        values = {**self.given, **self.figures}
        if stretch.speed:
            values[self.speed_key] = stretch.speed
            if self.speed_slope:
                extra = self.speed_slope * self.faster(stretch)
                values[self.cruise_key] = max(values[self.cruise_key] + extra, 0.0)
        flow = stretch.wind or self.flows.get(stretch.flight, CALM)
        return ROBOTS[self.vehicle](EnergySettings(**values), flow)

    def wh(self, stretches: Sequence[Stretch]) -> Floats:
        return Batches(stretches).wh(self.robot)
