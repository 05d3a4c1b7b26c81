"""All that a covariance is worked out from, which is small where the matrix would be huge."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from nsr_planner.arrays import Floats, Indices, as_indices
from nsr_planner.covariances import MOST_WRITTEN_OUT, Covariance, LazyCovariance
from nsr_planner.errors import InputError, name_some
from nsr_planner.field.kernels import Kernel
from nsr_planner.field.model import FieldModel
from nsr_planner.field.posterior import Posterior, Samples
from nsr_planner.field.prior import Points
from nsr_planner.sites import Sites

# Of the variance. With less noise, neighbours on a fine grid would make any block singular.
_LEAST_NOISE = 1e-6


def _no_samples() -> Samples:
    return Samples(Points.at(np.empty((0, 3))), np.empty(0))


@dataclass(frozen=True, eq=False)
class Recipe:
    """`ids` name the rows of `covariates`, and the PoIs that the samples' numbers mean."""

    model: FieldModel
    ids: tuple[str, ...] = ()
    covariates: Floats = field(default_factory=lambda: np.empty((0, 0)))
    samples: Samples = field(default_factory=_no_samples)

    def at(self, sites: Sites) -> Covariance:
        lazy = ModelCovariance(self, sites)
        return lazy if len(sites) > MOST_WRITTEN_OUT else np.asarray(lazy)

    def equals(self, other: object) -> bool:
        return isinstance(other, Recipe) and _same(self, other)

    def points(self, sites: Sites) -> Points:
        if not self.model.drift:
            return Points.of(sites, np.empty((len(sites), 0)))
        rows = {name: row for row, name in enumerate(self.ids)}
        if missing := [name for name in sites.ids if name not in rows]:
            raise InputError(f"the model has no covariates for the PoIs {name_some(missing)}")
        return Points.of(sites, self.covariates[[rows[name] for name in sites.ids]])

    def samples_among(self, sites: Sites) -> Samples:
        points = self.samples.points
        numbers = (sites.index.get(self.ids[it], -1) if it >= 0 else -1 for it in points.sites)
        return replace(self.samples, points=replace(points, sites=as_indices(numbers)))


class ModelCovariance(LazyCovariance):
    def __init__(self, recipe: Recipe, sites: Sites) -> None:
        self.recipe, self._sites, self._points = recipe, sites, recipe.points(sites)
        model, kernel = recipe.model, recipe.model.kernel
        self.places = kernel.stretched(sites.positions) / kernel.length_scale
        self.regularised = kernel.noise < _LEAST_NOISE * kernel.variance
        is_plain = not (model.history or model.drift or len(recipe.samples))
        self.reach = _reach(self._kernel) if is_plain else math.inf

    def block(self, rows: Indices, columns: Indices) -> Floats:
        return self.posterior.between(self._points[rows], self._points[columns])

    def diagonal(self) -> Floats:
        return self._diagonal

    def adopt(self, posterior: Posterior) -> Floats | None:
        """Take over the work of a posterior of this recipe. Return its mean, if it has one."""
        mean, deviation = posterior.at(self._points)
        if not self.regularised:
            vars(self).update(posterior=posterior, _diagonal=deviation**2)
        return None if np.isnan(mean).all() else mean

    @cached_property
    def posterior(self) -> Posterior:
        model = replace(self.recipe.model, kernel=self._kernel)
        samples = self.recipe.samples_among(self._sites)
        return Posterior(model.prior(self._sites), model.transform, samples, model.confidence)

    @property
    def _kernel(self) -> Kernel:
        kernel = self.recipe.model.kernel
        return replace(kernel, noise=max(kernel.noise, _LEAST_NOISE * kernel.variance))

    @cached_property
    def _diagonal(self) -> Floats:
        return self.posterior.at(self._points)[1] ** 2

    def __getstate__(self) -> dict[str, Any]:
        """The solver's process factorises the samples for itself."""
        return {name: value for name, value in vars(self).items() if name != "posterior"}


def _reach(kernel: Kernel) -> float:
    """The less noise, the more a small covariance can tell."""
    steps = np.arange(1.0, 25, 0.5)
    felt = kernel.at(steps * kernel.length_scale) > 1e-3 * math.sqrt(kernel.noise * kernel.variance)
    return float(steps[min(felt.sum(), len(steps) - 1)])


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other)
    if one is other or type(one) is not type(other) or not hasattr(one, "__dict__"):
        return one is other or bool(one == other)
    return all(_same(value, vars(other).get(name)) for name, value in vars(one).items())
