"""What was learned, as a state file keeps it. Rounding keeps small changes from being written."""

import dataclasses
from typing import Any

import numpy as np

from nsr_planner.mission.learning.consumption import Consumption
from nsr_planner.mission.learning.features import EAST, MODELLED, PLACES, Features
from nsr_planner.mission.learning.ground import Ground
from nsr_planner.mission.survey import Learned
from nsr_planner.parameters import MissionSettings
from nsr_planner.travel.robots import EnergySettings

# Of each prior deviation: the ground and the weather may have changed since the last sortie.
STALE = 0.4
# The stored mix of driving and stopping counts as this share of a battery's.
_WORTH = 0.1
# No weight is further from zero.
_MOST = 100.0
# Every state file names these figures. A later one is named only where it is set.
_FIRST_FIGURES = 11


def model_key(settings: MissionSettings) -> dict[str, object]:
    """What the learned weights are multiples of. They mean nothing once any of this changes."""
    defaults = list(vars(EnergySettings()).values())
    figures = {
        name: value
        for place, (name, value) in enumerate(vars(settings.energy).items())
        if place < _FIRST_FIGURES or value != defaults[place]
    }
    return {"robot": settings.robot, "capacity_wh": settings.battery.capacity_wh, **figures}


def remember(settings: MissionSettings, consumption: Consumption, ground: Ground) -> Learned:
    weights, deviations, uneven = consumption.estimate()
    detail = {
        "weights": weights.clip(-_MOST, _MOST).round(2),
        "deviations": deviations.clip(max=_MOST).round(2),
        "usual": (consumption.usual[:EAST] / consumption.usual[MODELLED]).clip(max=_MOST).round(2),
        "ground": np.array([*ground.origin, ground.spacing, *ground.shape, round(uneven, 2)]),
    }
    return Learned(
        round(min(consumption.factor, _MOST), 2),
        round(min(consumption.deviation, _MOST), 2),
        model_key(settings),
        {name: (values + 0.0).tolist() for name, values in detail.items()},
    )


def recall(
    settings: MissionSettings, features: Features, learned: Learned
) -> tuple[Consumption, Features] | None:
    """None if it is of another robot. Without its detail, the factor alone is taken."""
    if not settings.learning.uncertainty or learned.model != model_key(settings):
        return None
    consumption = Consumption(settings.learning.uncertainty, features)
    if _is_whole(detail := learned.detail):
        x, y, spacing, across, up, uneven = detail["ground"]
        features = dataclasses.replace(
            features, ground=Ground((x, y), spacing, (int(across), int(up)))
        )
        consumption = Consumption(settings.learning.uncertainty, features)
        consumption.usual[:EAST] = _WORTH * np.array(detail["usual"])
        consumption.adopt(np.array(detail["weights"]), np.array(detail["deviations"]), uneven)
    else:
        consumption.adopt(np.array([learned.factor]), np.array([learned.deviation]), None)
    consumption.loosen(STALE)
    consumption.set_factor(learned.factor)
    return consumption, features


def _is_whole(detail: dict[str, Any]) -> bool:
    if len(ground := detail.get("ground", ())) != 6 or ground[2] < 1e-9 or not 0 <= ground[5] <= 1:
        return False
    if not all(side in range(20) for side in ground[3:5]):
        return False
    size = PLACES + ground[3] * ground[4]
    sizes = {"weights": size, "deviations": size, "usual": EAST}
    if any(len(detail.get(name, ())) != wanted for name, wanted in sizes.items()):
        return False
    numbers = (abs(number) for name in sizes for number in detail[name])
    return bool(detail["usual"][MODELLED] == 1 and max(numbers) <= _MOST)
