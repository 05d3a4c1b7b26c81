"""A plan on the ground: its stops as places, and the line to drive through them."""

import textwrap
from dataclasses import dataclass

from nsr_planner.arrays import Floats
from nsr_planner.field.belief import Belief
from nsr_planner.field.field import Field
from nsr_planner.lines import joined
from nsr_planner.objectives.advice import SATURATED
from nsr_planner.objectives.base import Objective
from nsr_planner.parameters import MissionSettings
from nsr_planner.problem import Plan, Problem
from nsr_planner.surroundings import Place

_UNITS = {
    "mi": "nats of mutual information",
    "variance": "of variance removed",
    "threshold": "of variance removed near the threshold",
    "reward": "of reward",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RoutePlan(Plan):
    """Places are x, y, z in the field's metres. `legs[i]` leads to stop i, and the last home."""

    legs: list[Floats]
    duration: float  # in seconds
    unreachable: dict[str, str]  # a reason for each id that the map or the fence rules out
    remarks: tuple[str, ...]  # why the tour is empty, or leaves energy unused
    name: str  # of the robot, in a fleet
    value_is_estimate: bool
    visited: tuple[int, ...]  # before any sortie of this plan
    objective: Objective
    problem: Problem | None  # None if the solver saw only shortlists of the sites
    field: Field
    robot: MissionSettings
    place: Place
    acceptance_radius: float  # that the route leaves room for

    @property
    def route(self) -> Floats:
        return joined(self.legs)

    @property
    def stops(self) -> Floats:
        return self.field.sites.positions[list(self.tour)]

    @property
    def depot(self) -> Floats:
        return self.place.depot

    @property
    def end(self) -> Floats:
        return self.place.end

    @property
    def message(self) -> str:
        return "; ".join([self.status.meaning, *self.remarks])

    @property
    def saturated(self) -> bool:
        """Whether energy is left because no further site would add information."""
        return SATURATED in self.remarks

    @property
    def exceedance(self) -> Floats | None:
        """Each site's probability of passing the threshold, as far as is known before the tour."""
        if not self.robot.has_threshold or self.field.mean is None:
            return None
        field = self.robot.modelled(self.field)
        return None if field.covariance is None else Belief(field).exceedance(self.robot.threshold)

    @property
    def unit(self) -> str:
        return _UNITS[self.robot.objective]

    @property
    def way(self) -> str:
        last = "end" if self.place.ends_elsewhere else "depot"
        return " > ".join(["depot", *self.ids, last]) if self.ids else "empty"

    def as_value(self, value: float) -> str:
        return f"{value:.6g} {self.unit}{' (an estimate)' * self.value_is_estimate}"

    def __str__(self) -> str:
        limit, speed = self.robot.max_duration, self.robot.model().speed
        rows = self._rows() | {
            "Status": f"{self.status}: {self.message}",
            "Tour": self.way,
            "Stops": f"{len(self.tour)} of {len(self.field.sites)} PoIs",
            "Value": self.as_value(self.value),
        }
        allowed = f" of {limit:g}" if limit else ""
        rows["Time"] = f"a duration of {self.duration:.0f}{allowed} s, at {speed:g} m/s"
        if (chances := self.exceedance) is not None:
            unsure = (abs(chances - 0.5) < 0.4).sum()
            rows["Limit"] = (
                f"before the tour, {(chances > 0.5).sum()} PoIs are likely above "
                f"{self.robot.threshold:g}, and {unsure} in all are in doubt (10 to 90 %)"
            )
        rows["Solver"] = rows.pop("Solver")
        return as_text(rows)


def as_text(rows: dict[str, str]) -> str:
    wrapper = textwrap.TextWrapper(
        100, subsequent_indent=" " * 8, break_on_hyphens=False, break_long_words=False
    )
    return "\n".join(wrapper.fill(f"{name:<8}{text}") for name, text in rows.items())
