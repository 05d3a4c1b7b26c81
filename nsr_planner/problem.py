"""What a solver is given, and what it returns. No metres, batteries or frames appear here."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nsr_planner.arrays import Floats, as_floats, as_indices
from nsr_planner.errors import InputError, check_matrix_size
from nsr_planner.sites import check_ids

# A tour that fits exactly must fit in any unit, whichever way its sum happens to round.
ROUNDING = 1e-12


class Status(str, Enum):
    """What kind of plan this is or, if its tour is empty, why."""

    OPTIMAL = "optimal"
    OK = "ok"
    OVER_BUDGET = "over_budget"
    NO_POIS = "no_pois"
    NO_BUDGET = "no_budget"
    NOTHING_IN_REACH = "nothing_in_reach"
    NOTHING_TO_GAIN = "nothing_to_gain"
    INFEASIBLE = "infeasible"

    def __str__(self) -> str:
        return self.value

    @property
    def meaning(self) -> str:
        return _MEANINGS[self]


_MEANINGS = {
    Status.OPTIMAL: "the best tour there is, proven",
    Status.OK: "within budget, not proven optimal",
    Status.OVER_BUDGET: "over budget, by no more than the overrun that was asked for",
    Status.NO_POIS: "there are no PoIs left to visit",
    Status.NO_BUDGET: "the budget is zero",
    Status.NOTHING_IN_REACH: "no PoI can be visited within the budget",
    Status.NOTHING_TO_GAIN: "no PoI in reach was found to add anything",
    Status.INFEASIBLE: "no way home, by any must-visit PoIs, was found within the limits",
}


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Problem:
    """Choose sites, and their order, to maximise an objective within a budget.

    Sites are numbered from 0. `travel[i + 1, j + 1]` is the energy from site i to site j, and
    row and column 0 are the depot. It may be asymmetric, and `inf` forbids a leg. `start` makes
    the tour an open path: it holds the energies from the robot to the depot and to each site.
    `visited` sites count in the objective and are not visited again; `required` ones must be.
    """

    objective: Callable[[Any], float]
    travel: Floats
    budget: float
    visit_costs: Floats
    start: Floats | None
    visited: tuple[int, ...]
    required: tuple[int, ...]
    ids: tuple[str, ...]

    def __init__(
        self,
        objective: Callable[[Any], float],
        travel: ArrayLike,
        budget: float,
        visit_costs: ArrayLike | None = None,
        start: ArrayLike | None = None,
        visited: Iterable[int] = (),
        required: Iterable[int] = (),
        ids: Sequence[str] | None = None,
    ) -> None:
        matrix = _travel(travel)
        size = len(matrix) - 1
        if not callable(objective):
            raise InputError("the objective must be an Objective or a function of a set of sites")
        if (known := getattr(objective, "size", size)) != size:
            raise InputError(
                f"the objective has the wrong size: {known} sites, where the travel matrix has "
                f"{size} and the depot"
            )
        names = check_ids([str(i) for i in range(size)] if ids is None else ids, "PoI")
        if len(names) != size:
            raise InputError(f"there are {len(names)} ids for {size} sites")
        costs = np.zeros(size) if visit_costs is None else visit_costs
        done = check_sites(visited, size, "visited")
        vars(self).update(
            objective=objective,
            travel=matrix,
            budget=check_amount(budget, "the budget"),
            visit_costs=_energies(costs, (size,), "visit costs"),
            start=None if start is None else _energies(start, (size + 1,), "start energies"),
            visited=done,
            required=tuple(i for i in check_sites(required, size, "required") if i not in done),
            ids=names,
        )

    def __repr__(self) -> str:
        return f"Problem({self.size} sites, budget {self.budget:g})"

    @property
    def size(self) -> int:
        return len(self.visit_costs)

    @property
    def limit(self) -> float:
        """The budget, with room for rounding."""
        return self.budget * (1 + ROUNDING)

    @cached_property
    def legs(self) -> Floats:
        """`travel` with row 0 leaving from the start, which makes an open path a closed tour."""
        return self.travel if self.start is None else np.vstack([self.start, self.travel[1:]])

    def energy(self, tour: Sequence[int]) -> float:
        """The energy of visiting these sites in order and ending at the depot."""
        sites = as_indices(tour)
        path = np.concatenate([[0], sites + 1, [0]])
        return float(self.legs[path[:-1], path[1:]].sum() + self.visit_costs[sites].sum())


@dataclass(frozen=True)
class Plan:
    """A tour, as site numbers and as ids, without the depot. `value` is what it adds."""

    status: Status
    tour: tuple[int, ...]
    ids: tuple[str, ...]
    value: float
    energy: float
    budget: float
    algorithm: str
    solve_seconds: float
    stopped_by: str = "finished"
    iterations: int = 0
    # Only from the solvers that use an evaluator: paper, rmax and rand.
    objective_calls: int | None = None
    routing_calls: int | None = None
    evaluator_theta: float | None = None

    def __str__(self) -> str:
        return "\n".join(f"{name:<8}{text}" for name, text in self._rows().items())

    def _rows(self) -> dict[str, str]:
        return {
            "Status": f"{self.status}: {self.status.meaning}",
            "Tour": " > ".join([*self.ids, "depot"]) if self.ids else "empty",
            "Stops": str(len(self.tour)),
            "Value": f"{self.value:.6g}",
            "Energy": f"{self.energy:.6g} of {self.budget:.6g}",
            "Solver": f"{self.algorithm}, {self.solve_seconds:.3f} s ({self.stopped_by})",
        }


def check_amount(value: Any, what: str) -> float:
    """Return a finite number that is not negative, or say what is wrong with it."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {value!r}")
    if value < 0:
        raise InputError(f"{what} must not be negative, but is {float(value):g}")
    return float(value)


def check_sites(sites: Iterable[Any], size: int, what: str) -> tuple[int, ...]:
    """Return site numbers without repeats, refusing any that is no site."""
    if not isinstance(sites, Iterable):
        raise InputError(f"{what} must be a list of site numbers, not {sites!r}")
    listed = list(sites)
    # Each type is judged once, as that takes far longer than a comparison.
    whole = {it for it in set(map(type, listed)) if it is not bool and issubclass(it, Integral)}
    for site in listed:
        if type(site) not in whole or not 0 <= int(site) < size:
            raise InputError(f"{what} holds {site!r}, not a site number from 0 to {size - 1}")
    return tuple(dict.fromkeys(map(int, listed)))


def _travel(travel: Any) -> Floats:
    check_matrix_size(len(travel) - 1 if hasattr(travel, "__len__") else 0)
    # A replan shares its predecessor's matrix, which nobody can have changed.
    frozen = isinstance(travel, np.ndarray) and travel.flags.owndata and not travel.flags.writeable
    reuse = frozen and travel.dtype == np.float64 and travel.ndim == 2
    matrix = travel if reuse and not travel.diagonal().any() else as_floats(travel, "travel")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"the travel matrix must be square, depot first, not {matrix.shape}")
    if matrix.flags.writeable:
        np.fill_diagonal(matrix, 0)
    return _freeze(matrix, "the travel matrix")


def _energies(values: ArrayLike, shape: tuple[int], what: str) -> Floats:
    array = as_floats(values, what)
    if array.shape != shape:
        raise InputError(f"expected {shape[0]} {what}, not shape {array.shape}")
    return _freeze(array, f"the {what}")


def _freeze(energies: Floats, what: str) -> Floats:
    if energies.size and not energies.min() >= 0:
        place = np.argwhere(~(energies >= 0))[0]
        kind = "NaN" if np.isnan(energies[tuple(place)]) else "a negative energy"
        raise InputError(f"there is {kind} in {what}, at index {', '.join(map(str, place))}")
    energies.flags.writeable = False
    return energies
