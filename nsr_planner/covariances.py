"""A covariance as a matrix, or as something that works out only the entries that are asked for."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from nsr_planner.arrays import Floats, Indices
from nsr_planner.errors import check_matrix_size

# Over more sites than this, a kernel or a model is never written out as a matrix.
MOST_WRITTEN_OUT = 1000


class LazyCovariance(ABC):
    """Positive definite. `np.asarray` writes it out, where that is within the limit."""

    places: Floats  # of the sites, in length scales
    reach: float  # in length scales: sites further apart say nothing of each other
    regularised: bool  # noise was added, as there was none

    @abstractmethod
    def block(self, rows: Indices, columns: Indices) -> Floats: ...

    @abstractmethod
    def diagonal(self) -> Floats: ...

    def __len__(self) -> int:
        return len(self.places)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        check_matrix_size(len(self))
        return np.asarray(self.block(np.arange(len(self)), np.arange(len(self))), dtype)

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]


Covariance = Floats | LazyCovariance


def entries(covariance: Covariance, rows: Indices, columns: Indices) -> Floats:
    if isinstance(covariance, LazyCovariance):
        return covariance.block(rows, columns)
    return covariance[np.ix_(rows, columns)]


def in_chunks(count: int, height: int) -> list[Indices]:
    """The numbers below `count`, in runs that make a modest block with `height` rows."""
    step = max(500_000 // max(height, 1), 256)
    return [np.arange(first, min(first + step, count)) for first in range(0, count, step)]
