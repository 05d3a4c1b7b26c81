"""Learning how much the robot really uses, as a multiple of what its model says."""

import math

import numpy as np

# All energies are shares of the capacity. Readings close together share their errors (rounding,
# sag under load), so the filter takes their mean over each stretch of driving.
_STRETCH = 0.01
_SHARED_ERROR = 0.002
# Standard deviations over one stretch: of the ground's unevenness, and of lasting change.
_ROUGHNESS = 0.0005
_DRIFT = 0.003
# In standard deviations: of one surprise, and of their running mean.
_JUMP = 3.5
_TREND = 1.5
_RECENT = 0.15
_LEAST, _MOST = 0.2, 100.0


class Consumption:
    """A Kalman filter over the charge and the factor. A sudden loss moves only the charge."""

    def __init__(self, deviation: float, factor: float = 1.0) -> None:
        self._learns = deviation > 0
        self._state = np.array([math.nan, factor])
        self._covariance = np.diag([0.0, deviation**2])
        self._modelled = self._stretch_began = self._updated_at = self._trend = 0.0
        self._jumped_at = -math.inf
        self._sums = np.zeros(3)  # of 1, of the readings, and of where they were taken

    @property
    def factor(self) -> float:
        return float(self._state[1])

    @property
    def deviation(self) -> float:
        return math.sqrt(self._covariance[1, 1])

    def spend(self, modelled: float) -> None:
        self._modelled += modelled

    def restart(self) -> None:
        """The next readings say nothing about the driving so far, as after a recharge."""
        self._state[0], self._stretch_began = math.nan, self._modelled
        self._sums[:] = 0

    def update(self, reading: float, noise: float) -> None:
        self._sums += (1, reading, self._modelled)
        if (
            not self._learns
            or (self._modelled - self._stretch_began) * max(self.factor, 1) < _STRETCH
        ):
            return
        (count, readings, places), self._stretch_began = self._sums.tolist(), self._modelled
        self._sums[:] = 0
        error, place = noise**2 / count + _SHARED_ERROR**2, places / count
        if math.isnan(self._state[0]):
            self._anchor(readings / count, error)
        else:
            self._predict(place - self._updated_at)
            self._correct(readings / count, error, count)
        self._updated_at = place

    def _predict(self, modelled: float) -> None:
        motion = np.array([[1, -modelled], [0, 1]])
        wander = (
            np.diag([_ROUGHNESS, _DRIFT * self.factor]) ** 2 * modelled * self.factor / _STRETCH
        )
        self._state = motion @ self._state
        self._covariance = motion @ self._covariance @ motion.T + wander

    def _correct(self, level: float, error: float, count: float) -> None:
        surprise, spread = level - self._state[0], self._covariance[0, 0] + error
        score = surprise / math.sqrt(spread)
        self._trend += 0.3 * (score - self._trend)
        if abs(score) < _JUMP and abs(self._trend) < _TREND:
            weights = self._covariance[0] / spread
            self._state += weights * surprise
            self._state[1] = min(max(self._state[1], _LEAST), _MOST)
            self._covariance -= np.outer(weights, self._covariance[0])
            return
        since, self._jumped_at, self._trend = self._modelled - self._jumped_at, self._modelled, 0.0
        if since < _RECENT:
            # One jump is a loss of charge, but a series of them is a wrong factor.
            self._covariance[1, 1] += min(abs(surprise) / since, self.factor) ** 2
        if count > 1:
            self.restart()  # the mean is of readings from both sides of the jump
        else:
            self._anchor(level, error)

    def _anchor(self, level: float, error: float) -> None:
        self._state[0] = level
        self._covariance = np.diag([error, self._covariance[1, 1]])
