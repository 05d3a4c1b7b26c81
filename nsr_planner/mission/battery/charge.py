"""The state of charge without its noise, yet quick to follow a real jump."""

import math

# All in shares of the capacity.
_FIRST_NOISE = 0.01
_LEAST_NOISE = 1e-4
_DRIFT_PER_SECOND = 2e-4
# In standard deviations. A mission has tens of thousands of readings, so these must be rare.
_JUMP = 5.5
_SHIFT = 1.4


class ChargeFilter:
    """A Kalman filter of one number that measures the battery's noise as it goes."""

    def __init__(self) -> None:
        self.level: float | None = None
        self._variance = self._noise = _FIRST_NOISE**2
        self._readings = 0
        self._previous = self._spent = self._bias = self._time = 0.0

    @property
    def deviation(self) -> float:
        return math.sqrt(self._variance)

    @property
    def noise(self) -> float:
        """The standard deviation of one reading."""
        return math.sqrt(self._noise)

    def spend(self, share: float) -> None:
        """Expect this much to be gone, so that the level does not lag behind a moving robot."""
        if self.level is not None:
            self.level = max(self.level - share, 0.0)
            self._spent += share
            self._variance += (0.5 * share) ** 2

    def update(self, now: float, reading: float) -> None:
        elapsed, self._time = max(now - self._time, 0.0), now
        # A reading that stays put, or falls as expected, shows no noise.
        step = min(abs(reading - self._previous), abs(reading - self._previous + self._spent))
        self._previous, self._spent = reading, 0.0
        if self.level is None:
            self.level = reading
            return
        self._variance += _DRIFT_PER_SECOND**2 * min(elapsed, 3600)
        surprise = (reading - self.level) / math.sqrt(self._variance + self._noise)
        # The running mean finds a drop that is too small for any one reading to show.
        self._bias += 0.15 * (surprise - self._bias)
        if abs(surprise) > _JUMP:
            self.level, self._variance, self._bias = reading, self._noise, 0.0
        elif abs(self._bias) > _SHIFT:
            self._variance, self._bias = max(self._variance, self._noise), 0.0
        self._learn_noise(step)
        weight = self._variance / (self._variance + self._noise)
        self.level += weight * (reading - self.level)
        self._variance *= 1 - weight

    def _learn_noise(self, step: float) -> None:
        self._readings += 1
        seen = min(step**2 / 2, 9 * self._noise)
        self._noise += max(1 / (self._readings + 4), 0.03) * (seen - self._noise)
        self._noise = max(self._noise, _LEAST_NOISE**2)
