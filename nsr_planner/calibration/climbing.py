"""What a flier spends on going up and down, and on leaving and reaching the ground."""

from collections.abc import Sequence

import numpy as np

from nsr_planner.calibration.cutting import DRIFT
from nsr_planner.calibration.model import Model
from nsr_planner.calibration.stretches import Role, Stretch
from nsr_planner.calibration.track import STEP, Track
from nsr_planner.travel.robots import HOUR

_ENDS = {"takeoff_wh": Role.TAKEOFF, "landing_wh": Role.LANDING}


def fit_climbing(model: Model, tracks: Sequence[Track], stretches: Sequence[Stretch]) -> Model:
    """The model has one speed for up and down, so its figures are right for the two together."""
    ways = [way for sign in (1, -1) if (way := _steady(tracks, sign))]
    if ways:
        model = model.having(climb_speed=len(ways) / sum(1 / speed for speed, _ in ways))
    else:
        model = model.lacking("no vertical climb or descent is seen", "climb_speed")
    if any(track.resolution_wh for track in tracks):
        return model.lacking("a percentage is too coarse", "wh_per_metre_climb", *_ENDS)
    if len(ways) == 2:
        energy = model.energy
        hovering = (energy.hover_power_w + energy.base_power_w) / energy.climb_speed / HOUR
        further = sum(wh for _, wh in ways) - 2 * hovering
        model = model.having(wh_per_metre_climb=max(further, 0.0))
    else:
        model = model.lacking("it needs both a climb and a descent", "wh_per_metre_climb")
    model = _within_takeoff(model, [one for one in stretches if one.role is Role.TAKEOFF])
    for key, role in _ENDS.items():
        if seen := [one for one in stretches if one.role is role]:
            beyond = [one.wh for one in seen] - model.having(**{key: 0.0}).wh(seen)
            model = model.having(**{key: max(float(beyond.mean()), 0.0)})
        else:
            model = model.lacking(f"no vertical {role.value} is seen", key)
    return model


def _within_takeoff(model: Model, takeoffs: Sequence[Stretch]) -> Model:
    """Where it descends much slower than it climbs, their mean speed overprices the take-off.

    The speed then rises until the take-off is right, and the landing bears the difference.
    """
    metres, energy = sum(one.rise for one in takeoffs), model.energy
    if metres < 1.5 * DRIFT or "climb_speed" not in model.figures:
        return model
    spent = sum(one.wh for one in takeoffs) / metres
    hovering = (energy.hover_power_w + energy.base_power_w) / HOUR
    speed = max(energy.climb_speed, hovering / spent)
    if "wh_per_metre_climb" in model.figures:
        further = min(energy.wh_per_metre_climb, max(spent - hovering / speed, 0.0))
        model = model.having(wh_per_metre_climb=further)
    return model.having(climb_speed=speed)


def _steady(tracks: Sequence[Track], sign: int) -> tuple[float, float] | None:
    """The speed and the Wh for each metre, at its full rate up or down."""
    rates, watts = [], []
    for track in tracks:
        vertical = track.valid & (sign * track.rises > np.maximum(0.5, track.speeds))
        rates += list(sign * track.rises[vertical])
        watts += list(track.watts[vertical])
    rate, power = np.array(rates), np.array(watts)
    if rate.sum() * STEP < 1.5 * DRIFT:
        return None
    # The slow last metres are left to the landing.
    steady = rate >= 0.75 * np.percentile(rate, 90)
    return float(rate[steady].mean()), float(power[steady].sum() / rate[steady].sum() / HOUR)
