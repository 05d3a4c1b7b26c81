"""A field after a survey's samples: its model refitted, its map, and where a limit is in doubt."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import stdtr

from nsr_planner.arrays import Floats, Indices, as_indices
from nsr_planner.covariances import MOST_WRITTEN_OUT, Covariance, entries
from nsr_planner.errors import InputError
from nsr_planner.field.field import Field
from nsr_planner.field.kernel_fit import fit_samples
from nsr_planner.field.kernels import Kernel
from nsr_planner.field.model import FieldModel
from nsr_planner.field.prediction import FITTED_CONFIDENCE, exceedance, predict, robust_cholesky
from nsr_planner.field.recipe import ModelCovariance, Recipe
from nsr_planner.field.transform import Transform
from nsr_planner.sites import Sites

FEWEST_TO_REFIT = 6
# Of a kernel: its kind, length scale, variance and noise.
_PARAMETERS = 4
# A field is rarely worth surveying unless it changes several times over its width.
_FIRST_GUESS = 0.2

Samples = tuple[tuple[int, float], ...]  # sites and their values


class Refit(NamedTuple):
    kernel: Kernel
    transform: Transform


@dataclass(frozen=True, eq=False)
class Belief:
    field: Field  # with its covariance
    samples: Samples = ()
    refit: Refit | None = None  # which that covariance is from

    @property
    def estimate(self) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at each site, in the samples' unit."""
        mean, deviation = self._transform.back(*self._gaussian)
        sites, values = _split(self.samples)
        mean[sites] = values
        return mean, deviation

    def exceedance(self, threshold: float) -> Floats:
        """The probability that each site is above the threshold. NaN while no level is known."""
        chances = exceedance(*self._gaussian, self._transform.limit(threshold))
        sites, values = _split(self.samples)
        chances[sites] = values > threshold
        return chances

    def doubt(self, threshold: float) -> Floats:
        """Weights that turn each site's variance into its chance of being misjudged; mean 1."""
        mean, deviation = self._gaussian
        unknown, weights = (deviation > 0) & np.isfinite(mean), np.zeros(len(mean))
        spread = deviation[unknown]
        gaps = abs(mean[unknown] - self._transform.limit(threshold)) / spread
        # Student's tails, or a model that is too sure of a place would never look there.
        weights[unknown] = stdtr(FITTED_CONFIDENCE, -gaps) / spread**2
        return weights / weights.mean() if weights.any() else np.ones(len(mean))

    @cached_property
    def _transform(self) -> Transform:
        given, values = self.field.transform or Transform(), _split(self.samples)[1]
        if (values < 0).any():
            return replace(given, non_negative=False)
        is_open = len(values) > 0 and not self.field.fixed_transform
        return replace(given, non_negative=True) if is_open else given

    @cached_property
    def _gaussian(self) -> tuple[Floats, Floats]:
        field, (sites, values) = self.field, _split(self.samples)
        assert field.covariance is not None
        # The covariance has only a remnant left where it holds an earlier sample.
        earlier = field.sites.find(field.sampled, "the field's samples")
        new = ~np.isin(sites, earlier)
        scaled = self._transform.forward(values[new])
        mean, deviation = predict(
            field.covariance, sites[new], scaled, field.mean, field.confidence
        )
        deviation[earlier] = 0.0
        return mean, deviation


def samples_at(sites: Sites, by_id: Mapping[str, float]) -> Samples:
    return tuple((sites.index[name], value) for name, value in by_id.items() if name in sites.index)


def error_left(field: Field, known: Indices) -> float:
    """The root mean square error to expect of a map from samples at these sites."""
    if field.covariance is None:
        raise InputError(
            "the error of a map needs a covariance, from a kernel, readings or a model"
        )
    if not len(field.sites):
        return 0.0
    new = np.setdiff1d(known, field.sites.find(field.sampled, "the field's samples"))
    level = None if field.mean is None else 0.0
    deviation = predict(field.covariance, new, np.zeros(len(new)), level)[1]
    return float(np.sqrt(np.average(deviation**2, weights=field.weights)))


def first_guess(field: Field) -> Kernel:
    width = float(np.ptp(field.sites.positions, axis=0).max()) if len(field.sites) else 0.0
    return Kernel("matern", _FIRST_GUESS * width or 1.0)


def modelled(field: Field, kernel: Kernel | None, refit: Refit | None = None) -> Field:
    """With the covariance to go by: the refitted one, or else the field's, or else the kernel's."""
    if refit is not None:
        covariance = _covariance(refit.kernel, field.sites)
        return replace(
            field, covariance=covariance, transform=refit.transform, confidence=FITTED_CONFIDENCE
        )
    if field.covariance is None and kernel is not None:
        return replace(field, covariance=_covariance(kernel, field.sites))
    return field


def _covariance(kernel: Kernel, sites: Sites) -> Covariance:
    if len(sites) > MOST_WRITTEN_OUT:
        return ModelCovariance(Recipe(FieldModel(kernel)), sites)
    return kernel.covariance(sites.positions)


def is_refittable(field: Field) -> bool:
    """A kernel alone cannot stand in for a history, earlier samples or a drift."""
    return field.mean is None and not field.drift


def refitted(field: Field, kernel: Kernel | None, samples: Samples) -> Refit | None:
    """A kernel for the samples, unless the field's own covariance, or `kernel`, does as well."""
    sites, values = _split(samples)
    if len(sites) < FEWEST_TO_REFIT or not is_refittable(field):
        return None
    places, before = field.sites.positions[sites], field.transform or Transform()
    choice = "log" if before.log else "none" if field.fixed_transform else "auto"
    try:
        shape, transform = fit_samples(places, values, kernel, choice)
    except InputError:
        return None  # as when every sample so far is the same
    refit = Refit(shape, before if choice == "none" else transform)
    if field.covariance is not None:
        given = entries(field.covariance, sites, sites)
    elif kernel is not None:
        given = kernel.covariance(places)
    else:
        return refit
    gain = _evidence(shape.covariance(places), transform, values) - _evidence(given, before, values)
    # Akaike's rule: each fitted parameter gains about a nat by chance alone.
    fitted = _PARAMETERS + 2 * (shape.anisotropy != 1) + (transform.log > before.log)
    return refit if gain > fitted else None


def _evidence(covariance: Floats, transform: Transform, values: Floats) -> float:
    """The log likelihood of the values' differences, since their level is not known."""
    scaled, rows = transform.forward(values), covariance[1:] - covariance[0]
    factor = robust_cholesky(rows[:, 1:] - rows[:, :1])
    white = solve_triangular(factor, scaled[1:] - scaled[0], lower=True)
    stretch = scaled.mean() * len(white) if transform.log else 0.0
    return float(-white @ white / 2 - np.log(factor.diagonal()).sum() - stretch)


def _split(samples: Samples) -> tuple[Indices, Floats]:
    return as_indices(site for site, _ in samples), np.array([value for _, value in samples])
