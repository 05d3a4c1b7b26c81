"""The search for the most probable kernel. Its priors are weak, and matter only to few samples."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from nsr_planner.arrays import Floats
from nsr_planner.field.blocks import Blocking
from nsr_planner.field.kernels import Kernel
from nsr_planner.field.likelihood import Block, kernel_at, profile
from nsr_planner.progress import steps

# Noise relative to the variance. The floor keeps the covariance well conditioned.
_NOISE_RATIOS = (1e-4, 100.0)
# Log-normal priors, as a median and a deviation of the log. The length is in extents.
_LENGTH, _NOISE = (0.5, 1.2), (0.05, 1.7)
_GUESS_DEVIATION, _ANISOTROPY_DEVIATION = math.log(5), 0.8
# In nats. Taking a field for smoother than it is costs more than the opposite mistake.
_KIND_COSTS = {"exponential": 0.0, "matern": 1.5, "matern52": 2.8, "rbf": 4.5}
_ANISOTROPY_COST = 1.5
# Blocks are not as independent as they are taken to be, so among several it must gain this much
# for each value too.
_ANISOTROPY_COST_EACH = 0.01
_LEAST_ANISOTROPY = 1.15


class Found(NamedTuple):
    cost: float  # the negative log posterior, but for a constant
    kind: str
    point: Floats  # see likelihood.py

    @property
    def has_direction(self) -> bool:
        return bool(self.point[2:].any())


class Search:
    def __init__(self, cut: Blocking, guess: Kernel | None = None) -> None:
        self._cut = cut
        self._bounds = [*_bounds(cut), (-10, 10), (-10, 10)]
        self._centre = np.log([_LENGTH[0], _NOISE[0]])
        self._widths = np.array([_LENGTH[1], _NOISE[1]])
        if guess is not None:
            length = math.log(guess.length_scale / math.sqrt(guess.anisotropy) / cut.extent)
            # The extent of the samples is a clue too, and each has its say.
            votes = np.array([_LENGTH[1], _GUESS_DEVIATION]) ** -2.0
            clues = [self._centre[0], np.clip(length, *self._bounds[0])]
            self._centre[0] = np.average(clues, weights=votes)

    def isotropic(self, blocks: Sequence[Block], kind: str, start: Floats | None = None) -> Found:
        if start is None:
            start = min(
                (np.array([*pair, 0, 0]) for pair in _starts(self._cut)),
                key=lambda point: profile(blocks, kind, point).cost + self._prior(point)[0],
            )
        return self._descend(blocks, kind, start[:2])

    def best(self, blocks: Sequence[Block], kinds: Sequence[str], first: Found) -> Found:
        """Of every kind, with and without a direction, starting from an isotropic fit."""
        plain = [
            first if kind == first.kind else self.isotropic(blocks, kind, first.point)
            for kind in steps(kinds, "fitting kernels")
        ]
        stretched = [
            self._descend(blocks, found.kind, found.point)
            for found in steps(plain, "fitting directions")
        ]
        least = math.sinh(math.log(_LEAST_ANISOTROPY))
        overlapping = sum(len(block.values) for block in blocks[1:])
        price = _ANISOTROPY_COST + _ANISOTROPY_COST_EACH * overlapping
        return min(
            (*plain, *(found for found in stretched if math.hypot(*found.point[2:]) > least)),
            key=lambda it: it.cost + _KIND_COSTS[it.kind] + price * it.has_direction,
        )

    def _descend(self, blocks: Sequence[Block], kind: str, start: Floats) -> Found:
        # The optimiser's first step is as long as the gradient, and its tolerance is relative.
        scale = math.sqrt(sum(len(block.values) for block in blocks))
        costs = []

        def cost(free: Floats) -> tuple[float, Floats]:
            point = np.append(free, [0, 0])[:4]
            fit, (penalty, pull) = profile(blocks, kind, point, gradient=True), self._prior(point)
            costs.append(fit.cost + penalty)
            return (costs[-1] - costs[0]) / scale, (fit.gradient + pull)[: len(free)] / scale

        options = {"gtol": 0.1 / scale, "ftol": 1e-5, "maxfun": 40}
        bounds = self._bounds[: len(start)]
        found = scipy.optimize.minimize(
            cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return Found(costs[0] + scale * found.fun, kind, np.append(found.x, [0, 0])[:4])

    def _prior(self, point: Floats) -> tuple[float, Floats]:
        """Its negative log, and the gradient of that."""
        scores = (point[:2] - self._centre) / self._widths
        size = max(math.hypot(*point[2:]), 1e-9)
        stretch = math.asinh(size) / _ANISOTROPY_DEVIATION
        outward = stretch / _ANISOTROPY_DEVIATION / math.hypot(1, size) / size
        return (scores @ scores + stretch**2) / 2, np.append(
            scores / self._widths, outward * point[2:]
        )


def as_version_1(cut: Blocking, blocks: Sequence[Block]) -> Kernel:
    """The kernel of a history's means. Version 1 files do not hold it, so no step may change."""

    def cost(pair: Floats) -> float:
        return profile(blocks, "exponential", np.append(pair, [0, 0])).cost

    start = min(map(np.array, _starts(cut)), key=cost)
    simplex = start + np.array([[0, 0], [0.6, 0], [0, 1.2]])
    options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": 0.05, "maxfev": 80}
    found = scipy.optimize.minimize(
        cost, start, method="Nelder-Mead", bounds=_bounds(cut), options=options
    )
    point = np.append(found.x, [0, 0])
    variance = profile(blocks, "exponential", point).variance
    return kernel_at(point, "exponential", variance, cut.extent)


def _bounds(cut: Blocking) -> Floats:
    return np.log([(cut.shortest / 4, 50), _NOISE_RATIOS])


def _starts(cut: Blocking) -> list[tuple[float, float]]:
    return list(itertools.product(np.linspace(math.log(2 * cut.shortest), 0.5, 4), (-5.0, -1.5)))
