"""A positive definite covariance from a history with gaps.

The estimate is (1 - w) S + w K, with K a fitted kernel and S the covariance of the readings. Taking
S pair by pair over the times that two sites share makes it indefinite, so the gaps are filled by
expectation maximisation, which counts their uncertainty and keeps S positive semi-definite.
The weight w is the one that best predicts blocks of time left out of S, and the errors there say
how much wider the error bars must be.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from nsr_planner.arrays import Flags, Floats, Indices, as_indices
from nsr_planner.field.prediction import robust_cholesky
from nsr_planner.progress import steps

_WEIGHTS = (0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)
# Gaps are filled once for each fold, at this weight, and not again for every candidate.
_TRIAL_WEIGHT = 0.1
_FOLDS = 4
_ROWS_PER_FOLD = 32
SAMPLED_SHARES = (0.1, 0.25, 0.5)
_MANY_SITES, _MOST_GIVEN, _MOST_TARGETS = 300, 500, 200
# By two deviations. A little above a Gaussian's share, as the future differs more from the past
# than one part of the past from the rest.
_COVERED = 0.96
# Filling is repeated up to this often, as far as so many multiplications allow.
_MOST_ROUNDS = 6
_WORK = 2e10

# The times that share their gaps, and the sites that are missing and present then.
_Pattern = tuple[Indices, Indices, Indices]


def site_means(readings: Floats) -> Floats:
    """Each site's mean, allowing for a site that was read only at warm times, or at cold ones."""
    means = np.nanmean(readings, axis=0)
    for _ in range(5):
        shared = np.nanmean(readings - means, axis=1, keepdims=True)
        means = np.nanmean(readings - (shared - shared.mean()), axis=0)
    return means


def shrink(anomalies: Floats, target: Floats, weight: float) -> Floats:
    """The estimate from (times, sites) departures from the mean, with NaN for gaps."""
    estimate = weight * target + (1 - weight) * _scatter(anomalies, target, weight)
    return (estimate + estimate.T) / 2


def choose_weight(anomalies: Floats, target: Floats) -> float:
    return calibrate(anomalies, target)[0]


def calibrate(anomalies: Floats, target: Floats) -> tuple[float, float]:
    """The weight, and the factor on the estimate that gives honest error bars.

    Whole blocks of time are held out, because neighbouring times are near copies.
    """
    random = np.random.default_rng(0)
    trials = []
    rows = _ROWS_PER_FOLD if len(target) <= _MANY_SITES else _ROWS_PER_FOLD // 4
    for held in steps(np.array_split(np.arange(len(anomalies)), _FOLDS), "weighing the readings"):
        training = np.delete(anomalies, held, axis=0)
        counts = np.isfinite(training).sum(axis=0)
        offset = np.nansum(training, axis=0) / np.maximum(counts, 1)
        scatter = _scatter(training - offset, target, _TRIAL_WEIGHT, rounds=3)
        usable = held[np.isfinite(anomalies[held]).sum(axis=1) > 1]
        for time in random.permutation(usable)[:rows]:
            sites = random.permutation(np.flatnonzero(np.isfinite(anomalies[time])))
            trials.append(_trial(scatter, target, anomalies[time] - offset, sites))
    if not trials:
        return 1.0, 1.0
    squares, variances = np.concatenate(trials, axis=-1).transpose(1, 0, 2)
    ratios = squares / variances
    # The log likelihood of each weight at its own best factor.
    losses = np.log(variances).mean(axis=1) + np.log(ratios.mean(axis=1) + 1e-300)
    best = int(losses.argmin())
    return _WEIGHTS[best], max(float(np.quantile(ratios[best], _COVERED)) / 4, 1.0)


def _trial(scatter: Floats, target: Floats, values: Floats, sites: Indices) -> Floats:
    """For each weight, squared errors and their predicted variances, as ever more is sampled."""
    counts = [min(max(1, round(share * len(sites))), _MOST_GIVEN) for share in SAMPLED_SHARES]
    given = counts[-1]
    sites = sites[: given + _MOST_TARGETS]
    pairs, values = np.ix_(sites[:given], sites), values[sites]
    parts = [(it[pairs], it.diagonal()[sites[given:]]) for it in (target, scatter)]
    results = []
    for weight in _WEIGHTS:
        rows, prior = (weight * k + (1 - weight) * s for k, s in zip(*parts, strict=True))
        factor = robust_cholesky(rows[:, :given])
        solved, _ = lapack.dtrtrs(
            factor, np.column_stack([values[:given], rows[:, given:]]), lower=True
        )
        errors = [values[given:] - solved[:k, 0] @ solved[:k, 1:] for k in counts]
        left = [np.maximum(prior - (solved[:k, 1:] ** 2).sum(0), 1e-12 * prior) for k in counts]
        results.append([np.ravel(errors) ** 2, np.ravel(left)])
    return np.array(results)


def _scatter(
    anomalies: Floats, target: Floats, weight: float, rounds: int = _MOST_ROUNDS
) -> Floats:
    gaps = np.isnan(anomalies)
    if not gaps.any():
        return anomalies.T @ anomalies / len(anomalies)
    patterns = list(_patterns(gaps))
    size = len(target)
    work = size**3 + sum(min(len(missing), len(present)) ** 3 for _, missing, present in patterns)
    # Calls and indexing cost more than the arithmetic of a small pattern.
    work += 10**6 * len(patterns)
    scatter = target
    for _ in steps(range(int(np.clip(_WORK / work, 1, rounds))), "filling gaps"):
        estimate = weight * target + (1 - weight) * scatter
        scatter = _expected_scatter(anomalies, patterns, estimate)
    return scatter


def _patterns(gaps: Flags) -> Iterator[_Pattern]:
    groups: dict[bytes, list[int]] = {}
    for time, row in enumerate(gaps):
        groups.setdefault(row.tobytes(), []).append(time)
    for times in groups.values():
        yield as_indices(times), np.flatnonzero(gaps[times[0]]), np.flatnonzero(~gaps[times[0]])


def _expected_scatter(anomalies: Floats, patterns: list[_Pattern], covariance: Floats) -> Floats:
    """The mean of x x' over the times, given what was read and this covariance.

    Each time inverts only the smaller side: the precision of its gaps, or the covariance of its
    readings.
    """
    precision = _inverse(covariance)
    filled = np.nan_to_num(anomalies)
    pulls = filled @ precision
    spread, explained = np.zeros_like(covariance), np.zeros_like(covariance)
    sparse_times = 0
    for times, missing, present in patterns:
        if len(missing) > len(present):
            inverse = _inverse(covariance[np.ix_(present, present)])
            filled[times] = filled[np.ix_(times, present)] @ inverse @ covariance[present]
            explained[np.ix_(present, present)] += len(times) * inverse
            sparse_times += len(times)
        elif len(missing):
            inverse = _inverse(precision[np.ix_(missing, missing)])
            filled[np.ix_(times, missing)] = -pulls[np.ix_(times, missing)] @ inverse
            spread[np.ix_(missing, missing)] += len(times) * inverse
    if sparse_times:
        spread += sparse_times * covariance - covariance @ explained @ covariance
    return (filled.T @ filled + spread) / len(filled)


def _inverse(matrix: Floats) -> Floats:
    lower, _ = lapack.dpotri(robust_cholesky(matrix), lower=True, overwrite_c=True)
    return lower + np.tril(lower, -1).T
