"""What all parts of one search share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nsr_planner.arrays import Floats, Indices, as_indices
from nsr_planner.objectives.compiled import CompiledObjective
from nsr_planner.objectives.gather import block
from nsr_planner.problem import ROUNDING, Problem
from nsr_planner.solvers.limits import Limits
from nsr_planner.solvers.search.path import FORBIDDEN


class Tour(NamedTuple):
    """A route for each sortie, and the share of its budget that each spends."""

    routes: list[Indices]
    value: float
    spent: list[float]

    @property
    def sites(self) -> Indices:
        return np.concatenate(self.routes)


class Task(NamedTuple):
    """The problems, one for each sortie, share their objective and visited and required sites."""

    problems: Sequence[Problem]
    objective: CompiledObjective
    candidates: Indices
    limits: Limits
    unit: float  # a typical stop's worth

    def rank(self, tour: Tour) -> tuple[bool, int, int]:
        """Larger is better: it fits, its value, and then less energy.

        Rounded, off the halves, so that a change of units cannot reorder equal tours.
        """
        fits = max(tour.spent) <= 1 + ROUNDING
        value = round(tour.value / self.unit * 1e7 + 0.013) if fits else 0
        spent = sum(tour.spent) if fits else sum(max(share, 1) for share in tour.spent)
        return fits, value, -round(min(spent, 1e6) * 1e9 + 0.013)


def robots_of(problems: Sequence[Problem]) -> tuple[list[Problem], Indices]:
    """The distinct problems, and which of them each one is."""
    distinct = list(dict.fromkeys(problems))
    return distinct, as_indices(distinct.index(problem) for problem in problems)


def scaled_legs(problems: Sequence[Problem], nodes: Indices) -> Floats:
    """Each one's legs between these sites, the last of them -1 for the depot, as routes want."""
    out = np.empty((len(problems), len(nodes), len(nodes)))
    for legs, problem in zip(out, problems, strict=True):
        block(problem.legs, nodes + 1, nodes + 1, legs)
        legs += np.append(problem.visit_costs[nodes[:-1]], 0)
        legs /= problem.budget
    return np.minimum(out, FORBIDDEN, out=out)


def transposed(out: Floats) -> Floats:
    return np.ascontiguousarray(out.transpose(0, 2, 1))
