"""Places, as overlapping patches on a lattice, each of which may be harder going than the rest."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from nsr_planner.arrays import Floats

# Spacings along the field's longer side, and a patch's radius in spacings.
_ACROSS, _RADIUS = 8, 0.7
# Legs between more places than this are priced between the nearest of so many.
_MOST_PLACES = 256
_SAMPLES = (np.arange(12) + 0.5) / 12
_PIXELS_PER_SPACING = 6


@dataclass(frozen=True)
class Ground:
    """Independent patches of unit variance add up to a field of about unit variance."""

    origin: tuple[float, float] = (0.0, 0.0)
    spacing: float = 1.0
    shape: tuple[int, int] = (0, 0)

    # The patches' weights at any place add up to this.
    OVERLAP = 2 * math.sqrt(math.pi) * _RADIUS

    @classmethod
    def over(cls, points: Floats) -> "Ground":
        low, extent = points[:, :2].min(axis=0), np.ptp(points[:, :2], axis=0)
        if not extent.any():
            return cls()
        spacing = float(extent.max() / _ACROSS)
        across, up = (math.ceil(side / spacing - 1e-9) + 1 for side in extent)
        return cls((float(low[0]), float(low[1])), spacing, (across, up))

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def side(self) -> float:
        return _ACROSS * self.spacing

    def serves(self, other: "Ground") -> bool:
        """Whether this covers the same field, so that what it has learned can stay."""
        if not (self.size and other.size):
            return self.size == other.size
        first = (np.array(other.origin) - self.origin) / self.spacing
        last = first + (np.array(other.shape) - 1) * other.spacing / self.spacing
        inside = (first >= -1).all() and (last <= self.shape).all()
        return bool(inside) and other.spacing > self.spacing / 2

    def crossed(self, a: Floats, b: Floats) -> Floats:
        """The metres of a straight way that fall to each patch."""
        length = math.hypot(b[0] - a[0], b[1] - a[1])
        count = min(int(2 * length / self.spacing) + 1, 4 * _ACROSS)
        points = a[:2] + ((np.arange(count) + 0.5) / count)[:, None] * (b[:2] - a[:2])
        cells = (points - self.origin) / self.spacing
        return (self._bells(cells[:, 0], 0).T @ self._bells(cells[:, 1], 1)).ravel() * (
            length / count
        )

    def widened(self, patches: Floats) -> Floats:
        """The same shape, spread over its neighbours."""
        return gaussian_filter(patches.reshape(self.shape), 1.3, mode="constant").ravel()

    def means(self, patches: Floats, a: Floats, b: Floats) -> Floats:
        """The field's mean along straight ways, whose ends broadcast against each other."""
        image = self._fine[0] @ patches.reshape(self.shape) @ self._fine[1].T
        first, last = self._pixels(a), self._pixels(b)
        if np.broadcast(first[..., 0], last[..., 0]).size <= _MOST_PLACES**2:
            return self._sampled(image, first, last)
        coarse = _PIXELS_PER_SPACING / 2
        (starts, i), (ends, j) = (
            np.unique((it.reshape(-1, 2) / coarse).round() * coarse, axis=0, return_inverse=True)
            for it in (first, last)
        )
        table = self._sampled(image, starts[:, None], ends)
        return table[i.reshape(first.shape[:-1]), j.reshape(last.shape[:-1])]

    def _pixels(self, points: Floats) -> Floats:
        return ((points[..., :2] - self.origin) / self.spacing + 2) * _PIXELS_PER_SPACING

    @staticmethod
    def _sampled(image: Floats, first: Floats, last: Floats) -> Floats:
        step, total = last - first, np.zeros(())
        for share in _SAMPLES:
            i, j = (
                (first[..., axis] + share * step[..., axis] + 0.5).clip(0, side - 1).astype(int)
                for axis, side in enumerate(image.shape)
            )
            total = total + image[i, j]
        return total / len(_SAMPLES)

    @cached_property
    def _fine(self) -> list[Floats]:
        cells = (np.arange((side + 3) * _PIXELS_PER_SPACING + 1) for side in self.shape)
        return [self._bells(it / _PIXELS_PER_SPACING - 2, axis) for axis, it in enumerate(cells)]

    def _bells(self, cells: Floats, axis: int) -> Floats:
        apart = (cells[:, None] - np.arange(self.shape[axis])) / _RADIUS
        return np.exp(-0.5 * apart**2) / math.sqrt(_RADIUS * math.sqrt(math.pi))
