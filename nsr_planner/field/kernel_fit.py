"""Fitting a kernel to readings, with a transform and a drift.

Anisotropy and a log transform must earn their place, by raising the likelihood more than chance
would.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nsr_planner.arrays import Floats, as_floats
from nsr_planner.errors import InputError
from nsr_planner.field.blocks import Blocking, of_history, of_snapshot
from nsr_planner.field.drift import Covariates, Drift, as_columns, check_independent
from nsr_planner.field.kernel_search import Found, Search
from nsr_planner.field.kernels import KINDS, Kernel
from nsr_planner.field.likelihood import Block, kernel_at, profile, regression
from nsr_planner.field.shrinkage import site_means
from nsr_planner.field.transform import Transform, candidates

# What a log must gain, in nats: so much in all, and so much for each value.
_LOG_COST, _LOG_COST_EACH = 1.5, 0.01
# A kernel fitted to n values errs more than it knows. Each of its parameters adds this share,
# over n, to the variance.
_DOUBT = 3.0
# Beyond the unknowns of the mean.
_LEAST_VALUES = 2


class Fit(NamedTuple):
    kernel: Kernel  # on the scale of the transform, as is the drift
    transform: Transform
    drift: Drift | None


def fit_samples(
    positions: ArrayLike, values: ArrayLike, guess: Kernel | None = None, transform: str = "auto"
) -> tuple[Kernel, Transform]:
    """Fit a few samples, as in flight. The kernel is on the scale of the transform.

    Only the length scale of `guess` is used, as a prior that may be wrong by five times.
    """
    points, numbers = as_floats(positions, "positions"), as_floats(values, "sample values")
    if points.ndim != 2 or numbers.shape != (len(points),):
        raise InputError("samples need one position and one value each")
    if not (np.isfinite(points).all() and np.isfinite(numbers).all()):
        raise InputError("the positions and values of samples must be finite")
    return fit_snapshot(points, numbers, KINDS, transform, guess=guess)[:2]


def fit_to_snapshot(positions: Floats, values: Floats, kinds: Sequence[str] = KINDS) -> Kernel:
    """Fit one value for each site, as it is, around a level that is not known."""
    return fit_snapshot(positions, values, kinds).kernel


def fit_to_history(positions: Floats, anomalies: Floats, kinds: Sequence[str] = KINDS) -> Kernel:
    """Fit (times, sites) departures from each site's mean, with NaN for gaps."""
    cut = of_history(positions, anomalies)
    return _fit(cut, anomalies, lambda values: values, False, kinds, "none", {}).kernel


def fit_snapshot(
    positions: Floats,
    values: Floats,
    kinds: Sequence[str] = KINDS,
    transform: str = "none",
    covariates: Covariates | None = None,
    guess: Kernel | None = None,
) -> Fit:
    if len(values) < (least := 1 + len(covariates or ()) + _LEAST_VALUES):
        raise InputError(f"cannot fit a kernel to {len(values)} values; it takes {least}")
    cut = of_snapshot(positions)
    if not np.ptp(values):
        raise InputError("cannot fit a kernel: the readings do not vary")
    row = values[None]
    return _fit(cut, row, lambda it: it - it.mean(), True, kinds, transform, covariates, guess)


def fit_history(
    positions: Floats,
    readings: Floats,
    kinds: Sequence[str] = KINDS,
    transform: str = "none",
    covariates: Covariates | None = None,
) -> Fit:
    """Fit how (times, sites) readings depart from each site's mean. Slopes may differ by time."""
    cut = of_history(positions, readings)
    return _fit(cut, readings, lambda it: it - site_means(it), False, kinds, transform, covariates)


def _fit(
    cut: Blocking,
    values: Floats,
    centred: Callable[[Floats], Floats],
    free_level: bool,
    kinds: Sequence[str],
    choice: str,
    covariates: Covariates | None,
    guess: Kernel | None = None,
) -> Fit:
    names = tuple(covariates or ())
    columns = as_columns(covariates, names, values.shape[1])
    check_independent(names, columns, "the places with readings")
    standard = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    design = np.column_stack([np.ones((len(columns), int(free_level))), standard])
    cut = cut.settling(design)
    used = np.concatenate([values[time, sites] for time, sites in cut.groups])
    count = len(used) - design.shape[1] * len(cut.groups)
    search, kind = Search(cut, guess), "matern" if "matern" in kinds else kinds[0]
    trials: list[tuple[float, Transform, list[Block], Found]] = []
    for option in candidates(values, choice):
        blocks = cut.blocks(centred(option.forward(values)), design)
        if not any(block.values.any() for block in blocks):
            raise InputError("cannot fit a kernel: the readings do not vary")
        found = search.isotropic(blocks, kind, trials[-1][3].point if trials else None)
        # The Jacobian makes likelihoods on different scales comparable.
        price = count * option.forward(used).mean() + max(_LOG_COST, _LOG_COST_EACH * count)
        trials.append((found.cost + price * option.log, option, blocks, found))
    _, transform, blocks, found = min(trials, key=lambda trial: trial[0])
    found = search.best(blocks, kinds, found)
    variance = profile(blocks, found.kind, found.point).variance
    if not 1e-200 < variance < 1e200:
        raise InputError("cannot fit a kernel: the readings vary too little or too much")
    drift = _drift(names, columns, blocks, found, variance) if names else None
    variance *= 1 + _DOUBT * (3 + 2 * found.has_direction) / len(used)
    return Fit(kernel_at(found.point, found.kind, variance, cut.extent), transform, drift)


def _drift(
    names: tuple[str, ...], columns: Floats, blocks: list[Block], found: Found, variance: float
) -> Drift:
    """Slopes as large as those found, and their doubt, are to be expected of new samples."""
    last, units = slice(-len(names), None), columns.std(axis=0)
    fits = [regression(block, found.kind, found.point) for block in blocks]
    slopes = np.array([coefficients[last] for coefficients, _ in fits])
    doubt = variance * np.median([covariance.diagonal()[last] for _, covariance in fits], axis=0)
    spread = (slopes**2).mean(axis=0) + doubt
    return Drift(names, columns.mean(axis=0), slopes.mean(axis=0) / units, spread**0.5 / units)
