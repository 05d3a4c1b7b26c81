"""Planning on a large field: first on sites from all over, then again and again near the tour.

On a fine grid most sites are near twins. A search among all of them spends its time choosing
between twins, and never gets to the shape of the tour.
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nsr_planner.arrays import Indices, as_indices
from nsr_planner.errors import MAX_MATRIX_SITES
from nsr_planner.objectives.large import LargeObjective
from nsr_planner.planning.outing import Outing, Shortlist, check_leg_count
from nsr_planner.planning.shortlists import Ground
from nsr_planner.problem import Plan
from nsr_planner.solvers.fitting import Limited
from nsr_planner.solvers.limits import Limits
from nsr_planner.solvers.search.cycles import Polish
from nsr_planner.solvers.search.greedy import GRACE_SECONDS
from nsr_planner.solvers.together import search_together

# With a tenth of a second: the shortest list, and its sites for each stop of the tour.
_SHORTEST, _COARSE, _FINE = 200, 2, 3
# Lists grow with this power of the time, up to so many times as long.
_GROWTH, _MOST_GROWTH = 0.22, 3.0
# Each robot has a matrix over the list, so many robots get a shorter one.
_MOST_LEGS, _LEAST_CHOICE = MAX_MATRIX_SITES**2, 1.4
_SECONDS_AN_ITERATION = 5e-5
# With less, the first list gets one cooling and not the whole search.
_AMPLE_SECONDS = 0.7
_FIRST = Polish(0.3, 0.03, with_rivals=True)
# Shares of the limit: for the coarse tour, and for each round after it.
_FIRST_SHARE, _ROUND_SHARE = 0.3, 0.1
# A round searches for at least this many times as long as it takes to set up.
_WORTH_A_ROUND = 2
_HOT, _COLD = 0.12, 0.01
# For whatever must follow, where the limits on a tour are only estimated.
_FITTING_SHARE = 0.15


class Round(NamedTuple):
    shortlist: Shortlist
    sorties: list[Limited]
    plans: list[Plan]  # in the shortlist's numbers

    @property
    def tours(self) -> list[Indices]:
        return [self.shortlist.sites[list(plan.tour)] for plan in self.plans]


class _Start(NamedTuple):
    shortlist: Shortlist
    sorties: list[Limited]
    plans: list[list[int]]


class Refining:
    """There is an outing for each sortie. `ground` has neither visited nor required sites."""

    def __init__(
        self,
        objective: LargeObjective,
        outings: Sequence[Outing],
        ground: Ground,
        visited: Indices,
        required: Indices,
    ) -> None:
        self._objective, self._outings, self._ground = objective, outings, ground
        self._visited, self._required = visited, required
        self._setup_seconds, self._growth = 0.0, 1.0

    def run(self, limits: Limits, seed: int, tours: Sequence[Indices]) -> Round:
        count = math.inf if limits.iterations is None else limits.iterations
        effort, rng = (
            min(count * _SECONDS_AN_ITERATION, limits.seconds),
            np.random.default_rng(seed),
        )
        self._growth = min(max(10 * effort, 1) ** _GROWTH, _MOST_GROWTH)
        best = self._coarse(limits, seed, tours)
        kept = self._objective.seconds_for(sum(map(len, best.tours)) + len(self._visited))
        if math.isfinite(limits.seconds) and not all(it.is_exact for it in best.sorties):
            kept += _FITTING_SHARE * limits.seconds
        limits = limits.part(limits.seconds - limits.elapsed() - kept, limits.iterations_left)
        if len(best.shortlist.sites) >= len(self._ground.sites):
            polish = None if effort >= _AMPLE_SECONDS else _FIRST._replace(cold=_COLD)
            return self._search(best, limits, seed, polish)
        polish = None if _FIRST_SHARE * effort >= _AMPLE_SECONDS else _FIRST
        best = self._search(best, limits.share(_FIRST_SHARE), seed, polish)
        while share := self._share(limits):
            before, after = limits.used, min(limits.used + share, 1)
            polish = Polish(_HOT * (_COLD / _HOT) ** before, _COLD * (1 - 0.6 * after))
            part = limits.share(share)
            best = self._search(self._near(best, rng), part, int(rng.integers(2**31)), polish)
            # With nothing in reach even beside the depot, no iterations would ever be used up.
            if not part.done and (math.isinf(limits.seconds) or not any(map(len, best.tours))):
                break
        return best

    def _share(self, limits: Limits) -> float:
        """Of the limits, for the next round. 0 if there is no time for one."""
        left, least = 1 - limits.used, self._setup_seconds / max(limits.seconds, 1e-9)
        if limits.expired() or left <= max(1.2 * least, 0):
            return 0.0
        return left / max(int(left / max(_ROUND_SHARE, (1 + _WORTH_A_ROUND) * least)), 1)

    def _coarse(self, limits: Limits, seed: int, tours: Sequence[Indices]) -> Round:
        """A greedy tour, on a list that is long enough to leave it a choice."""
        count = self._length(_COARSE, tours)
        while True:
            count = len(self._ground.sites) if 1.5 * count > len(self._ground.sites) else count
            listed = self._listed(self._ground.spread(min(count, MAX_MATRIX_SITES)), tours)
            found = self._search(listed, limits.part(math.inf, 0), seed, Polish(_COLD, _COLD))
            wanted = self._length(_COARSE, found.tours)
            is_late = limits.elapsed() > limits.seconds + GRACE_SECONDS / 2
            is_longest = count >= min(len(self._ground.sites), MAX_MATRIX_SITES)
            if is_late or is_longest or wanted < 1.2 * count:
                return found
            count = int(1.2 * wanted)

    def _length(self, for_each_stop: float, tours: Sequence[Indices]) -> int:
        stops = sum(map(len, tours))
        longest = max(math.sqrt(_MOST_LEGS / len(set(self._outings))), _LEAST_CHOICE * stops)
        return int(min(self._growth * max(for_each_stop * stops, _SHORTEST), longest))

    def _near(self, best: Round, rng: np.random.Generator) -> _Start:
        tours = best.tours
        lines = [it.line_through(tour) for it, tour in zip(self._outings, tours, strict=True)]
        count = self._length(_FINE, tours) - sum(map(len, tours))
        return self._listed(self._ground.around(lines, count, rng), tours)

    def _listed(self, sites: Indices, tours: Sequence[Indices]) -> _Start:
        started, kept = time.perf_counter(), np.unique(np.concatenate([self._required, *tours]))
        others = np.setdiff1d(sites, kept)
        room = min(max(MAX_MATRIX_SITES - len(kept), 0), len(others))
        sites = np.union1d(kept, others[np.linspace(0, len(others) - 1, room).astype(int)])
        check_leg_count(len(set(self._outings)), len(sites))
        objective = self._objective.among(sites, self._visited)
        required = np.searchsorted(sites, self._required)
        shortlist = Shortlist(sites, objective, as_indices([]), required)
        limited = {outing: outing.limited(shortlist) for outing in dict.fromkeys(self._outings)}
        self._setup_seconds = time.perf_counter() - started
        starts = [np.searchsorted(sites, tour).tolist() for tour in tours]
        return _Start(shortlist, [limited[outing] for outing in self._outings], starts)

    def _search(
        self, start: Round | _Start, limits: Limits, seed: int, polish: Polish | None
    ) -> Round:
        problems = [sortie.estimate for sortie in start.sorties]
        plans = search_together(problems, limits, seed, start.plans, polish)
        return Round(start.shortlist, start.sorties, plans)
