"""Between a quantity's own units and the scale on which the field is Gaussian."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nsr_planner.arrays import Floats


@dataclass(frozen=True)
class Transform:
    log: bool = False  # of the value plus `offset`
    offset: float = 0.0
    non_negative: bool = False

    def forward(self, values: ArrayLike) -> Floats:
        given = np.asarray(values, dtype=float)
        return np.log(np.maximum(given + self.offset, 1e-300)) if self.log else given

    def back(self, mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation in the quantity's own units."""
        if self.log:
            level = np.exp(mean + deviation**2 / 2)
            mean, deviation = level - self.offset, level * np.sqrt(np.expm1(deviation**2))
        return mean.clip(0) if self.non_negative else mean, deviation
