"""A pack's resting voltage against its state of charge."""

from collections.abc import Sequence

import numpy as np

# How far a curve may be off, as a share of the voltage.
CURVE_ERROR = 0.005
# Under this share of the empty voltage, a reading is not of this pack.
FAR_BELOW = 0.7
_PARTS = (np.arange(50) + 0.5) / 50


class Curve:
    def __init__(self, pairs: Sequence[float]) -> None:
        self._volts, self._shares = np.array(pairs[::2]), np.array(pairs[1::2])
        self.empty, self.full = pairs[0], pairs[-2]
        self.mean = self.mean_between(0, 1)

    def share(self, volts: float) -> float:
        return float(np.interp(volts, self._volts, self._shares))

    def volts(self, share: float) -> float:
        return float(np.interp(share, self._shares, self._volts))

    def mean_between(self, low: float, high: float) -> float:
        return float(np.interp(low + (high - low) * _PARTS, self._shares, self._volts).mean())

    def moved(self, share: float, volts: float) -> float:
        """The share at so many volts more. As a change, because a curve may end short of full."""
        resting = self.volts(share)
        return share + self.share(resting + volts) - self.share(resting)

    def blur(self, share: float) -> float:
        """How far the curve's own error can put a level off. On a plateau, that is a long way."""
        error = CURVE_ERROR * self.mean
        return (self.moved(share, error) - self.moved(share, -error)) / 2
