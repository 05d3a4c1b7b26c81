"""The field at any places, given samples that were taken anywhere."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from nsr_planner.arrays import Floats, Indices
from nsr_planner.errors import InputWarning, check_matrix_size
from nsr_planner.field.prediction import Kriging, exceedance
from nsr_planner.field.prior import Points, Prior
from nsr_planner.field.transform import Transform
from nsr_planner.progress import steps

# Samples between the PoIs are pooled down to this many, as the work grows with its cube.
MOST_PLACES = 2000
# Of the covariances that are held at once.
_CHUNK_ENTRIES = 1_000_000
# The share of its variance that a sampled PoI keeps, so that the matrix is not singular.
_REMNANT = 1e-8


@dataclass(frozen=True, eq=False)
class Samples:
    points: Points
    values: Floats  # in the quantity's own units

    def __len__(self) -> int:
        return len(self.values)

    def averaged(self) -> "Samples":
        """With one value for each PoI, and for each other place."""
        keys = np.column_stack([self.points.sites, self.points.positions])
        return Samples(*_merge(self.points, self.values, _groups(keys))[:2])


class Posterior:
    """Means and deviations are on the scale of the transform, unless a method says otherwise."""

    def __init__(
        self, prior: Prior, transform: Transform, samples: Samples, confidence: float = math.inf
    ) -> None:
        self.prior, self.transform, self.samples = prior, transform, samples
        self._confidence = confidence
        distinct = samples.averaged()
        check_matrix_size(int((distinct.points.sites >= 0).sum()), "samples at PoIs")
        values = transform.forward(distinct.values)
        self._points, self._values, self._counts = _pool(distinct.points, values)

    @property
    def anchors(self) -> int:
        """How many samples and sites a prediction at one place is worked out from."""
        return len(self._points) + 2 * self.prior.anchors

    def at(self, points: Points) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of a reading. With no level, the mean is NaN."""
        mean, variance = np.empty(len(points)), np.empty(len(points))
        for rows in steps(list(self._chunks(len(points))), "predicting"):
            chunk = points[rows]
            expected, own = self.prior.mean(chunk), self.prior.variance(chunk)
            if len(self.samples):
                across = self.prior.between(chunk, self._points).T
                expected, own = self._kriging.at(across, own, expected)
            mean[rows], variance[rows] = np.nan if expected is None else expected, own
        here, there = self._sampled(points)
        mean[here], variance[here] = self._values[there], 0
        return mean, np.sqrt(variance.clip(0))

    def jointly(self, points: Points) -> tuple[Floats | None, Floats]:
        """The mean, if there is a level, and the whole covariance."""
        mean, covariance = self.prior.mean(points), self.prior.covariance(points)
        if not len(self.samples):
            return mean, covariance
        remnants = _REMNANT * covariance.diagonal()
        across = self.prior.between(points, self._points).T
        mean, covariance = self._kriging.jointly(across, covariance, mean)
        here, there = self._sampled(points)
        mean[here], covariance[here], covariance[:, here] = self._values[there], 0, 0
        np.fill_diagonal(covariance, covariance.diagonal().clip(0) + remnants)
        return mean, covariance

    def between(self, these: Points, those: Points) -> Floats:
        """A block of the covariance that `jointly` gives, for PoIs that are each listed once."""
        block = self.prior.between(these, those)
        _, rows, columns = np.intersect1d(these.sites, those.sites, True, return_indices=True)
        block[rows, columns] = own = self.prior.variance(these[rows])
        if len(self.samples):
            across = (self.prior.between(it, self._points).T for it in (these, those))
            block = self._kriging.between(next(across), next(across), block)
            block[self._sampled(these)[0]] = block[:, self._sampled(those)[0]] = 0
            block[rows, columns] = block[rows, columns].clip(0) + _REMNANT * own
        return block

    def layers(
        self, mean: Floats, deviation: Floats, threshold: float | None = None
    ) -> dict[str, Floats]:
        """What a map shows of the result of `at`, by name and in the quantity's own units."""
        transform = self.transform
        names = "mean", "standard_deviation"
        layers = dict(zip(names, transform.back(mean, deviation), strict=True))
        if threshold is not None:
            layers["exceedance"] = exceedance(mean, deviation, transform.limit(threshold))
        if transform.log:
            # The errors are skewed, so the mean and the deviation do not give these.
            layers["low"] = transform.inverse(mean - 2 * deviation)
            layers["high"] = transform.inverse(mean + 2 * deviation)
        return layers

    @cached_property
    def _kriging(self) -> Kriging:
        covariance = self.prior.covariance(self._points)
        covariance[np.diag_indices_from(covariance)] -= self.prior.noise * (1 - 1 / self._counts)
        return Kriging(covariance, self._values, self.prior.mean(self._points), self._confidence)

    def _chunks(self, count: int) -> Iterator[slice]:
        step = max(_CHUNK_ENTRIES // max(self.anchors, 1), 256)
        return (slice(start, start + step) for start in range(0, count, step))

    def _sampled(self, points: Points) -> tuple[Indices, Indices]:
        """The points that are sampled PoIs, and their samples."""
        here = np.flatnonzero((points.sites >= 0) & np.isin(points.sites, self._points.sites))
        order = np.argsort(self._points.sites)
        return here, order[np.searchsorted(self._points.sites[order], points.sites[here])]


def _pool(points: Points, values: Floats) -> tuple[Points, Floats, Floats]:
    """Average the samples between the PoIs over cells that leave few enough."""
    loose = points.positions[points.sites < 0]
    if len(loose) <= MOST_PLACES:
        return points, values, np.ones(len(values))
    corner, extent = loose.min(axis=0), np.ptp(loose, axis=0).max()
    side = max(float(np.median(KDTree(loose).query(loose, k=[2])[0])), extent / 1e6)
    while (count := _groups((loose - corner) // side).max() + 1) > MOST_PLACES:
        side *= max(1.05, (count / MOST_PLACES) ** (1 / 3))
    warnings.warn(
        f"the samples at {len(loose):,} places are averaged over {count:,} cells of {side:.3g} m",
        InputWarning,
        stacklevel=2,
    )
    cells = np.column_stack([points.sites, (points.positions - corner) // side])
    return _merge(points, values, _groups(cells))


def _groups(keys: Floats) -> Indices:
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _merge(points: Points, values: Floats, groups: Indices) -> tuple[Points, Floats, Floats]:
    """The middle of each group, the mean of its values, and their number."""
    counts = np.bincount(groups).astype(float)
    table = np.column_stack([points.positions, points.covariates, values])
    means = np.column_stack([np.bincount(groups, column) / counts for column in table.T])
    sites = points.sites[np.unique(groups, return_index=True)[1]]
    return Points(means[:, :3], means[:, 3:-1], sites), means[:, -1], counts
