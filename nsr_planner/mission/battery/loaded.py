"""What the voltage says of the level under load, once its sag is put back."""

import math

from nsr_planner.mission.battery.curve import CURVE_ERROR, Curve

# Shares of the voltage: a flier's least sag, and what no pack's load takes more than.
_FLYING_SAG, _MOST_SAG = 0.02, 0.15
# Of the capacity. The count is still sure so early in a sortie, so the sag is measured then.
_EARLY = 0.15
# Of the capacity: what comes off a level that has only the loaded voltage to go by, as it may be
# that much too high, and how far it may rise under way.
_BARE_ERROR, _MOST_RISE = 0.05, 0.015

# A curve whose own error is worth this share of the capacity is too flat to read.
_PLATEAU = 0.08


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
        blend = _blend(seconds, 10.0)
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
        residual = self._slow_ohms * self._amps - self._gap
        # Beyond its error the count is disproved, and the benefit of the doubt is withdrawn.
        return self._curve.moved(level, residual + min(max(2 * error + residual, 0.0), error))


class BareVoltage:
    """Without a current, the voltage corrects the model's count.

    The sag is the least gap early in a sortie, once it has built up: a climb's would be too much.
    """

    def __init__(self, curve: Curve) -> None:
        self._curve, self._residual = curve, 0.0
        self._lowest, self._deepest_dip = 1.0, 0.0
        # Each while standing, and while under way.
        self._gaps, self._seconds, self._sags = [0.0, 0.0], [0.0, 0.0], [math.inf, math.inf]

    def update(
        self, seconds: float, volts: float, working: bool, flies: bool, level: float, spent: float
    ) -> None:
        gap = self._curve.volts(level) - volts
        # A flier that does not sag is on the ground, whatever its pose says.
        working = working and not (flies and gap < _FLYING_SAG * volts)
        settling = 8.0 if working else 1.0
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

    def level(self, counted: float, spent: float) -> float:
        """A lighter load must not pass for a fuller pack, so this hardly rises."""
        lift = self._curve.moved(counted, self._residual) - counted
        if lift > 0:
            # Nor may a voltage that stands still on a plateau pass for driving that is free.
            blur = max(self._curve.blur(counted), self._curve.blur(counted + lift))
            lift /= 1 + (blur / _PLATEAU) ** 4
        level = counted + lift - _BARE_ERROR * min(spent / 0.3, 1.0)
        self._lowest = min(self._lowest, level)
        return min(level, self._lowest + _MOST_RISE)

    def most(self, counted: float, dip: float) -> float:
        """The highest level that it allows. `dip` is what a change of load has just taken."""
        self._deepest_dip = max(self._deepest_dip, abs(dip))
        error = CURVE_ERROR * self._curve.mean + 2 * self._deepest_dip
        return self._curve.moved(counted, self._residual + error)
