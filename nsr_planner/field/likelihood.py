"""The restricted likelihood of a kernel (Rasmussen and Williams 2006, sections 2.7 and 5.4).

The variance, the level and the slopes of a drift have closed forms given the rest. That leaves a
point of four numbers: the logs of the mean length scale and of noise over variance, and a vector
whose length is sinh(log(anisotropy)) and whose direction is twice the angle. It is smooth through
isotropy, where an angle means nothing. Large data are cut into blocks, taken as independent.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from nsr_planner.arrays import Floats
from nsr_planner.field.kernels import LOG_SLOPES, Kernel


class Block(NamedTuple):
    squares: Floats  # for each pair of sites: dx² + dy², dx² - dy², 2 dx dy and dz²
    design: Floats  # a row for each site, and a column for each unknown of the mean
    values: Floats


class Profile(NamedTuple):
    cost: float  # the negative log likelihood, but for a constant, at the best variance
    variance: float
    gradient: Floats


class _Whitened(NamedTuple):
    distances: Floats
    correlation: Floats
    factor: Floats
    basis: Floats  # orthonormal, of the whitened design
    triangle: Floats  # from that basis to the design
    values: Floats


def squares_between(positions: Floats) -> Floats:
    x, y, *rest = (np.subtract.outer(axis, axis).ravel() for axis in positions.T)
    upward = sum((z * z for z in rest), np.zeros_like(x))
    return np.array([x * x + y * y, x * x - y * y, 2 * x * y, upward])


def kernel_at(point: Floats, kind: str, variance: float, unit: float) -> Kernel:
    """`unit` is the metres that count as 1 in the blocks."""
    length, ratio = np.exp(point[:2]).tolist()
    anisotropy = math.exp(math.asinh(math.hypot(*point[2:])))
    angle = math.degrees(math.atan2(point[3], point[2]) / 2) % 180 if anisotropy > 1 else 0.0
    longest = unit * length * math.sqrt(anisotropy)
    return Kernel(kind, longest, variance, ratio * variance, anisotropy, angle)


def profile(blocks: Sequence[Block], kind: str, point: Floats, gradient: bool = False) -> Profile:
    squares, half_log_det, count = 0.0, 0.0, 0
    # How the log determinant and the sum of squares move with the metric and with the noise.
    pulls = np.zeros((2, 5))
    for block in blocks:
        white = _whiten(block, kind, point)
        residual = white.values - white.basis @ (white.values @ white.basis)
        squares += float(residual @ residual)
        count += len(residual) - white.basis.shape[1]
        half_log_det += np.log(white.factor.diagonal()).sum()
        half_log_det += np.log(abs(white.triangle.diagonal())).sum()
        if gradient:
            pulls += _pulls(block, kind, white, residual)
    variance = max(squares / count, 1e-300)
    pull = (pulls[0] - pulls[1] / variance) / 2
    by_metric = _metric(point)[1:] @ pull[:4]
    slopes = np.insert(by_metric, 1, math.exp(point[1]) * pull[4])
    return Profile(half_log_det + count * math.log(variance) / 2, variance, slopes)


def regression(block: Block, kind: str, point: Floats) -> tuple[Floats, Floats]:
    """The coefficients of the design, and their covariance for a variance of 1."""
    white = _whiten(block, kind, point)
    inverse = np.linalg.inv(white.triangle)
    return inverse @ (white.values @ white.basis), inverse @ inverse.T


def _metric(point: Floats) -> Floats:
    """The weights of a block's squares, then their slopes against the length and the vector."""
    u, v = point[2:]
    level = math.hypot(1, u, v)
    weights = np.array([level, -u, -v, 1])
    rows = [weights, -2 * weights, [u / level, -1, 0, 0], [v / level, 0, -1, 0]]
    return math.exp(-2 * point[0]) * np.array(rows)


def _whiten(block: Block, kind: str, point: Floats) -> _Whitened:
    size = len(block.values)
    distances = np.sqrt(abs(_metric(point)[0] @ block.squares))
    correlation = Kernel(kind, 1.0).at(distances)
    matrix = correlation.reshape(size, size).copy()
    matrix.flat[:: size + 1] += math.exp(point[1])
    factor, _ = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    solved, _ = lapack.dtrtrs(factor, np.column_stack([block.design, block.values]), lower=True)
    design, values = solved[:, :-1], solved[:, -1]
    if design.shape[1] > 1:
        basis, triangle = np.linalg.qr(design)
    else:
        # The usual cases, for which a factorisation would cost more than all the rest.
        triangle = np.sqrt(design.T @ design)
        basis = design / triangle.diagonal()
    return _Whitened(distances, correlation, factor, basis, triangle, values)


def _pulls(block: Block, kind: str, white: _Whitened, residual: Floats) -> Floats:
    columns = np.column_stack([white.basis, residual])
    solved, _ = lapack.dtrtrs(white.factor, columns, lower=True, trans=1)
    basis, weights = solved[:, :-1], solved[:, -1]
    # Only its lower triangle is filled, and pairs are symmetric, so that counts twice.
    inverse, _ = lapack.dpotri(white.factor, lower=True)
    slopes = white.correlation * LOG_SLOPES[kind](white.distances)
    of_determinant = (2 * inverse.T - np.dot(basis, basis.T)).ravel() * slopes
    of_squares = np.outer(weights, weights).ravel() * slopes
    return np.array(
        [
            [*(block.squares @ of_determinant), inverse.trace() - (basis**2).sum()],
            [*(block.squares @ of_squares), weights @ weights],
        ]
    )
