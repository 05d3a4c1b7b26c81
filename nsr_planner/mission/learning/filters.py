"""Kalman filters side by side. Each one's state is the features' weights, and last the charge."""

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.learning.accounts import Priors

# The standard deviation of a sudden loss, as a share of the capacity.
_LOSS = 0.03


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

    def correct(self, level: float, error: float, loss_chance: float, loss: float) -> Floats:
        """Return each filter's log likelihood. `loss` is the least that a loss would have to be."""
        means, covariances = self._means, self._covariances
        surprises, links = level - means[:, -1], covariances[:, -1].copy()
        # Each filter twice over: without a sudden loss in this stretch, and with one.
        losses = np.array([[0.0], [_LOSS**2 + loss**2]])
        spreads = links[:, -1] + error + losses
        evidence = np.log([[1 - loss_chance], [loss_chance]])
        evidence = evidence - 0.5 * (surprises**2 / spreads + np.log(spreads))
        overall: Floats = np.logaddexp(*evidence)
        shares, both = np.exp(evidence - overall), np.stack([links, links])
        both[:, :, -1] += losses
        steps = both * (surprises / spreads)[:, :, None]
        means += (shares[:, :, None] * steps).sum(axis=0)
        covariances += _outer(steps[0] - steps[1], shares[0] * shares[1])
        covariances -= _outer(both, shares / spreads).sum(axis=0)
        # The stretch's mean may be of readings from both sides of a loss, so more of it may follow.
        covariances[:, -1, -1] += shares[1] * losses[1] * (1 + shares[1])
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


def _outer(vectors: Floats, scales: Floats) -> Floats:
    return (vectors * scales[..., None])[..., :, None] * vectors[..., None, :]
