"""What the voltage says of the level: by the curve, once the load's sag is put back."""

import math
from collections.abc import Sequence

import numpy as np

# Shares of the voltage: how far a curve may be off, and what no pack's load takes more than.
CURVE_ERROR, _MOST_SAG = 0.005, 0.15
# Of the capacity. The count is still sure so early in a sortie, so the sag is measured then.
_EARLY = 0.15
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


def _blend(seconds: float, constant: float) -> float:
    return -math.expm1(-seconds / constant)


class MeteredVoltage:
    """With a current, the voltage only checks the count, as for a pack that has aged."""

    def __init__(self, curve: Curve) -> None:
        self._curve = curve
        self._gap = self._amps = self._sag = 0.0  # recent means
        self._products = self._squares = self._slow_ohms = 0.0

    def update(
        self, seconds: float, volts: float, amps: float, ohms: float, level: float, spent: float
    ) -> None:
        """`level` is the count's. A step in the load shows `ohms`, and more builds up slowly."""
        blend = _blend(seconds, 20.0)
        self._gap += blend * (self._curve.volts(level) - volts - ohms * amps - self._gap)
        self._amps += blend * (amps - self._amps)
        if spent < _EARLY and self._amps:
            weight = seconds * abs(spent)
            self._products += weight * self._gap * self._amps
            self._squares += weight * self._amps**2
            self._slow_ohms = min(max(self._products / (self._squares or 1), 0.0), ohms)
        sag = (ohms + self._slow_ohms) * abs(self._amps)
        self._sag = max(sag, self._sag * math.exp(-seconds / 60))

    def most(self, level: float) -> float:
        """The highest level that the voltage allows. Both ends of a count may be off the curve."""
        error = 1.5 * CURVE_ERROR * self._curve.mean + 0.35 * self._sag
        return self._curve.moved(level, self._slow_ohms * self._amps - self._gap + error)


class BareVoltage:
    """Without a current, the voltage corrects the model's count.

    The sag is the least gap early in a sortie, once it has built up: a climb's would be too much.
    """

    def __init__(self, curve: Curve) -> None:
        self._curve, self._residual = curve, 0.0
        # Each while standing, and while under way.
        self._gaps, self._seconds, self._sags = [0.0, 0.0], [0.0, 0.0], [math.inf, math.inf]

    def update(
        self, seconds: float, volts: float, working: bool, flies: bool, level: float, spent: float
    ) -> None:
        gap, settling = self._curve.volts(level) - volts, 8.0 if working else 1.0
        if spent < _EARLY and seconds:
            self._seconds[working] += seconds
            blend = min(seconds / min(self._seconds[working], settling), 1.0)
            self._gaps[working] += blend * (gap - self._gaps[working])
            if self._seconds[working] > 5 * settling:
                self._sags[working] = min(self._sags[working], max(self._gaps[working], 0.0))
        sag = self._sags[working]
        if math.isinf(sag):
            sag = max(gap if spent < _EARLY else self._gaps[working], 0.0)
        surprise = min(sag, _MOST_SAG * volts) - gap - self._residual
        # A flier's load is steady. On the ground it is not, and the stops tell the most.
        constant = 25.0 if flies else 150.0 if working else 8.0
        collapsing = -surprise > 3 * sag + 0.02 * volts
        self._residual += _blend(seconds, 1.0 if collapsing else constant) * surprise

    def level(self, counted: float) -> float:
        return self._curve.moved(counted, self._residual)

    def most(self, counted: float, dip: float) -> float:
        """`dip` is the most that a change of load has been seen to take."""
        error = 1.5 * CURVE_ERROR * self._curve.mean + 2 * dip
        return self._curve.moved(counted, self._residual + error)
