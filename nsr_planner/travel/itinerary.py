"""The tour under way: its stops, the lines between them, and how far along the robot is."""

from collections.abc import Container, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.lines import rejoined
from nsr_planner.sites import Sites


class Stop(NamedTuple):
    id: str
    position: Floats
    visit_wh: float


class Itinerary:
    """`lines[i]` leads to `stops[i]`, and the last line to the depot."""

    def __init__(self, stops: Sequence[Stop], lines: Sequence[Floats]) -> None:
        self.stops, self.lines = list(stops), list(lines)
        self.next = 0

    @property
    def ahead(self) -> list[Stop]:
        return self.stops[self.next :]

    @property
    def target(self) -> Stop | None:
        return self.stops[self.next] if self.next < len(self.stops) else None

    def advance(self, done: Container[str]) -> None:
        while self.target is not None and self.target.id in done:
            self.next += 1

    def from_here(self, position: Floats) -> "Itinerary":
        return Itinerary(
            self.ahead, [rejoined(self.lines[self.next], position), *self.lines[self.next + 1 :]]
        )


def from_paths(tour: Floats, route: Floats | None, sites: Sites | None) -> Itinerary:
    """Read a published tour back: the robot, the stops, the depot, and the route through them.

    A route that does not pass through every point is another tour's, and straight lines serve.
    """
    known = sites or Sites([], [])
    stops, free = [], np.ones(len(known), dtype=bool)
    east = known.positions[:, 0].copy()
    for point in tour[1:-1]:
        # By x alone first, which on a large field is many times faster.
        here = np.flatnonzero(abs(east - point[0]) < 1e-6)
        here = here[free[here] & (abs(known.positions[here] - point).max(axis=1) < 1e-6)]
        if len(here):
            free[here[0]] = False
            stops.append(Stop(known.ids[here[0]], point, float(known.visit_costs[here[0]])))
        else:
            stops.append(Stop("", point, 0.0))
    return Itinerary(stops, split_route(tour, route) or [np.array(leg) for leg in pairwise(tour)])


def split_route(tour: Floats, route: Floats | None) -> list[Floats] | None:
    """One line for each leg, or None if this is not the route of this tour."""
    if route is None or len(route) < 2 or not np.array_equal(route[[0, -1]], tour[[0, -1]]):
        return None
    cuts = [0]
    for point in tour[1:-1]:
        later = np.flatnonzero((route[cuts[-1] + 1 : -1] == point).all(axis=1))
        if not len(later):
            return None
        cuts.append(cuts[-1] + 1 + int(later[0]))
    return [route[first : last + 1] for first, last in pairwise([*cuts, len(route) - 1])]
