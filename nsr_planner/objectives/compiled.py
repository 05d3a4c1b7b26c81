"""Objectives that the compiled search can use.

Such an objective keeps its selection in a NamedTuple of arrays, and registers three kernels for
that type. Numba picks them by type as it compiles, so one search loop serves every objective.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from nsr_planner.arrays import Floats, Indices, as_indices
from nsr_planner.compiled import OPTIONS, kernel, overload
from nsr_planner.errors import InputError
from nsr_planner.objectives.base import Objective, Selection
from nsr_planner.problem import check_sites

State = Any


def gain(state: State, site: int) -> float:
    """What this site, which is not selected, would add."""
    raise NotImplementedError("only kernels can call this")


def add(state: State, site: int) -> None:
    raise NotImplementedError("only kernels can call this")


def drop(state: State, site: int) -> None:
    raise NotImplementedError("only kernels can call this")


def implements(generic: Callable[..., Any], state_type: type) -> Callable[[Any], Any]:
    """Register a plain function as `gain`, `add` or `drop` for one type of state."""

    def register(function: Any) -> Any:
        def choose(state: Any, site: Any) -> Any:
            return function if getattr(state, "instance_class", None) is state_type else None

        overload(generic, jit_options=OPTIONS, strict=False)(choose)
        return function

    return register


class CompiledObjective(Objective):
    @abstractmethod
    def state(self, sites: Indices | None, given: Indices) -> State:
        """An empty selection among `sites`, renumbered from 0, once `given` have been visited.

        With `sites` None it is among all sites, and nothing is given.
        """

    def selection(self, sites: Iterable[int] = ()) -> Selection:
        return _CompiledSelection(self.state(None, as_indices([])), self.size, sites)

    def gains_after(self, given: Indices, sites: Indices) -> Floats:
        """For a few sites after many, this is far quicker than a selection."""
        return _CompiledSelection(self.state(sites, given), len(sites), ()).gains(
            np.arange(len(sites))
        )


class _CompiledSelection(Selection):
    """It checks what it is given, because the kernels check nothing."""

    def __init__(self, state: State, size: int, sites: Iterable[int]) -> None:
        self._state, self._selected = state, np.zeros(size, dtype=bool)
        chosen = as_indices(check_sites(sites, size, "the selection"))
        self._selected[chosen] = True
        add_all(state, chosen)

    def gains(self, candidates: Indices) -> Floats:
        sites, gains = as_indices(candidates), np.empty(len(candidates))
        if len(sites) and not 0 <= sites.min() <= sites.max() < len(self._selected):
            check_sites(sites, len(self._selected), "the candidates")
        _read_gains(self._state, sites, gains)
        return gains

    def add(self, site: int) -> None:
        self._mark(site, True)
        add_all(self._state, as_indices([site]))

    def drop(self, site: int) -> None:
        self._mark(site, False)
        _drop(self._state, int(site))

    def _mark(self, site: int, selected: bool) -> None:
        check_sites([site], len(self._selected), "the selection")
        if self._selected[site] == selected:
            raise InputError(f"site {site} is {'already' if selected else 'not'} selected")
        self._selected[site] = selected


@kernel
def add_all(state: State, sites: Indices) -> None:
    for site in sites:
        add(state, site)


@kernel
def _drop(state: State, site: int) -> None:
    drop(state, site)


@kernel
def _read_gains(state: State, sites: Indices, gains: Floats) -> None:
    for i in range(len(sites)):
        gains[i] = gain(state, sites[i])
