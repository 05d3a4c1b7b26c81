"""The height and the covariates of places between the PoIs, where nobody gave them."""

import contextlib

import numpy as np
from scipy.spatial import KDTree, QhullError

from nsr_planner.arrays import Floats
from nsr_planner.field.prior import Points


def interpolate(known: Floats, columns: Floats, places: Floats) -> Floats:
    """Linearly between the known places, and from the nearest beyond them. Heights play no part."""
    if not np.ptp(columns, axis=0).any():
        return np.tile(columns[0], (len(places), 1))
    from scipy.interpolate import LinearNDInterpolator  # Slow to load.

    values = np.full((len(places), columns.shape[1]), np.nan)
    # Places on a line make no triangles.
    with contextlib.suppress(QhullError, ValueError):
        values = LinearNDInterpolator(known[:, :2], columns)(places[:, :2])
    outside = np.isnan(values[:, 0])
    values[outside] = columns[KDTree(known[:, :2]).query(places[outside, :2])[1]]
    return values


def among(pois: Points, xy: Floats) -> Points:
    columns = np.column_stack([pois.positions[:, 2], pois.covariates])
    found = interpolate(pois.positions, columns, xy)
    return Points.at(np.column_stack([xy, found[:, 0]]), found[:, 1:])


def are_stacked(positions: Floats) -> bool:
    """Whether some lie above others, so that no one surface passes through them all."""
    return len(np.unique(positions[:, :2], axis=0)) < len(np.unique(positions, axis=0))
