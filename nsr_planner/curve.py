"""Putting places in the order of a Hilbert curve, on which any run of them is a compact patch."""

import numpy as np

from nsr_planner.arrays import Floats, Indices

_BITS = 12


def curve_keys(places: Floats, side: float = np.inf) -> tuple[Indices, int]:
    """Each place's distance along the curve, and the length of curve in a square of this side.

    Of three coordinates, the one that varies least is left out.
    """
    spans = np.ptp(places, axis=0)
    flat = places[:, np.sort(np.argsort(-spans.round(9), kind="stable")[:2])]
    width = float(spans.max()) * (1 + 1e-9) or 1.0
    levels = int(np.clip(np.ceil(np.log2(width / min(side, width))), 0, _BITS))
    cell = max(width, min(side, width) * 2**levels) / 2**_BITS
    x, y = np.ascontiguousarray(((flat - flat.min(axis=0)) / cell).astype(np.int32).T)
    keys = np.zeros(len(places), np.int32)
    for bit in range(_BITS - 1, -1, -1):
        right, up = (x >> bit) & 1, (y >> bit) & 1
        keys |= ((3 * right) ^ up) << (2 * bit)
        # The lower quadrants hold the same curve, turned. Masks do it without a branch.
        mirror, swap = -(right & (1 - up)), (x ^ y) & (up - 1)
        x, y = x ^ swap ^ mirror, y ^ swap ^ mirror
    return keys.astype(np.int64), 4 ** (_BITS - levels)


def along_curve(places: Floats) -> Indices:
    return np.argsort(curve_keys(places)[0], kind="stable") if len(places) else np.arange(0)


def off_centre(places: Floats, starts: Indices) -> Floats:
    """For runs of places that begin at `starts`, each one's squared distance from the middle."""
    counts = np.diff(starts, append=len(places))
    centres = np.add.reduceat(places, starts) / counts[:, None]
    steps = places - np.repeat(centres, counts, axis=0)
    return np.asarray(np.einsum("ij,ij->i", steps, steps))


def least_in_runs(values: Floats, starts: Indices) -> Indices:
    """Where the first of each run's least values is."""
    least = np.repeat(np.minimum.reduceat(values, starts), np.diff(starts, append=len(values)))
    hits = np.flatnonzero(values <= least)
    return hits[np.searchsorted(hits, starts)]


def starts_of(labels: Indices) -> Indices:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.diff(labels, prepend=labels[:1] - 1))
