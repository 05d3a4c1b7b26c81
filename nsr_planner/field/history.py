"""A history of readings at some sites, and what it says about any other place.

Pasting a kernel's own entries beside the estimated ones would make the matrix indefinite. Instead
each new place is the kernel's regression on the old ones plus the kernel's residual (Nott and
Dunsmuir 2002). The mean is a field of its own, and not knowing it there adds to the variance.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from nsr_planner.arrays import Floats, Indices, as_indices
from nsr_planner.errors import InputWarning, name_some
from nsr_planner.field.blocks import of_snapshot
from nsr_planner.field.kernel_search import as_version_1
from nsr_planner.field.prediction import robust_cholesky
from nsr_planner.field.prior import KernelPrior, Points, Prior
from nsr_planner.sites import Sites

MIN_SNAPSHOT_SITES = 8
_SAME_PLACE = 1e-6  # of the extent
_TILE = 256


@dataclass(frozen=True, eq=False)
class History:
    """What was learned about the sites that had readings."""

    sites: Sites
    mean: Floats
    covariance: Floats
    weight: float  # of the kernel in that covariance
    covariates: Floats | None = None  # a row for each site, if there is a drift
    of_means: KernelPrior | None = None  # how the mean varies from place to place


def means_vary(mean: Floats, variance: float) -> bool:
    """Whether a kernel can be fitted to them. `variance` is that of the readings."""
    return len(mean) >= MIN_SNAPSHOT_SITES and bool(np.ptp(mean) > 1e-6 * variance**0.5)


class _Regression(NamedTuple):
    """Of new places on the history's sites. Each has a row for each of those."""

    between: Floats
    weights: Floats


class _Placed(NamedTuple):
    old: Indices  # the points that have a history
    source: Indices  # where in it
    new: Indices
    regressions: list[_Regression]  # of the new points, for each part of the field
    across: Floats  # their covariance with the history's sites


class HistoryPrior(Prior):
    """For these PoIs and the places between them."""

    def __init__(self, history: History, departures: KernelPrior, sites: Sites) -> None:
        self._history, self._departures = history, departures
        self._known = Points.at(history.sites.positions, history.covariates)
        self._tree = KDTree(history.sites.positions)
        self._same = _SAME_PLACE * np.ptp(history.sites.positions, axis=0).max()
        self.noise, self.anchors = departures.noise, len(history.sites)
        old, source = _match(sites, history.sites)
        # The last entry serves places that are no PoI.
        self._source = np.full(len(sites) + 1, -1)
        self._source[old] = source
        if len(old) < len(sites):
            _warn_if_far(sites.positions, history.sites.positions, len(old))
        # A map asks about one chunk of cells at a time, and always about the samples.
        self._placed = lru_cache(maxsize=2)(self._place)

    def mean(self, points: Points) -> Floats:
        placed, known = self._placed(points), self._history.mean
        mean = np.full(len(points), known.mean())
        if placed.regressions:
            mean[placed.new] += (known - known.mean()) @ placed.regressions[-1].weights
        mean[placed.old] = known[placed.source]
        return mean

    def variance(self, points: Points) -> Floats:
        placed, variance = self._placed(points), np.empty(len(points))
        variance[placed.old] = self._history.covariance.diagonal()[placed.source]
        if placed.regressions:
            new = np.einsum("ij,ij->j", placed.regressions[0].weights, placed.across)
            for (part, _), fit in zip(self._parts, placed.regressions, strict=True):
                new += part.variance(points[placed.new]) - np.einsum("ij,ij->j", *fit)
            variance[placed.new] = new + (len(self._parts) == 1) * self._history.mean.var()
        return variance

    def between(self, these: Points, those: Points) -> Floats:
        a, b = self._placed(these), self._placed(those)
        matrix = np.empty((len(these), len(those)))
        matrix[np.ix_(a.old, b.old)] = self._history.covariance[np.ix_(a.source, b.source)]
        matrix[np.ix_(a.old, b.new)] = b.across[a.source]
        matrix[np.ix_(a.new, b.old)] = a.across[b.source].T
        if a.regressions and b.regressions:
            within = a.regressions[0].weights.T @ b.across
            for (part, _), one, other in zip(
                self._parts, a.regressions, b.regressions, strict=True
            ):
                within += part.between(these[a.new], those[b.new])
                within -= one.weights.T @ other.between
            matrix[np.ix_(a.new, b.new)] = within
        return matrix

    def covariance(self, points: Points) -> Floats:
        matrix = super().covariance(points)
        # Rounding may differ between the triangles. A whole transpose would double the memory.
        for i in range(0, len(matrix), _TILE):
            rows = slice(i, i + _TILE)
            matrix[rows, i:] = (matrix[rows, i:] + matrix[i:, rows].T) / 2
            matrix[i:, rows] = matrix[rows, i:].T
        return matrix

    def _place(self, points: Points) -> _Placed:
        source, loose = self._source[points.sites], points.sites < 0
        # A sample may be from a sensor that has a history and is no PoI.
        gaps, nearest = self._tree.query(points.positions[loose], distance_upper_bound=self._same)
        source[loose] = np.where(np.isfinite(gaps), nearest, -1)
        old, new = np.flatnonzero(source >= 0), np.flatnonzero(source < 0)
        if not len(new):
            return _Placed(old, source[old], new, [], np.empty((self.anchors, 0)))
        regressions = []
        for part, factor in self._parts:
            between = part.between(points[new], self._known).T
            weights = cho_solve((factor, True), between, check_finite=False)
            regressions.append(_Regression(between, weights))
        across = self._history.covariance @ regressions[0].weights
        return _Placed(old, source[old], new, regressions, across)

    @cached_property
    def _parts(self) -> list[tuple[KernelPrior, Floats]]:
        """The departures from the mean, and the mean itself, each with its factor at the sites."""
        history, of_means = self._history, self._history.of_means
        if of_means is None and means_vary(history.mean, self._departures.kernel.variance):
            cut, centred = of_snapshot(history.sites.positions), history.mean - history.mean.mean()
            with threadpool_limits(1, user_api="blas"):
                blocks = cut.blocks(centred[None], np.ones((len(centred), 1)))
                of_means = KernelPrior(as_version_1(cut, blocks))
        parts = [part for part in (self._departures, of_means) if part is not None]
        return [(part, robust_cholesky(part.covariance(self._known))) for part in parts]


def _match(sites: Sites, known: Sites) -> tuple[Indices, Indices]:
    """The sites that have a history, and where in it. A grid's id 7 need not be sensor 7."""
    extent = np.ptp(known.positions, axis=0).max()
    named = {i: known.index[name] for i, name in enumerate(sites.ids) if name in known.index}
    pairs = {
        there: here
        for here, there in named.items()
        if np.linalg.norm(sites.positions[here] - known.positions[there]) <= 1e-3 * extent
    }
    # A site that was renamed keeps its history.
    unmatched = np.setdiff1d(np.arange(len(sites)), as_indices(pairs.values()))
    gaps, nearest = KDTree(known.positions).query(sites.positions[unmatched])
    for here, there in np.column_stack([unmatched, nearest])[gaps <= _SAME_PLACE * extent].tolist():
        pairs.setdefault(there, here)
    if moved := sorted(set(named) - set(pairs.values())):
        names = name_some(sites.ids[i] for i in moved)
        _warn(f"PoI {names} is not where the model has that id, so it counts as a new site")
    return as_indices(pairs.values()), as_indices(pairs)


def _warn_if_far(new: Floats, known: Floats, matched: int) -> None:
    gap = KDTree(known).query(new)[0].min()
    if not matched and gap > np.ptp(known, axis=0).max():
        _warn(f"the nearest PoI is {gap:.4g} m from the model's sites; are they in the same frame?")


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)
