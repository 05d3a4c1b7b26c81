"""What the voltage says of the level: by the curve, once the load's sag is put back."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

# In seconds.
_SMOOTHING, _SETTLING = 15.0, 4.0
# Shares of the voltage: how far a curve may be off, and what no pack's load takes more than.
CURVE_ERROR, _MOST_SAG = 0.004, 0.15
# Of the sag: how much of it may still be there once it is put back.
_SAG_ERROR = 0.3
# Of the capacity. Without a current, the sag is measured over so much of a sortie.
_EARLY = 0.12


class Curve:
    def __init__(self, pairs: Sequence[float]) -> None:
        self._volts, self._shares = np.array(pairs[::2]), np.array(pairs[1::2])
        self.empty, self.full = pairs[0], pairs[-2]
        self.mean = float(
            np.interp(np.linspace(0.005, 0.995, 100), self._shares, self._volts).mean()
        )

    def share(self, volts: float) -> float:
        return float(np.interp(volts, self._volts, self._shares))

    def volts(self, share: float) -> float:
        return float(np.interp(share, self._shares, self._volts))


class Recent:
    """The highest of the last few seconds' readings, each smoothed a little."""

    def __init__(self) -> None:
        self._peaks: deque[tuple[float, float]] = deque()
        self._smooth, self._time = 0.0, -math.inf

    def highest(self, now: float, value: float, seconds: float) -> float:
        elapsed, self._time = now - self._time, now
        if not 0 <= elapsed < 5:
            self._peaks.clear()
        self._smooth += (value - self._smooth) * (min(elapsed, 1.0) if self._peaks else 1.0)
        while self._peaks and self._peaks[-1][1] <= self._smooth:
            self._peaks.pop()
        self._peaks.append((now, self._smooth))
        while now - self._peaks[0][0] > seconds:
            self._peaks.popleft()
        return self._peaks[0][1]


class LoadedVoltage:
    """Follows how far the resting voltage is from what the counted level would have it be."""

    def __init__(self, curve: Curve) -> None:
        self._curve = curve
        self._residual = self._put_back = 0.0
        self._gap, self._working_seconds, self._sag = 0.0, 0.0, math.inf

    def with_current(self, seconds: float, volts: float, sag: float, counted_level: float) -> None:
        blend = -math.expm1(-seconds / _SMOOTHING)
        self._residual += blend * (volts + sag - self._curve.volts(counted_level) - self._residual)
        self._put_back = max(abs(sag), self._put_back * math.exp(-seconds / 60))

    def without_current(
        self, seconds: float, volts: float, working: bool, counted_level: float, spent: float
    ) -> None:
        """The least gap early in a sortie is taken for the sag, so a climb's is not."""
        expected = self._curve.volts(counted_level)
        if working and spent < _EARLY:
            self._working_seconds += seconds
            blend = seconds / min(self._working_seconds, _SETTLING) if seconds else 0.0
            self._gap += min(blend, 1.0) * (expected - volts - self._gap)
            if self._working_seconds > 2 * _SETTLING:
                self._sag = min(self._sag, max(self._gap, 0.0))
        elif working and math.isinf(self._sag):
            self._sag = max(self._gap, 0.0)
        sag = min(self._sag if math.isfinite(self._sag) else expected - volts, _MOST_SAG * volts)
        self.with_current(seconds, volts, max(sag, 0.0) * working, counted_level)

    def level(self, counted_level: float, slack: float = 0.0) -> float:
        """`slack` is in units of the voltage's possible error, and raises the level."""
        curve = self._curve
        error = CURVE_ERROR * curve.mean + _SAG_ERROR * self._put_back
        resting = curve.volts(counted_level)
        # As a change, because a curve may be flat or may end short of full.
        moved = curve.share(resting + self._residual + slack * error) - curve.share(resting)
        return counted_level + moved
