"""Telling a recharge or a battery swap from a false reading or a pack that recovers at rest."""

import math
import statistics
from collections import deque

# Shares of the capacity. A gauge that goes by voltage can rise a long way once the motors stop,
# so a rise that the driver does not call charging has to be larger.
_CHARGED = 0.1
_SWAPPED = 0.25
_SOME = 0.03
_FULL, _FULL_BY_VOLTS = 0.99, 0.96
_NOTICEABLE = 0.01
_STANDS_SECONDS = 2.5


class Recharge:
    def __init__(self) -> None:
        self.charging = self._was_charging = False
        self._recent: deque[float] = deque(maxlen=5)
        self._level = self._lowest = self._highest = self._noise = 0.0
        self._first_rise = self._last_rise = self._heard = 0.0
        self._rebound: float | None = None

    def read(
        self, now: float, share: float, charging: bool, noise: float, rebound: float | None
    ) -> None:
        """`rebound` is the level that the pack may recover to by itself, if it does."""
        self.settle(now)
        self.charging, self._noise, self._heard = charging, noise, now
        self._was_charging, self._rebound = self._was_charging or charging, rebound
        self._recent.append(share)
        self._follow(now)

    def settle(self, now: float) -> None:
        """A reading that has stood for a while needs no others to confirm it."""
        if self._recent and now - self._heard >= _STANDS_SECONDS:
            self._recent.extend([self._recent[-1]] * 3)
            self._follow(self._heard)

    def _follow(self, now: float) -> None:
        self._level = statistics.median_high(self._recent)
        if len(self._recent) == 1 or self._level < self._lowest:
            self.watch()
        elif self._level > self._highest + _NOTICEABLE:
            if self._highest == self._lowest:
                self._first_rise = now
            self._highest, self._last_rise = self._level, now

    def watch(self) -> None:
        """Measure any rise from here on."""
        self._lowest = self._highest = self._level
        self._was_charging = self.charging

    def is_over(self, now: float, after_a_trip: bool) -> bool:
        """Whether the level has risen by enough, and has stopped rising."""
        rise, some = self._level - self._lowest, _SOME + 4 * self._noise
        full = _FULL - self._noise
        if self._rebound is not None:
            # A voltage is no proof of a full pack while it charges, and is read a little low after.
            full = math.inf if self.charging else _FULL_BY_VOLTS
        if self._rebound is not None and not self._was_charging:
            rise, some, after_a_trip = min(rise, self._level - self._rebound), _CHARGED, True
        if self._level >= full:
            return rise >= some or (self._was_charging and rise > 0)
        enough = max(some, (_CHARGED if self._was_charging else _SWAPPED) if after_a_trip else 0)
        if rise < enough or self.charging:
            return False
        # Many drivers never say that they charge, so wait for a few of the steps seen so far.
        pace = (self._last_rise - self._first_rise) * _NOTICEABLE / rise
        return self._was_charging or abs(now - self._last_rise) >= max(3 * pace, 1.0)
