"""Objectives over more sites than a search can hold. It is given a shortlist of them at a time."""

from abc import abstractmethod
from collections.abc import Iterable

import numpy as np

from nsr_planner.arrays import Floats, Indices, as_indices
from nsr_planner.covariances import Covariance, LazyCovariance
from nsr_planner.errors import warn
from nsr_planner.objectives.base import Objective, Selection
from nsr_planner.objectives.compiled import CompiledObjective
from nsr_planner.objectives.function import Oracle
from nsr_planner.problem import check_sites


class LargeObjective(Objective):
    @abstractmethod
    def among(self, sites: Indices, given: Indices) -> CompiledObjective:
        """What any of `sites`, renumbered from 0, add to the whole field after `given`."""

    @abstractmethod
    def steps(self, sites: Indices) -> Floats:
        """What each of these sites adds to those before it."""

    @abstractmethod
    def merits(self) -> Floats:
        """Roughly in proportion to what each site is worth beside its neighbours."""

    def is_exact(self, count: int) -> bool:
        """Whether the value of so many sites is exact, and not an estimate."""
        return True

    def seconds_for(self, count: int) -> float:
        """Roughly what `steps` takes for so many sites."""
        return 0.0

    def __call__(self, sites: Iterable[int]) -> float:
        chosen = as_indices(check_sites(sites, self.size, "the set"))
        return float(self.steps(chosen).sum()) if len(chosen) else 0.0

    def selection(self, sites: Iterable[int] = ()) -> Selection:
        return Oracle(self.__call__, self.size).selection(sites)


def joined(sites: Indices, given: Indices) -> tuple[Indices, Indices, Indices]:
    """Both in one list, and where each is in it."""
    return np.append(sites, given), np.arange(len(sites)), len(sites) + np.arange(len(given))


def warn_if_regularised(covariance: Covariance) -> None:
    if isinstance(covariance, LazyCovariance) and covariance.regularised:
        warn("the kernel has no noise, or next to none; regularised it with 1e-06 of the variance")
