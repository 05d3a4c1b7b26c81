"""Cutting data into blocks that are small enough to fit a kernel to."""

from dataclasses import dataclass

import numpy as np

from nsr_planner.arrays import Floats, Indices
from nsr_planner.errors import InputError
from nsr_planner.field.likelihood import Block, squares_between

_EXACT_SITES = 500
_SNAPSHOT_BLOCKS, _SNAPSHOT_BLOCK_SITES = 8, 200
# A large field gets larger blocks, as its tours sample it densely enough for smoothness to matter.
_HISTORY_BLOCKS, _HISTORY_BLOCK_SITES, _HISTORY_SHARE = 64, (40, 120), 0.125

# A time, and the sites whose readings at that time make a block.
Group = tuple[int, Indices]


@dataclass(frozen=True, eq=False)
class Blocking:
    """Lengths are in units of the extent, so that a search takes the same steps in any unit."""

    groups: list[Group]
    squares: list[Floats]
    extent: float  # in metres
    shortest: float  # of the distances, but for a few

    def settling(self, design: Floats) -> "Blocking":
        """The blocks that settle every unknown of the mean, and have a value to spare."""
        unknowns = design.shape[1]
        kept = [
            i
            for i, (_, sites) in enumerate(self.groups)
            if not unknowns or len(sites) > unknowns == np.linalg.matrix_rank(design[sites])
        ]
        if not kept:
            raise InputError("cannot fit a drift: too few of the readings differ in a covariate")
        groups, squares = [self.groups[i] for i in kept], [self.squares[i] for i in kept]
        return Blocking(groups, squares, self.extent, self.shortest)

    def blocks(self, values: Floats, design: Floats) -> list[Block]:
        """From (times, sites) values, and a design with a row for each site."""
        pairs = zip(self.groups, self.squares, strict=True)
        return [Block(them, design[sites], values[time, sites]) for (time, sites), them in pairs]


def of_snapshot(positions: Floats) -> Blocking:
    random = np.random.default_rng(0)
    sites = np.arange(len(positions))
    groups = [sites]
    if len(sites) > _EXACT_SITES:
        size = _SNAPSHOT_BLOCK_SITES
        groups = [_near_and_far(positions, sites, size, random) for _ in range(_SNAPSHOT_BLOCKS)]
    return _blocking(positions, [(0, group) for group in groups])


def of_history(positions: Floats, readings: Floats) -> Blocking:
    random = np.random.default_rng(0)
    times = np.flatnonzero(np.isfinite(readings).sum(axis=1) > 1)
    size = int(np.clip(_HISTORY_SHARE * len(positions), *_HISTORY_BLOCK_SITES))
    count = _HISTORY_BLOCKS * _HISTORY_BLOCK_SITES[0] // size
    groups = []
    for time in times[np.linspace(0, len(times) - 1, count).round().astype(int)]:
        present = np.flatnonzero(np.isfinite(readings[time]))
        groups.append((time, _near_and_far(positions, present, size, random)))
    # Few times at few sites give the same block again and again, which is no further evidence.
    distinct = {(time, frozenset(sites.tolist())): (time, sites) for time, sites in groups}
    return _blocking(positions, list(distinct.values()))


def _near_and_far(
    positions: Floats, sites: Indices, size: int, random: np.random.Generator
) -> Indices:
    """Half a block of neighbours, which show the noise, and half from anywhere, for the range."""
    centre = positions[random.choice(sites)]
    order = sites[np.argsort(np.linalg.norm(positions[sites] - centre, axis=1), kind="stable")]
    return np.concatenate([order[: size // 2], random.permutation(order[size // 2 :])[: size // 2]])


def _blocking(positions: Floats, groups: list[Group]) -> Blocking:
    points = np.pad(positions, ((0, 0), (0, max(2 - positions.shape[1], 0))))
    squares = [squares_between(points[sites]) for _, sites in groups]
    distances = np.sqrt(np.concatenate([them[0] + them[3] for them in squares]))
    if not distances.any():
        raise InputError("cannot fit a kernel: the sites with readings are all in one place")
    extent = float(distances.max())
    shortest = max(float(np.quantile(distances[distances > 0], 0.002)) / extent, 1e-6)
    return Blocking(groups, [them / extent**2 for them in squares], extent, shortest)
