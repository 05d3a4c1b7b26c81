"""The objectives that the command and the node select by name."""

import numpy as np

from nsr_planner.arrays import Floats, as_indices
from nsr_planner.errors import InputError
from nsr_planner.objectives.compiled import CompiledObjective
from nsr_planner.objectives.mutual_information import MutualInformation
from nsr_planner.objectives.reward import Reward
from nsr_planner.objectives.variance import Variance
from nsr_planner.problem import Plan, Problem
from nsr_planner.sites import Sites


def make_objective(
    name: str, sites: Sites, covariance: Floats | None, weights: Floats | None = None
) -> CompiledObjective:
    """`threshold` is `variance`, under weights that the caller has worked out."""
    if not len(sites):
        return Reward([])
    if name == "reward":
        if sites.rewards is None:
            raise InputError("the reward objective needs a `reward` column in the PoIs")
        return Reward(sites.rewards)
    if covariance is None:
        raise InputError(f"the {name} objective needs a covariance")
    return MutualInformation(covariance) if name == "mi" else Variance(covariance, weights)


def is_saturated(problem: Problem, plan: Plan) -> bool:
    """Whether a mutual information plan leaves energy for a further site that it does not want."""
    taken = [*problem.visited, *plan.tour]
    spare = problem.budget - plan.energy
    if not isinstance(problem.objective, MutualInformation) or spare <= 0.02 * problem.budget:
        return False
    rest = np.setdiff1d(np.arange(problem.size), taken)
    rest = rest[:: len(rest) // 500 + 1]  # a sample will do for a remark
    path = as_indices([-1, *plan.tour, -1]) + 1
    tails, heads, legs = path[:-1], path[1:], problem.legs
    through = legs[np.ix_(tails, rest + 1)] + legs[np.ix_(rest + 1, heads)].T
    detours = (through - legs[tails, heads][:, None]).min(axis=0) + problem.visit_costs[rest]
    if not taken or not (detours <= spare).any():
        return False
    # Far sites count too: if one of them would add much, it is the budget that binds.
    gains = problem.objective.gains_after(as_indices(taken), rest)
    return bool(gains.max() <= 0.25 * problem.objective(taken) / len(taken))
