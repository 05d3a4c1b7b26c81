"""Pricing legs with a model that was fitted without them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from nsr_planner.arrays import Flags, Floats
from nsr_planner.calibration.model import Model
from nsr_planner.calibration.motion import SAME_SPEED
from nsr_planner.calibration.spending import group
from nsr_planner.calibration.stretches import Role, Stretch
from nsr_planner.errors import InputError

_FOLDS = 5


@dataclass(frozen=True)
class HeldOut:
    by: str  # what was left out at a time
    measured: Floats  # Wh
    predicted: Floats
    at_written_speed: Flags

    @property
    def errors(self) -> Floats:
        return self.predicted / self.measured - 1

    @property
    def rms(self) -> float:
        return rms(self.errors)

    @property
    def total(self) -> float:
        return float(self.predicted.sum() / self.measured.sum() - 1)


def rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def hold_out(
    model: Model,
    fit: Callable[[Sequence[Stretch]], Model],
    stretches: Sequence[Stretch],
    resolution_wh: float,
) -> HeldOut | None:
    """Every leg is held out once. None if there are too few."""
    rows = group(stretches, resolution_wh)
    is_leg = np.array([one.role is Role.LEG for one in stretches])
    tested = np.unique(rows[is_leg])
    _, flights = np.unique([one.flight for one in stretches], return_inverse=True)
    # A flight's own wind or current could not be fitted without any of its legs.
    by_flight = len(set(flights[is_leg])) > 1 and not model.flows
    if by_flight:
        folds = flights % _FOLDS
    else:
        folds = np.where(np.isin(rows, tested), np.searchsorted(tested, rows) % _FOLDS, -1)
    predicted = np.zeros(len(stretches))
    for fold in np.unique(folds[is_leg]):
        out = folds == fold
        if not is_leg[~out].any():
            return None
        try:
            without = fit(list(compress(stretches, ~out)))
        except InputError:
            return None
        predicted[out] = without.wh(list(compress(stretches, out)))
    own = model.figures[model.speed_key]
    other = [abs((one.speed or own) / own - 1) > SAME_SPEED for one in stretches]
    return HeldOut(
        "flight" if by_flight else "group of legs" if resolution_wh else "leg",
        np.bincount(rows, [one.wh for one in stretches])[tested],
        np.bincount(rows, predicted)[tested],
        np.bincount(rows, other)[tested] == 0,
    )
