"""Several sorties that were planned together."""

import math
from collections import Counter
from dataclasses import dataclass

from nsr_planner.problem import Status
from nsr_planner.route_plan import RoutePlan, as_text


@dataclass(frozen=True, repr=False)
class FleetPlan:
    """The most valuable sortie comes first. The value of each is what it adds to those before."""

    sorties: tuple[RoutePlan, ...]
    errors: tuple[float, ...] = ()  # with no battery, one, and so on, if a target was given
    target_error: float | None = None

    @property
    def tour(self) -> tuple[int, ...]:
        return tuple(site for sortie in self.sorties for site in sortie.tour)

    @property
    def value(self) -> float:
        return sum(sortie.value for sortie in self.sorties)

    @property
    def is_feasible(self) -> bool:
        return all(sortie.status is not Status.INFEASIBLE for sortie in self.sorties)

    @property
    def batteries_needed(self) -> int | None:
        """For the target error. None if it was not reached."""
        if self.target_error is None or self.errors[-1] > self.target_error or not self.is_feasible:
            return None
        return 0 if self.errors[0] <= self.target_error else len(self.errors) - 1

    @property
    def unreachable(self) -> dict[str, str]:
        """The PoIs that none of the robots has a way to."""
        first, *rest = (sortie.unreachable for sortie in self.sorties)
        return {name: why for name, why in first.items() if all(name in it for it in rest)}

    @property
    def status(self) -> Status:
        """The worst of any sortie that is flown or cannot be, or else why all are empty."""
        statuses = [sortie.status for sortie in self.sorties]
        worst = (it for it in (Status.INFEASIBLE, Status.OVER_BUDGET) if it in statuses)
        return next(worst, statuses[0])

    @property
    def message(self) -> str:
        return next(sortie.message for sortie in self.sorties if sortie.status is self.status)

    @property
    def labels(self) -> list[str]:
        """Each sortie's number, and its robot's name if it has one."""
        return [f"{number} {it.name}".strip() for number, it in enumerate(self.sorties, 1)]

    def __repr__(self) -> str:
        return f"FleetPlan({len(self.sorties)} sorties, value {self.value:.6g})"

    def __str__(self) -> str:
        first, flown = self.sorties[0], sum(bool(sortie.tour) for sortie in self.sorties)
        rows = {
            "Status": f"{self.status}: {self.message}",
            "Stops": f"{len(self.tour)} of {len(first.field.sites)} PoIs, in {flown} of "
            f"{len(self.sorties)} sorties",
            "Value": first.as_value(self.value),
            **self._answer(),
            "Solver": f"{first.algorithm}, {self.sorties[-1].solve_seconds:.3f} s "
            f"({first.stopped_by})",
        }
        tours = {str(number): self._line(it) for number, it in enumerate(self.sorties, 1)}
        return "\n\n".join([as_text(rows), self._table(), as_text(tours)])

    def _answer(self) -> dict[str, str]:
        if self.target_error is None:
            return {}
        count, target = self.batteries_needed, f"an error within {self.target_error:.4g}"
        steps = ", ".join(f"{error:.4g} with {n}" for n, error in enumerate(self.errors))
        if count is None:
            verdict = f"{target} is not reached with {len(self.errors) - 1}"
        elif not count:
            verdict = f"none, for {target}; the sortie below would only lower it further"
        else:
            verdict = f"{count} {'battery' if count == 1 else 'batteries'}, for {target}"
        robots = Counter(sortie.name for sortie in self.sorties if sortie.name)
        shares = ", ".join(f"{name}: {number}" for name, number in robots.items())
        return {"Needed": verdict + (f" ({shares})" if shares and count else ""), "Error": steps}

    def _table(self) -> str:
        lines = [("Sortie", "Stops", "Adds", "Energy", "Duration")]
        for label, it in zip(self.labels, self.sorties, strict=True):
            limit = f" of {it.robot.max_duration:g}" if it.robot.max_duration else ""
            duration = f"{it.duration:.0f}{limit} s" if math.isfinite(it.duration) else "-"
            energy = f"{it.energy:.6g} of {it.budget:.6g}"
            lines.append((label, str(len(it.tour)), f"{it.value:.6g}", energy, duration))
        widths = [max(map(len, column)) + 2 for column in zip(*lines, strict=True)]
        return "\n".join("".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def _line(self, sortie: RoutePlan) -> str:
        if not sortie.tour:
            return f"{sortie.status}: {sortie.message}"
        return sortie.way + "".join(f"; {it}" for it in sortie.remarks if it not in self.message)
