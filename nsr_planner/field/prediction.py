"""The field at every site, given samples at some: Gaussian conditioning, or kriging."""

import math
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.special import ndtr

from nsr_planner.arrays import Floats, Indices, as_floats
from nsr_planner.covariances import Covariance, LazyCovariance, entries, in_chunks
from nsr_planner.errors import InputError

# Samples that lie close together may look calm and yet say little about the field between them.
_LEAST_SCALE = 0.5
# Fields are calm one day and rough the next, so a fitted variance is worth only so many samples.
FITTED_CONFIDENCE = 10.0


def predict(
    covariance: ArrayLike | LazyCovariance,
    sampled_indices: ArrayLike,
    values: ArrayLike,
    mean: ArrayLike | None = None,
    confidence: float = math.inf,
) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of a reading at every site.

    `mean` is the prior mean: a number, or one for each site. Without it the field's level is
    estimated from the samples (ordinary kriging), and is NaN while there are none. Samples of one
    site are averaged, and that site then has their mean and no deviation.

    With a finite `confidence` the deviations follow how rough the samples are, and the size of the
    covariance counts as that many samples.
    """
    is_lazy = isinstance(covariance, LazyCovariance)
    matrix = cast(Covariance, covariance if is_lazy else np.asarray(covariance, dtype=np.float64))
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the covariance must be square, not of shape {matrix.shape}")
    sampled, observed = average_repeats(sampled_indices, values, len(matrix))
    prior = None if mean is None else _prior(mean, len(matrix))
    if not len(sampled):
        unknown = np.full(len(matrix), np.nan)
        return unknown if prior is None else prior, np.sqrt(matrix.diagonal().clip(0))
    expected = None if prior is None else prior[sampled]
    kriging = Kriging(entries(matrix, sampled, sampled), observed, expected, confidence)
    estimate, variance = np.empty((2, len(matrix)))
    for sites in in_chunks(len(matrix), len(sampled)):
        across, own = entries(matrix, sampled, sites), matrix.diagonal()[sites]
        level = None if prior is None else prior[sites]
        estimate[sites], variance[sites] = kriging.at(across, own, level)
    estimate[sampled], variance[sampled] = observed, 0
    return estimate, np.sqrt(variance)


def exceedance(mean: ArrayLike, deviation: ArrayLike, threshold: float) -> Floats:
    """The probability that a value is above `threshold`. All three are on the Gaussian scale."""
    margin, spread = np.asarray(mean, dtype=float) - threshold, np.asarray(deviation, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(spread == 0, np.heaviside(margin, 0), ndtr(margin / spread))


class Kriging:
    """Samples, factorised once. A `mean` of None stands for a level that is not known."""

    def __init__(
        self, covariance: Floats, values: Floats, mean: Floats | None, confidence: float = math.inf
    ) -> None:
        if not confidence > 2:
            raise InputError(f"the confidence must be above 2, not {confidence}")
        self._factor = robust_cholesky(covariance)
        self._residual = self._whiten(values if mean is None else values - mean)
        self._level, self._ones = 0.0, np.zeros(len(values))
        if mean is None:
            self._ones = self._whiten(np.ones(len(values)))
            self._level = float(self._ones @ self._residual / (self._ones @ self._ones))
            self._residual -= self._level * self._ones
        self._level_variance = 1 / (self._ones @ self._ones) if mean is None else 0.0
        self._scale = 1.0 if math.isinf(confidence) else self._roughness(confidence)

    def at(self, across: Floats, variance: Floats, mean: Floats | None) -> tuple[Floats, Floats]:
        """The mean and the variance at places whose covariance with the samples is `across`."""
        estimate, weights, unsettled = self._regress(across, mean)
        left = variance - np.einsum("ij,ij->j", weights, weights) + unsettled**2
        return estimate, self._scale * left.clip(0)

    def jointly(self, across: Floats, within: Floats, mean: Floats | None) -> tuple[Floats, Floats]:
        """As `at`, for the whole covariance, in the memory of `within`."""
        estimate, weights, unsettled = self._regress(across, mean)
        within -= weights.T @ weights
        within += np.outer(unsettled, unsettled)
        within *= self._scale
        return estimate, within

    def between(self, these: Floats, those: Floats, within: Floats) -> Floats:
        """As `jointly`, for a block. `these` and `those` are as `across`."""
        (_, a, a_unsettled), (_, b, b_unsettled) = (
            self._regress(it, None) for it in (these, those)
        )
        within -= a.T @ b
        within += np.outer(a_unsettled, b_unsettled)
        within *= self._scale
        return within

    def _regress(self, across: Floats, mean: Floats | None) -> tuple[Floats, Floats, Floats]:
        weights = self._whiten(across)
        estimate = (self._level if mean is None else mean) + self._residual @ weights
        # An unknown level is uncertain too, which matters far from the samples.
        return estimate, weights, (1 - self._ones @ weights) * math.sqrt(self._level_variance)

    def _whiten(self, columns: Floats) -> Floats:
        return solve_triangular(self._factor, columns, lower=True, check_finite=False)

    def _roughness(self, confidence: float) -> float:
        """The factor on the variance, as in a Student-t process, from leave-one-out errors."""
        inverse = self._whiten(np.eye(len(self._factor)))
        inverse -= self._level_variance * np.outer(self._ones, self._ones @ inverse)
        count = len(inverse) - (self._level_variance > 0)
        if not count:
            return 1.0
        squares = (self._residual @ inverse) ** 2 / np.einsum("ij,ij->j", inverse, inverse)
        return max((confidence + count * squares.mean()) / (confidence - 2 + count), _LEAST_SCALE)


def average_repeats(indices: ArrayLike, values: ArrayLike, size: int) -> tuple[Indices, Floats]:
    """Return the distinct sites, in rising order, and the mean of each one's values."""
    places, numbers = as_floats(indices, "sampled indices"), as_floats(values, "sample values")
    if places.ndim != 1 or places.shape != numbers.shape:
        raise InputError(f"{places.size} sampled sites need as many values, not {numbers.size}")
    if not ((places >= 0) & (places < size) & (places == places.round())).all():
        raise InputError(f"sampled indices must be whole numbers from 0 to {size - 1}")
    if not np.isfinite(numbers).all():
        raise InputError("sample values must be finite")
    sites, groups = np.unique(places.astype(np.int64), return_inverse=True)
    return sites, np.bincount(groups, numbers) / np.bincount(groups)


def robust_cholesky(matrix: Floats) -> Floats:
    """The lower factor, with just enough added to the diagonal if the matrix is singular."""
    if not np.isfinite(matrix).all():
        raise InputError("the covariance holds NaN or infinity")
    scale = float(matrix.diagonal().mean()) or 1.0
    for jitter in (0, 1e-8, 1e-6, 1e-4):
        padded = matrix.copy()
        padded[np.diag_indices_from(padded)] += jitter * scale
        try:
            factor = cholesky(padded, lower=True, overwrite_a=True, check_finite=False)
        except LinAlgError:
            continue
        # A pivot that is only rounding error would blow up the smallest disagreement.
        if jitter or (factor.diagonal() ** 2 > 1e-10 * matrix.diagonal()).all():
            return factor
    raise InputError("the covariance is indefinite")


def _prior(mean: ArrayLike, size: int) -> Floats:
    prior = as_floats(mean, "the mean")
    if prior.shape not in ((), (size,)) or not np.isfinite(prior).all():
        raise InputError(f"the mean must be one finite number, or {size} of them")
    return np.broadcast_to(prior, size).copy()
