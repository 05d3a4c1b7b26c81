"""A Bayesian linear fit of the charge that goes against the features of the way.

One Kalman filter runs for each account of why the model is wrong: by one factor, by heading, by
place, by both, or wildly. The readings weigh them. So plain ground is learned quickly, and an
account that nothing has yet ruled out, such as a current on a heading not yet driven, still counts.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.learning.features import EAST, MODELLED, NORTH, PLACES

# All energies are shares of the capacity. Readings close together share their errors (rounding,
# the timing of a stop's cost), so the filters take their mean over each stretch of driving.
_STRETCH = 0.01
_SHARED_ERROR = 0.002
# The deviations below are for this `learning.uncertainty`, and scale with it.
_USUAL = 0.2
# A sudden loss: its chance in one stretch, and its standard deviation.
_LOSS_CHANCE, _LOSS = 0.01, 0.04
# The chance in one stretch that another account has become the true one.
_SWITCH = 0.003
_LEAST = 0.1
_NORMAL = NormalDist()


class _Account(NamedTuple):
    """Standard deviations: of the weights at first, and of their change over one stretch."""

    chance: float
    factor: float
    stops: float
    heading: float
    place: float
    roughness: float  # of the charge itself, over one stretch
    drift: float
    heading_drift: float


_ACCOUNTS = (
    _Account(0.40, 0.2, 0.1, 0.0, 0.0, 0.0005, 0.003, 0.0),
    _Account(0.20, 0.2, 0.7, 0.1, 0.0, 0.0007, 0.004, 0.004),
    _Account(0.15, 0.2, 0.5, 0.5, 0.0, 0.0007, 0.004, 0.004),
    _Account(0.18, 0.15, 0.5, 0.0, 0.5, 0.0010, 0.003, 0.0),
    _Account(0.05, 0.2, 0.5, 0.4, 0.3, 0.0010, 0.004, 0.004),
    _Account(0.02, 1.0, 1.0, 0.5, 0.0, 0.0015, 0.05, 0.03),
)
_CHANCES = np.array([account.chance for account in _ACCOUNTS])


def _variances(size: int, factor: float, stops: float, heading: float, place: float) -> Floats:
    by_time = 0.2 * stops, stops, 0.3 * bool(stops)
    # A flow's cost across it departs from the mean by about the square of its strength.
    by_heading = heading * np.array([1, 1, 0.25 * heading, 0.25 * heading, 2, 1])
    return np.array([factor, *by_time, *by_heading, *[place] * (size - PLACES)]) ** 2


class Consumption:
    """Weights are real Wh for each Wh of a feature. A sudden loss moves only the charge."""

    def __init__(self, deviation: float, factor: float = 1.0, size: int = PLACES) -> None:
        self._learns, scale = deviation > 0, (deviation / _USUAL) ** 2
        self._prior = scale * np.array([_variances(size, *it[1:5]) for it in _ACCOUNTS])
        drifts = [_variances(size, it.drift, 0, it.heading_drift, 0) for it in _ACCOUNTS]
        self._wander = np.column_stack([drifts, [it.roughness**2 for it in _ACCOUNTS]])
        self.chances = _CHANCES.copy()
        # The weights, and last the charge.
        self._means = np.zeros((len(_ACCOUNTS), size + 1))
        self._means[:, MODELLED] = factor
        self._covariances = np.pad(self._prior, ((0, 0), (0, 1)))[:, :, None] * np.eye(size + 1)
        self._anchored = False
        self._spent, self._spent_at_update = np.zeros(size), np.zeros(size)
        self._stretch_began = 0.0
        # Of the readings in this stretch: their number, their sum, and the sum of their places.
        self._count, self._readings, self._places = 0, 0.0, np.zeros(size)
        # The mix of driving and stopping so far, beginning with a little of the model alone.
        self.usual = np.zeros(size)
        self.usual[MODELLED] = _STRETCH
        self._summarise()

    def cost(self, features: Floats) -> float:
        return max(float(features @ self.weights), _LEAST * float(features[MODELLED]))

    def spread(self, features: Floats) -> float:
        """The standard deviation of a cost."""
        return math.sqrt(max(float(features @ self.covariance @ features), 0.0))

    def worst_cost(self, features: Floats, risk: float) -> float:
        """A cost that no account is expected to pass but with this chance."""
        means = self._means[:, :-1] @ features
        spreads = np.sqrt((self._covariances[:, :-1, :-1] @ features @ features).clip(0))
        bounds = (
            mean + spread * _NORMAL.inv_cdf(1 - risk / chance)
            for mean, spread, chance in zip(means, spreads, self.chances, strict=True)
            if chance > risk
        )
        return float(max(self.cost(features), *bounds))

    @property
    def is_starved(self) -> bool:
        """Whether the robot has gone a long way without a reading."""
        return not self._count and self._spent[MODELLED] - self._stretch_began > 3 * _STRETCH

    def spend(self, features: Floats | float) -> None:
        if isinstance(features, np.ndarray):
            self._spent += features
        else:
            self._spent[MODELLED] += features

    def restart(self) -> None:
        """The next readings say nothing about the driving so far, as after a recharge."""
        self._anchored = False
        self._begin_stretch()

    def update(self, reading: float, noise: float, shared_error: float = 0.0) -> None:
        """`noise` is each reading's own, and `shared_error` is common to a stretch."""
        self._count, self._readings = self._count + 1, self._readings + reading
        self._places += self._spent
        driven = (self._spent[MODELLED] - self._stretch_began) * max(self.factor, 1)
        if not self._learns or driven < _STRETCH:
            return
        level, place = self._readings / self._count, self._places / self._count
        error = noise**2 / self._count + shared_error**2 + _SHARED_ERROR**2
        if self._anchored:
            self._predict(place - self._spent_at_update)
            self._correct(level, error)
            self._summarise()
        else:
            self._means[:, -1], self._anchored = level, True
            self._covariances[:, -1] = self._covariances[:, :, -1] = 0
            self._covariances[:, -1, -1] = error
        self._spent_at_update = place
        self._begin_stretch()

    def doubt_the_heading(self, deviation: float) -> None:
        """The wind or the current has changed by so much, as a share of a metre's cost."""
        for index in (EAST, NORTH):
            self._covariances[:, index, index] += deviation**2 * (self._prior[:, index] > 0)
        self._summarise()

    def loosen(self, share: float) -> None:
        """Take back this share of each prior deviation: the weather may since have changed."""
        diagonal = np.arange(PLACES)
        self._covariances[:, diagonal, diagonal] += share**2 * self._prior[:, :PLACES]
        self.chances += share * (_CHANCES - self.chances)
        self._summarise()

    def adopt(self, weights: Floats, covariance: Floats, chances: Floats, usual: Floats) -> None:
        """Start from the leading weights of an earlier fit. Each account takes those it has."""
        size = len(weights)
        has = self._prior[:, :size] > 0
        self._means[:, :size] = weights * has
        self._covariances[:, :size, :size] = covariance * has[:, :, None] * has[:, None, :]
        self.chances, self.usual[:EAST] = chances / chances.sum(), usual[:EAST]
        self._summarise()

    def carry_on(self, other: "Consumption") -> None:
        """Take all that another has learned but the places, which were of another field."""
        kept = slice(PLACES)
        self._means[:, kept] = other._means[:, kept]
        self._covariances[:, kept, kept] = other._covariances[:, kept, kept]
        self.chances, self.usual[:EAST] = other.chances, other.usual[:EAST]
        self._summarise()

    def set_factor(self, factor: float) -> None:
        self._means[:, MODELLED] += factor - self.cost(self.usual) / self.usual[MODELLED]
        self._summarise()

    def _begin_stretch(self) -> None:
        self._stretch_began, self._count, self._readings = self._spent[MODELLED], 0, 0.0
        self._places[:] = 0

    def _predict(self, features: Floats) -> None:
        means, covariances = self._means, self._covariances
        means[:, -1] -= means[:, :-1] @ features
        covariances[:, -1] -= features @ covariances[:, :-1]
        covariances[:, :, -1] -= covariances[:, :, :-1] @ features
        diagonal = np.arange(means.shape[1])
        stretches = max(features[MODELLED], 0.0) * self.factor / _STRETCH
        covariances[:, diagonal, diagonal] += self._wander * stretches
        self.usual[:EAST] += features[:EAST].clip(0)

    def _correct(self, level: float, error: float) -> None:
        means, covariances = self._means, self._covariances
        surprises, links = level - means[:, -1], covariances[:, -1].copy()
        # Each account twice over: without a sudden loss in this stretch, and with one.
        losses = np.array([[0.0], [_LOSS**2 + float(np.min(surprises**2))]])
        spreads = links[:, -1] + error + losses
        evidence = np.log([[1 - _LOSS_CHANCE], [_LOSS_CHANCE]])
        evidence = evidence - 0.5 * (surprises**2 / spreads + np.log(spreads))
        overall = np.logaddexp(*evidence)
        shares = np.exp(evidence - overall)
        both = np.stack([links, links])
        both[:, :, -1] += losses
        steps = both * (surprises / spreads)[:, :, None]
        means += (shares[:, :, None] * steps).sum(axis=0)
        apart = steps[0] - steps[1]
        covariances += _outer(apart, shares[0] * shares[1])
        covariances -= _outer(both, shares / spreads).sum(axis=0)
        # The stretch's mean may be of readings from both sides of a loss, so more of it may follow.
        covariances[:, -1, -1] += shares[1] * losses[1] * (1 + (self._count > 1) * shares[1])
        chances = self.chances * np.exp(overall - overall.max())
        self.chances = (1 - _SWITCH) * chances / chances.sum() + _SWITCH * _CHANCES

    def _summarise(self) -> None:
        means = self._means[:, :-1]
        self.weights: Floats = self.chances @ means
        self.covariance: Floats = np.tensordot(self.chances, self._covariances[:, :-1, :-1], 1)
        self.covariance += _outer(means - self.weights, self.chances).sum(axis=0)
        modelled = float(self.usual[MODELLED])
        # Real Wh for each modelled one, over all headings and on ordinary ground.
        self.factor = round(self.cost(self.usual) / modelled, 12)
        self.deviation = self.spread(self.usual) / modelled


def _outer(vectors: Floats, scales: Floats) -> Floats:
    return (vectors * scales[..., None])[..., :, None] * vectors[..., None, :]
