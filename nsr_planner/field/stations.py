"""The places that readings come from: the PoIs, and any others that a file gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nsr_planner.arrays import Floats, Indices
from nsr_planner.errors import MAX_MATRIX_SITES
from nsr_planner.field.prior import Points
from nsr_planner.sites import Sites

# A fixed sensor is read over at least this share of the whole time, and a stop on a way is not.
_LEAST_SPAN = 0.1


class Readings(NamedTuple):
    sites: Sites  # the PoIs, or the places that were read if some are no PoIs
    values: Floats  # (times, sites), with NaN for gaps
    covariates: dict[str, Floats]


class Stations:
    """Numbered as the PoIs are, and on from there."""

    def __init__(self, sites: Sites, pois: Points, covariates: Sequence[str]) -> None:
        self._sites, self._names = sites, covariates
        self._table = np.hstack([pois.positions, pois.covariates])
        self.ids = list(sites.ids)

    def add(self, points: Points, names: Sequence[str]) -> Indices:
        """The number of each point. A new place takes the name of its first."""
        numbers, loose = points.sites.copy(), np.flatnonzero(points.sites < 0)
        _, first, places = np.unique(
            points.positions[loose], axis=0, return_index=True, return_inverse=True
        )
        numbers[loose] = len(self.ids) + places.ravel()
        new = points[loose[first]]
        self._table = np.vstack([self._table, np.hstack([new.positions, new.covariates])])
        self.ids += [f"at {names[i]}" for i in loose[first]]
        return numbers

    def columns(self, numbers: Indices) -> tuple[Indices, Indices]:
        """The stations to fit to, and for each of these numbers its place among them, or -1."""
        kept = np.arange(len(self._sites))
        if numbers.max() >= len(kept):
            # A kernel is fitted to a few blocks, so a long log loses nothing by this.
            kept = np.sort(
                np.random.default_rng(0).permutation(np.unique(numbers))[:MAX_MATRIX_SITES]
            )
        columns = np.full(len(self.ids), -1)
        columns[kept] = np.arange(len(kept))
        return kept, columns[numbers]

    def readings(self, kept: Indices, values: Floats) -> Readings:
        table, sites = self._table[kept], self._sites
        if kept.max() >= len(sites):
            sites = Sites([self.ids[i] for i in kept], table[:, :3])
        return Readings(sites, values, dict(zip(self._names, table[:, 3:].T, strict=True)))


def recur(stations: Indices, times: Floats) -> bool:
    """Whether these are fixed sensors that were read again and again, and not a logger's way."""
    _, groups = np.unique(stations, return_inverse=True)
    first, last = np.full(groups.max() + 1, np.inf), np.full(groups.max() + 1, -np.inf)
    np.minimum.at(first, groups, times)
    np.maximum.at(last, groups, times)
    return bool(np.median(last - first) > _LEAST_SPAN * np.ptp(times))
