"""The costly parts of a plan, kept from one to the next."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.errors import warn
from nsr_planner.field.belief import Belief, Refit, Samples, is_refittable
from nsr_planner.field.field import Field
from nsr_planner.objectives.base import Objective
from nsr_planner.objectives.named import make_objective
from nsr_planner.parameters import MissionSettings
from nsr_planner.sites import Sites
from nsr_planner.travel.grid import Grid
from nsr_planner.travel.network import Network, Relief
from nsr_planner.travel.roadmap import Roadmap
from nsr_planner.travel.robots import Robot

if TYPE_CHECKING:
    from nsr_planner.travel.fence import Fence
    from nsr_planner.travel.fence_roadmap import FenceRoadmap

T = TypeVar("T")


class Aim(NamedTuple):
    objective: Objective
    refit: Refit | None = None


class PlanCache:
    """Each part serves while its inputs are the same objects."""

    def __init__(self) -> None:
        self._aim = _Latest[Aim]()
        self._roadmap = _Latest[Any]()
        self._network = _Latest[Network]()

    def aim(self, field: Field, robot: MissionSettings, samples: Samples = ()) -> Aim:
        name, samples = robot.objective, samples if robot.follows_samples else ()
        source = field.sites if field.covariance is None or name == "reward" else field.covariance
        columns = tuple(it if it is None else it.tobytes() for it in (field.mean, field.weights))
        rules: tuple[object, ...] = (
            name,
            robot.kernel,
            robot.refit_kernel,
            robot.threshold,
            field.transform,
            field.drift,
        )
        rules += field.fixed_transform, field.sampled, field.confidence
        same = (source, field.sites if robot.refit_kernel else None)
        return self._aim.get(same, (rules, columns, samples), lambda: _aim(field, robot, samples))

    def network(
        self,
        sites: Sites,
        robot: MissionSettings,
        model: Robot,
        end: Floats,
        grid: Grid | None,
        fence: "Fence | None" = None,
        relief: Relief | None = None,
        clearance: float = 0.0,
    ) -> Network:
        points, relief = np.vstack([end, sites.positions])[:, :2], relief or Relief()
        rules = robot.robot_radius, robot.unknown_is_free, robot.fence_margin, clearance
        roadmap = self._roadmap.get(
            (grid, fence),
            (points.tobytes(), rules),
            lambda: make_roadmap(points, robot, grid, fence, clearance),
        )
        return self._network.get(
            (sites, roadmap),
            (model, tuple(end), relief),
            lambda: Network(model, end, sites, roadmap, relief),
        )


def _aim(field: Field, robot: MissionSettings, samples: Samples) -> Aim:
    name, sites, weights = robot.objective, field.sites, field.weights
    if name in ("mi", "reward") and weights is not None and np.ptp(weights):
        warn(f"the objective {name} has no use for the PoIs' weights; the objective variance has")
    if name == "reward" or not len(sites):
        return Aim(make_objective(name, sites, None))
    if robot.refit_kernel and not is_refittable(field) and not samples:
        warn("refit_kernel does nothing beside a history, earlier samples or covariates")
    field = robot.modelled(field, refit := robot.refit(field, samples))
    if name == "threshold" and field.covariance is not None:
        doubt = Belief(field, samples).doubt(robot.threshold)
        weights = doubt if weights is None else doubt * weights
        weights = weights if weights.any() else field.weights
    return Aim(make_objective(name, sites, field.covariance, weights), refit)


def make_roadmap(
    points: Floats,
    robot: MissionSettings,
    grid: Grid | None,
    fence: "Fence | None",
    clearance: float = 0.0,
) -> "Roadmap | FenceRoadmap | None":
    """`clearance` is kept from walls and fence alike, beyond the robot's radius."""
    radius = robot.robot_radius + clearance
    margin = radius + robot.fence_margin
    if grid is not None:
        return Roadmap(grid, points, radius, robot.unknown_is_free, fence, margin)
    if fence is None:
        return None
    from nsr_planner.travel.fence_roadmap import FenceRoadmap  # Shapely loads only when needed.

    return FenceRoadmap(fence, points[:, :2], margin)


class _Latest(Generic[T]):
    """A cache of one. Large inputs are compared by identity, and small ones by value."""

    def __init__(self) -> None:
        self._entry: tuple[tuple[Any, ...], tuple[Any, ...], T] | None = None

    def get(self, same: tuple[Any, ...], equal: tuple[Any, ...], make: Callable[[], T]) -> T:
        entry = self._entry
        if (
            entry is None
            or entry[1] != equal
            or any(a is not b for a, b in zip(entry[0], same, strict=True))
        ):
            entry = self._entry = same, equal, make()
        return entry[2]
