"""Finding the legs in a track: from one rest, or one corner, to the next."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from nsr_planner.arrays import Flags, Floats
from nsr_planner.calibration.track import STEP, Track, runs
from nsr_planner.lines import nearest_points, quarter_turns

_SHORTEST_PART = round(10 / STEP)
_LONGEST_LEG = round(180 / STEP)


@dataclass
class Span:
    """The samples `first` to `last` of a track, both included."""

    first: int
    last: int
    from_rest: bool
    to_rest: bool
    line: Floats


def under_way(track: Track) -> Flags:
    """Moving faster than noise or a hover's wandering, and getting somewhere."""
    moving = track.valid & (track.speeds > min(0.12 * track.pace, 0.7))
    for first, last in runs(moving):
        reach = np.hypot(*np.ptp(track.points[first:last, :2], axis=0))
        if reach < 4 * _tolerance(track) or track.speeds[first:last].max() < 0.2 * track.pace:
            moving[first:last] = False
    return moving


def find_legs(track: Track, first: int, last: int, moving: Flags) -> list[Span]:
    """The legs among the samples `first` to `last`, which hold no gap."""
    legs = []
    for start, stop in runs(moving[first : last + 1]):
        start, stop = max(first, first + start - 1), min(last, first + stop)
        rests = {start: not moving[start], stop: not moving[stop]}
        rests |= dict.fromkeys(_dips(track, start, stop), True)
        for a, b in pairwise(sorted(rests)):
            rests |= dict.fromkeys(_corners(track, a, b), False)
        for a, b in pairwise(sorted(rests)):
            line = track.points[a : b + 1]
            legs.append(Span(a, b, rests[a], rests[b], line[_outline(line, _tolerance(track))]))
    return [leg for leg in legs if (leg.line[0, :2] != leg.line[1, :2]).any()]


def turn_between(before: Span, after: Span) -> float:
    """In quarter turns."""
    steps = [np.zeros(3), before.line[-1] - before.line[-2], after.line[1] - after.line[0]]
    return quarter_turns(np.cumsum(steps, axis=0))


def _tolerance(track: Track) -> float:
    """Swerves smaller than this are a leg's own wobble, which a plan does not know of."""
    return max(0.25 * track.pace, 2 * track.noise, 0.05)


def _dips(track: Track, first: int, last: int) -> list[int]:
    """Where it brakes to under half of its speed on either side, without quite stopping."""
    speeds = track.speeds[first : last + 1]
    dips, found = find_peaks(-speeds, prominence=0.25 * track.pace, distance=round(2 / STEP))
    return (first + dips[found["prominences"] > speeds[dips]]).tolist()


def _corners(track: Track, first: int, last: int) -> list[int]:
    """Cuts for a robot that does not stop, so that there are legs to compare and hold out."""
    points = track.points[first : last + 1]
    kept, cuts = _outline(points, 8 * _tolerance(track)), [0]
    for corner in zip(kept, kept[1:], kept[2:], strict=False):
        roomy = cuts[-1] + _SHORTEST_PART <= corner[1] <= len(points) - _SHORTEST_PART
        if roomy and quarter_turns(points[list(corner)]) > 0.5:
            cuts.append(corner[1])
    for a, b in pairwise([*cuts, len(points) - 1]):
        cuts += np.linspace(a, b, (b - a) // _LONGEST_LEG + 2)[1:-1].astype(int).tolist()
    return [first + cut for cut in cuts[1:]]


def _outline(points: Floats, tolerance: float) -> list[int]:
    """The points that Douglas and Peucker's simplification keeps, seen from above."""
    xy, kept, pending = points[:, :2], {0, len(points) - 1}, [(0, len(points) - 1)]
    while pending:
        a, b = pending.pop()
        off = np.hypot(*(xy[a : b + 1] - nearest_points(xy[[a, b]], xy[a : b + 1])).T)
        if off.max() > tolerance:
            kept.add(middle := a + int(off.argmax()))
            pending += [(a, middle), (middle, b)]
    return sorted(kept)
