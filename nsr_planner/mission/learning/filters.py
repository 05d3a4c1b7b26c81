"""Kalman filters side by side. Each one's state is the features' weights, and last the charge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.learning.accounts import Priors


class Upset(NamedTuple):
    """A sudden change that may have happened, by one standard deviation of its size."""

    chance: float
    charge: float
    weights: Floats = np.zeros(0)


class Filters:
    def __init__(self, priors: Priors) -> None:
        self.priors, self.size = priors, priors.means.shape[1]
        self._means = np.pad(priors.means, ((0, 0), (0, 1)))
        self._covariances = np.pad(priors.covariances, ((0, 0), (0, 1), (0, 1)))
        # Views, so every change below is made in place.
        self.weights, self.covariances = self._means[:, :-1], self._covariances[:, :-1, :-1]

    def costs(self, features: Floats) -> tuple[Floats, Floats]:
        """Each filter's mean and variance."""
        own = features[: self.size]
        return self.weights @ own, self.covariances @ own @ own

    def anchor(self, level: float, error: float) -> None:
        self._means[:, -1] = level
        self._covariances[:, -1] = self._covariances[:, :, -1] = 0
        self._covariances[:, -1, -1] = error

    def predict(self, features: Floats, stretches: float) -> None:
        own, covariances, diagonal = features[: self.size], self._covariances, range(self.size + 1)
        self._means[:, -1] -= self.weights @ own
        covariances[:, -1] -= own @ covariances[:, :-1]
        covariances[:, :, -1] -= covariances[:, :, :-1] @ own
        covariances[:, diagonal, diagonal] += self.priors.wander * stretches

    def surprise(self, level: float) -> float:
        return float(abs(level - self._means[:, -1]).min())

    def correct(self, level: float, error: float, upsets: Sequence[Upset]) -> Floats:
        """Return each filter's log likelihood. At most one upset happens in a stretch."""
        means, covariances = self._means, self._covariances
        surprises = level - means[:, -1]
        chances = np.array([1 - sum(it.chance for it in upsets), *(it.chance for it in upsets)])
        shifts = np.zeros((len(chances), 1, self.size + 1))
        for shift, upset in zip(shifts[1:, 0], upsets, strict=True):
            shift[: len(upset.weights)], shift[-1] = upset.weights, upset.charge
        # From here on, each array is by upset (none first) and by filter.
        links = covariances[:, -1] + shifts * shifts[:, :, -1:]
        spreads = links[:, :, -1] + error
        evidence = np.log(chances)[:, None] - 0.5 * (surprises**2 / spreads + np.log(spreads))
        overall: Floats = np.logaddexp.reduce(evidence)
        shares, steps = np.exp(evidence - overall), links * (surprises / spreads)[:, :, None]
        step = (shares[:, :, None] * steps).sum(axis=0)
        means += step
        covariances += _summed(np.broadcast_to(shifts, links.shape), shares)
        covariances += _summed(steps - step, shares) - _summed(links, shares / spreads)
        # The stretch's mean may be of readings from both sides of a loss, so more of it may follow.
        covariances[:, -1, -1] += shares[1] * shifts[1, 0, -1] ** 2 * shares[1]
        return overall

    def observe(self, weights: Floats, variances: Floats) -> Floats:
        """Take an earlier estimate of the leading weights. Return the log likelihoods."""
        count = len(weights)
        links, surprises = self.covariances[:, :count], weights - self.weights[:, :count]
        spreads = links[:, :, :count] + np.diag(variances)
        gains = np.linalg.solve(spreads, links)
        scores = np.linalg.solve(spreads, surprises[:, :, None])[:, :, 0]
        self.weights += (surprises[:, None] @ gains)[:, 0]
        self.covariances -= links.transpose(0, 2, 1) @ gains
        return -0.5 * ((surprises * scores).sum(axis=1) + np.linalg.slogdet(spreads)[1])


def _summed(vectors: Floats, scales: Floats) -> Floats:
    """The scaled outer products, summed over the first axis."""
    return (vectors * scales[..., None]).transpose(1, 2, 0) @ vectors.transpose(1, 0, 2)
