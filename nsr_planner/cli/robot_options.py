"""The options that describe a robot and its solver, shared by `nsr plan` and `nsr simulate`."""

import argparse
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

from nsr_planner.arrays import Floats
from nsr_planner.cli.field_options import load_field
from nsr_planner.cli.place_options import load_place
from nsr_planner.cli.values import non_negative, number, numbers
from nsr_planner.errors import InputError, InputWarning, name_some
from nsr_planner.field.field import Field
from nsr_planner.formats.georeference import FenceFiles
from nsr_planner.formats.robot_file import read_parameters, robot_from
from nsr_planner.parameters import MissionSettings
from nsr_planner.settings import updated
from nsr_planner.solvers.names import ALGORITHMS, EVALUATORS, OBJECTIVES
from nsr_planner.surroundings import locate_depot
from nsr_planner.travel.grid import Grid

if TYPE_CHECKING:
    from nsr_planner.travel.fence import Fence

_FLAGS = {
    "travel_cost": "energy.wh_per_metre",
    "margin": "fence_margin",
    **{name: name for name in ("wind", "robot_radius", "unknown_is_free")},
    **{name: name for name in ("max_duration", "max_slope")},
    **{name: name for name in ("objective", "algorithm", "evaluator", "seed")},
    **{name: name for name in ("threshold", "refit_kernel")},
}


class Setup(NamedTuple):
    settings: MissionSettings
    from_file: dict[str, Any]
    field: Field
    depot: Floats  # in the field's metres
    grid: Grid | None
    fence: "Fence | None"


def add_robot_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the robot").add_argument
    add("--robot", metavar="FILE", help="a robot file, as the node takes; flags override it")
    add(
        "--travel-cost",
        type=non_negative,
        metavar="N",
        help="energy for each metre (default 1, or the robot file's)",
    )
    add(
        "--wind",
        type=numbers(2),
        metavar="X,Y",
        help="where the air moves to, in m/s, or a boat's water",
    )
    add(
        "--max-duration",
        type=non_negative,
        metavar="SECONDS",
        help="the longest that the tour may take, beside its budget",
    )


def add_solver_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("the solver")
    add = group.add_argument
    add("--objective", choices=OBJECTIVES, help="what to maximise (default mi)")
    add(
        "--threshold",
        type=number,
        metavar="VALUE",
        help="the limit that the objective threshold finds the exceedance of",
    )
    add("--algorithm", choices=ALGORITHMS, help="default search")
    add(
        "--evaluator",
        choices=EVALUATORS,
        help="routes the sets of paper, rmax and rand (default ortools)",
    )
    add(
        "--iterations",
        type=int,
        metavar="N",
        help="stop the search after N; with a seed, it repeats exactly",
    )
    add("--seed", type=int, metavar="N", help="default 0")
    return group


def load_setup(args: argparse.Namespace, first: Setup | None = None) -> Setup:
    """`first` is that of another robot of the same fleet, whose field is this one's too."""
    from_file = read_parameters(args.robot) if args.robot else {}
    given = {flag: value for flag, value in vars(args).items() if value is not None}
    flags = {name: given[flag] for flag, name in _FLAGS.items() if flag in given}
    defaults: dict[str, Any] = {} if args.robot else {"energy.wh_per_metre": 1.0}
    if getattr(args, "target_error", None) and "objective" not in from_file:
        defaults["objective"] = "variance"
    if first is not None:
        # A robot file that is silent on what the fleet is after goes along with it.
        shared = {name: vars(first.settings)[name] for name in ("objective", "threshold")}
        shared |= {f"kernel.{key}": value for key, value in vars(first.settings.kernel).items()}
        defaults |= {name: value for name, value in shared.items() if name not in from_file}
    settings = robot_from(args.robot, from_file, defaults | flags)
    _refuse_idle_flags(args, settings)
    if settings.kernel.type and not (args.covariance or args.readings or args.model):
        kernel = vars(settings.kernel) | {"kernel": settings.kernel.type}
        args = argparse.Namespace(**vars(args) | kernel | given)
    guesses = settings.refit_kernel and "refit_kernel" in args
    needs_covariance = settings.objective != "reward" and not guesses
    field = first.field if first else load_field(args, args.depot, needs_covariance)
    fence_files = updated(FenceFiles(), from_file)
    grid, fence = load_place(args, field, settings.unknown_is_free, fence_files)
    grid = first.grid if first else grid
    told = "energy.speed" in from_file or getattr(args, "flight_speed", None)
    if settings.max_duration and not (told or settings.model().knows_its_speed):
        message = "the limit on time rests on a speed of 1 m/s; give energy.speed in a robot file"
        warnings.warn(message, InputWarning, stacklevel=2)
    return Setup(settings, from_file, field, locate_depot(field, settings, args.depot), grid, fence)


def warn_of_unreachable(reasons: dict[str, str]) -> None:
    for why in dict.fromkeys(reasons.values()):
        names = name_some((name for name, reason in reasons.items() if reason == why), most=50)
        warnings.warn(f"left out PoIs that are {why}: {names}", InputWarning, stacklevel=2)


def _refuse_idle_flags(args: argparse.Namespace, settings: MissionSettings) -> None:
    model = settings.model()
    if args.wind and not (model.flies or model.floats):
        raise InputError("--wind needs --robot with an aerial robot's file, or a boat's")
    if args.travel_cost is not None and "wh_per_metre" not in model.keys:
        raise InputError("--travel-cost is for a ground robot; this one has its cruise power")
    if args.max_duration == 0:
        raise InputError("--max-duration must be above 0")
