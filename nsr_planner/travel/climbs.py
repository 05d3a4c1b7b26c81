"""The metres up and down on the straight line between any two points of a raster."""

import math

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.compiled import kernel, read_only

_LOOK_UPS = 2e7
# In cells. On a shorter leg, the raster shows steps that the ground does not have.
_SHORT = 3


def climbs_between(heights: Floats, cells: Floats, own: Floats) -> Floats:
    """`cells` are the points as (column, row), all within the raster, and `own` their heights."""
    samples = int(np.clip(2 * _LOOK_UPS / len(cells) ** 2, 6, 200))
    totals = np.zeros((len(cells),) * 2)
    _sum_climbs(read_only(heights), read_only(cells), read_only(own), samples, totals)
    return totals


@kernel
def _sum_climbs(heights: Floats, cells: Floats, own: Floats, samples: int, totals: Floats) -> None:
    for a in range(len(own)):
        x, y = cells[a, 0], cells[a, 1]
        for b in range(a):
            across, up = cells[b, 0] - x, cells[b, 1] - y
            length = max(abs(across), abs(up))
            count = 1 if length < _SHORT else min(samples, int(2 * length))
            total, last = 0.0, own[a]
            for i in range(1, count + 1):
                share = i / count
                height = heights[int(y + share * up), int(x + share * across)]
                height = height if i < count else own[b]
                total += 0.0 if math.isnan(height - last) else abs(height - last)
                last = height
            totals[a, b] = totals[b, a] = total
