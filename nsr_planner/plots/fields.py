"""Drawing values at scattered sites as a map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from nsr_planner.arrays import Floats
from nsr_planner.sites import Sites

_PIXELS = 500


def draw_field(
    axes: Axes,
    sites: Sites,
    values: ArrayLike,
    *,
    limits: tuple[float, float] | None = None,
    cmap: str = "viridis",
    sampled: ArrayLike = (),
) -> ScalarMappable:
    """Colour the ground near each site by its value, and return the mappable for a colour bar.

    Nothing is interpolated, and NaN stays blank. Give maps the same `limits` to compare them.
    The sites with the indices `sampled` are ringed.
    """
    xy, numbers = sites.positions[:, :2], np.asarray(values, dtype=float)
    norm = Normalize(*(limits or _limits(numbers)))
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.locator_params(nbins=5)
    if not len(sites):
        return ScalarMappable(norm, cmap)
    nearest, extent = _nearest_site(xy)
    image = axes.imshow(
        np.append(numbers, np.nan)[nearest],
        extent=extent,
        origin="lower",
        interpolation="nearest",
        cmap=cmap,
        norm=norm,
    )
    size = float(np.clip(400 / len(sites), 0.3, 8))
    axes.scatter(xy[:, 0], xy[:, 1], s=size, color="black", alpha=0.5, linewidths=0)
    rings = xy[np.asarray(sampled, dtype=int)]
    size = float(np.clip(1500 / max(len(rings), 1), 6, 36))
    axes.scatter(rings[:, 0], rings[:, 1], s=size, color="white", edgecolors="black", zorder=3)
    return image


def _limits(values: Floats) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    margin = 0.0 if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 0.5
    return low - margin, high + margin


def _nearest_site(xy: Floats) -> tuple[np.ndarray, tuple[float, float, float, float]]:
    """Each pixel's nearest site, or the number of sites where none is near; and the extent."""
    distinct = np.unique(xy, axis=0)
    reach = 1.0
    if len(distinct) > 1:
        gaps = KDTree(distinct).query(distinct, k=2)[0][:, 1]
        # On a grid this just closes the gaps, which leaves its holes open. Scatter needs more.
        typical, wide = np.quantile(gaps, [0.5, 0.9])
        reach = max(0.72 * wide + 2 * (wide - typical), np.ptp(xy, axis=0).max() / 150)
    low, high = xy.min(axis=0) - reach, xy.max(axis=0) + reach
    counts = np.ceil(_PIXELS * (high - low) / (high - low).max()).astype(int)
    x, y = (low[i] + (np.arange(counts[i]) + 0.5) * (high - low)[i] / counts[i] for i in (0, 1))
    pixels = np.stack(np.meshgrid(x, y), axis=-1)
    nearest = KDTree(xy).query(pixels, distance_upper_bound=reach)[1]
    return nearest, (low[0], high[0], low[1], high[1])
