"""Between a quantity's own units and the scale on which the field is Gaussian."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nsr_planner.arrays import Floats
from nsr_planner.errors import InputError

TRANSFORMS = ("auto", "none", "log")

# Of a deviation of the logs. The error of a log-normal rests on ever rarer values as that grows.
_WIDEST = 2.0
_HIGHEST = 300.0  # of a log, so that nothing overflows
# Offsets to try, as shares of the mean. The larger, the gentler: the last acts like a square root.
_OFFSETS = (0.1, 0.3, 1.0)
# Over a narrower range than this ratio, a logarithm is all but a straight line.
_LEAST_RATIO = 3.0
_TINY = 1e-300


@dataclass(frozen=True)
class Transform:
    log: bool = False  # of the value plus `offset`
    offset: float = 0.0
    non_negative: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.offset < math.inf:
            raise InputError(f"a transform's offset must be 0 or more, not {self.offset}")

    def __str__(self) -> str:
        if self.log:
            return f"log of the value + {self.offset:.3g}" if self.offset else "log of the value"
        return "none, with no prediction below 0" if self.non_negative else "none"

    def forward(self, values: ArrayLike) -> Floats:
        """Under a log, a value that is too low for it counts as the lowest that makes sense.

        That is minus half the offset or, with no offset, half the least positive value given.
        """
        given = np.asarray(values, dtype=float)
        if not self.log:
            return given
        lowest = self.offset / 2 or _least_positive(given) / 2
        return np.log(np.maximum(given + self.offset, lowest))

    def limit(self, threshold: float) -> float:
        """On the Gaussian scale. What is never negative is always above a negative threshold."""
        return -math.inf if threshold < 0 and self.non_negative else float(self.forward(threshold))

    def back(self, mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
        """The prediction in the quantity's own units, and its root-mean-square error.

        Under a log it is the median. The mean of a log-normal rests on a tail that few samples
        cannot show, and made the worse map.
        """
        if self.log:
            square = np.minimum(deviation, _WIDEST) ** 2
            level = np.exp(np.minimum(mean, _HIGHEST))
            deviation = level * np.sqrt(np.expm1(2 * square) - 2 * np.expm1(square / 2))
        return self.inverse(mean), deviation

    def inverse(self, values: Floats) -> Floats:
        """Of `forward`. It carries quantiles, such as the ends of an interval."""
        if self.log:
            values = np.exp(np.minimum(values, _HIGHEST)) - self.offset
        return np.maximum(values, 0) if self.non_negative else values


def candidates(values: Floats, choice: str) -> list[Transform]:
    """What `choice` leaves open for these values, which may hold NaN. The plainest comes first."""
    present = values[np.isfinite(values)]
    lowest = present.min(initial=math.inf)
    plain = unfitted(present, choice)
    if not plain.non_negative or not present.any():
        return [plain]
    if choice == "auto" and present.max() <= _LEAST_RATIO * lowest:
        return [plain]
    # Never 0, as a later sample may be. Zeros would draw the likelihood to any small offset.
    least = lowest / 10 or max(_least_positive(present) / 2, 0.03 * float(present.mean()))
    wider = [share * present.mean() for share in _OFFSETS if share * present.mean() > 2 * least]
    logs = [Transform(True, float(f"{offset:.2g}"), True) for offset in (least, *wider)]
    return logs if choice == "log" else [plain, *logs]


def unfitted(values: Floats, choice: str) -> Transform:
    """Beside a given covariance, which is of the values as they are unless `choice` is `log`."""
    check_choice(choice)
    lowest = values.min(initial=math.inf)
    if choice != "log":
        return Transform(non_negative=choice == "auto" and bool(0 <= lowest < math.inf))
    if lowest < 0:
        raise InputError(f"the log transform needs values of 0 or more, and one is {lowest:g}")
    if lowest == 0 and not values.any():
        raise InputError("the log transform needs a value above 0, and all are 0")
    return Transform(True, 0.0 if lowest else _least_positive(values) / 2, True)


def for_samples(transform: Transform, values: Floats) -> Transform:
    """A transform that was fitted to other values, once these have been seen too."""
    lowest = values.min(initial=math.inf)
    if transform.log and lowest < -transform.offset / 2:
        raise InputError(
            f"a sample of {lowest:g} is too low for the model, whose readings were never negative "
            "and which takes their logs; fit it with --transform none"
        )
    return replace(transform, non_negative=False) if lowest < 0 else transform


def check_choice(choice: str) -> None:
    if choice not in TRANSFORMS:
        raise InputError(f"the transform must be one of {', '.join(TRANSFORMS)}, not {choice!r}")


def _least_positive(values: Floats) -> float:
    positive = values[values > 0]
    return float(positive.min()) if positive.size else _TINY
