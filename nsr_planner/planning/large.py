"""What a plan on a large field adds: the sites in reach, and those to find ways among."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nsr_planner.arrays import Floats, Indices, as_indices
from nsr_planner.compiled import one_blas_thread
from nsr_planner.errors import MAX_MATRIX_SITES, InputError
from nsr_planner.objectives.large import LargeObjective
from nsr_planner.plan_cache import PlanCache
from nsr_planner.planning.outing import Outing
from nsr_planner.planning.refining import Refining, Round
from nsr_planner.planning.shortlists import Ground
from nsr_planner.solvers.fitting import fitted
from nsr_planner.solvers.limits import Limits

# Ways round walls and fences are found among so many sites at least, and so many for each stop.
LEAST_POOL, _POOL_FOR_A_STOP = 1200, 8
# Of a pool, the share that is spread over all in reach, in case the barriers change the tour.
_ELSEWHERE = 0.4
_DRAFT_ITERATIONS = 3000
# With nothing in reach, the nearest sites still tell the solver why.
_NEAREST = 20


class Pool(NamedTuple):
    sites: Indices  # in rising order
    drafts: list[Indices]  # the tours that it was chosen round


class LargeField(NamedTuple):
    objective: LargeObjective
    positions: Floats
    weights: Floats | None
    visited: Indices
    required: Indices

    def plan(
        self,
        outings: Sequence[Outing],
        pool: Indices,
        starts: Sequence[Sequence[int]],
        limits: Limits,
        options: dict[str, Any],
    ) -> Round:
        """`options` are those of `solve`, for a sortie that has to be planned again."""
        shut_out = [outing.shut_out() for outing in dict.fromkeys(outings)]
        ground = self._ground(outings, pool, shut_out)
        tours = [as_indices(start)[~np.isin(start, self.visited)] for start in starts]
        found = self._refined(outings, ground, tours, limits, options["seed"])
        if math.isfinite(limits.seconds):
            left = max(limits.seconds - limits.elapsed(), 0.0) * (not limits.interrupted)
            options = options | {"time_limit": left}
        why = found.plans[0].stopped_by
        if limits.interrupted:
            why = "interrupted"
        elif why != "converged" and any(plan.tour for plan in found.plans):
            why = "time_limit" if limits.iterations_left != 0 else "iterations"
        plans = fitted(found.sorties, found.plans, "search", options)
        plans = [dataclasses.replace(it, iterations=limits.done, stopped_by=why) for it in plans]
        return found._replace(plans=plans)

    def pool(self, outings: Sequence[Outing], seed: int) -> Pool:
        """Ways between all pairs take too long. These lie round tours that ignore barriers."""
        everywhere, robots = np.arange(len(self.positions)), dict.fromkeys(outings)
        free = {outing: outing.unhindered() for outing in robots}
        for outing in free.values():
            outing.open(everywhere, PlanCache())
        drafted = [free[outing] for outing in outings]
        barred = [np.where(outing.is_clear(self.positions), 0, np.inf) for outing in robots]
        ground, limits = (
            self._ground(drafted, everywhere, barred),
            Limits(iterations=_DRAFT_ITERATIONS),
        )
        with one_blas_thread():
            tours = self._refined(
                drafted, ground, [everywhere[:0]] * len(drafted), limits, seed
            ).tours
        stops = np.concatenate([self.required, *tours])
        count = min(max(LEAST_POOL, _POOL_FOR_A_STOP * len(stops)), MAX_MATRIX_SITES) - len(stops)
        lines = [it.line_through(tour) for it, tour in zip(drafted, tours, strict=True)]
        near = (
            ground.around(lines, count, np.random.default_rng(seed), _ELSEWHERE)
            if count > 0
            else stops
        )
        return Pool(np.union1d(near, stops), tours)

    def _ground(self, outings: Sequence[Outing], pool: Indices, penalties: list[Floats]) -> Ground:
        """There is a penalty for each robot, which is infinite at the sites that it must leave."""
        left = np.setdiff1d(pool, np.append(self.visited, self.required), assume_unique=True)
        pairs = zip(dict.fromkeys(outings), penalties, strict=True)
        strain = np.min([outing.strain() + penalty for outing, penalty in pairs], axis=0)[left]
        sites = left[strain <= 1 + 1e-9]
        if not len(sites):
            sites = left[np.argsort(strain, kind="stable")[:_NEAREST]]
        merits = self.objective.merits() / outings[0].stop_costs(sites)
        return Ground(self.positions, sites, merits, self.weights)

    def _refined(
        self,
        outings: Sequence[Outing],
        ground: Ground,
        tours: list[Indices],
        limits: Limits,
        seed: int,
    ) -> Round:
        for sites, what in ((self.required, "must be visited"), (self.visited, "are done already")):
            if len(sites) > MAX_MATRIX_SITES:
                raise InputError(
                    f"{len(sites):,} PoIs {what}, more than the limit of {MAX_MATRIX_SITES:,}"
                )
        refining = Refining(self.objective, outings, ground, self.visited, self.required)
        try:
            return refining.run(limits, seed, tours)
        except np.linalg.LinAlgError:
            raise InputError("the model's covariance is indefinite; fit it again") from None
