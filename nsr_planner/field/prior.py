"""What is known of a field before it is sampled: a mean and a covariance, at PoIs or anywhere."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from nsr_planner.arrays import Flags, Floats, Indices
from nsr_planner.field.drift import Drift
from nsr_planner.field.kernels import Kernel
from nsr_planner.sites import Sites


@dataclass(frozen=True, eq=False)
class Points:
    positions: Floats  # (n, 3) metres
    covariates: Floats  # a column for each
    sites: Indices  # which PoI each is, or -1

    @classmethod
    def at(cls, positions: Floats, covariates: Floats | None = None) -> "Points":
        """Places that are no PoIs."""
        columns = np.empty((len(positions), 0)) if covariates is None else covariates
        return cls(positions, columns, np.full(len(positions), -1))

    @classmethod
    def of(cls, sites: Sites, covariates: Floats) -> "Points":
        return cls(sites.positions, covariates, np.arange(len(sites)))

    def __len__(self) -> int:
        return len(self.sites)

    def __getitem__(self, rows: Indices | Flags | slice) -> "Points":
        return Points(self.positions[rows], self.covariates[rows], self.sites[rows])


class Prior(ABC):
    noise = 0.0  # the variance that is a reading's own, away from the PoIs
    anchors = 0  # the sites that every place is regressed on, which sets what a place costs
    continuous = True  # whether it knows of places other than the PoIs

    def mean(self, points: Points) -> Floats | None:
        """None for a level that is not known."""
        return None

    @abstractmethod
    def variance(self, points: Points) -> Floats:
        """Of a reading, noise included."""

    @abstractmethod
    def between(self, these: Points, those: Points) -> Floats:
        """The covariance of readings at different places."""

    def covariance(self, points: Points) -> Floats:
        matrix = self.between(points, points)
        np.fill_diagonal(matrix, self.variance(points))
        return matrix


class KernelPrior(Prior):
    def __init__(self, kernel: Kernel, drift: Drift | None = None) -> None:
        self.kernel, self.drift, self.noise = kernel, drift, kernel.noise

    def variance(self, points: Points) -> Floats:
        own = np.full(len(points), self.kernel.variance + self.kernel.noise)
        return own + self.drift.variance(points.covariates) if self.drift else own

    def between(self, these: Points, those: Points) -> Floats:
        matrix = self.kernel.between(these.positions, those.positions)
        if self.drift:
            matrix += self.drift.between(these.covariates, those.covariates)
        return matrix


class MatrixPrior(Prior):
    """A user's matrix over the PoIs, as it was given."""

    continuous = False

    def __init__(self, matrix: Floats, drift: Drift | None = None) -> None:
        self.matrix, self.drift = matrix, drift

    def variance(self, points: Points) -> Floats:
        own = self.matrix.diagonal()[points.sites]
        return own + self.drift.variance(points.covariates) if self.drift else own

    def between(self, these: Points, those: Points) -> Floats:
        matrix = self.matrix[np.ix_(these.sites, those.sites)]
        if self.drift:
            matrix += self.drift.between(these.covariates, those.covariates)
        return matrix
