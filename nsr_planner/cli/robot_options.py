"""The options that describe a robot and its world, shared by `nsr plan` and `nsr simulate`."""

import argparse
import warnings
from typing import Any, NamedTuple

from nsr_planner.arrays import Floats
from nsr_planner.cli.field_options import load_field
from nsr_planner.cli.values import non_negative, numbers, warn_of_idle
from nsr_planner.errors import InputError, InputWarning, name_some
from nsr_planner.field.field import Field
from nsr_planner.field.places import axes
from nsr_planner.formats.nav2_map import read_map
from nsr_planner.formats.robot_file import read_parameters, robot_from
from nsr_planner.parameters import MissionSettings
from nsr_planner.planning import locate_depot
from nsr_planner.solvers.names import ALGORITHMS, EVALUATORS, OBJECTIVES
from nsr_planner.travel.grid import Grid

_FLAGS = {
    "travel_cost": "energy.wh_per_metre",
    **{name: name for name in ("wind", "robot_radius", "unknown_is_free")},
    **{name: name for name in ("objective", "algorithm", "evaluator", "seed")},
}


class Setup(NamedTuple):
    settings: MissionSettings
    from_file: dict[str, Any]
    field: Field
    depot: Floats  # in the field's metres
    grid: Grid | None


def add_robot_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the robot and its world").add_argument
    add("--robot", metavar="FILE", help="a robot file, as the node takes; flags override it")
    add(
        "--depot",
        type=numbers(2, 3),
        metavar="X,Y[,Z]",
        help="or LAT,LON if the PoIs are, or in the system of --crs (default 0,0)",
    )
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
    add("--map", metavar="FILE", help="a Nav2 map's YAML; legs go around its walls")
    add(
        "--robot-radius",
        type=non_negative,
        metavar="M",
        help="distance to keep from walls (default 0)",
    )
    add(
        "--unknown-is-free",
        action="store_true",
        default=None,
        help="drive through the map's unknown cells",
    )


def add_solver_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("the solver")
    add = group.add_argument
    add("--objective", choices=OBJECTIVES, help="what to maximise (default mi)")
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


def load_setup(args: argparse.Namespace) -> Setup:
    from_file = read_parameters(args.robot) if args.robot else {}
    flags = {
        name: vars(args)[flag] for flag, name in _FLAGS.items() if vars(args)[flag] is not None
    }
    defaults = {} if args.robot else {"energy.wh_per_metre": 1.0}
    settings = robot_from(args.robot, from_file, defaults | flags)
    _refuse_idle_flags(args, settings)
    sources = args.covariance, args.readings, args.model, args.kernel
    if settings.kernel.type and not any(sources):
        args = argparse.Namespace(
            **vars(args) | vars(settings.kernel) | {"kernel": settings.kernel.type}
        )
    field = load_field(args, args.depot, need_covariance=settings.objective != "reward")
    return Setup(
        settings,
        from_file,
        field,
        _depot(args, settings, field),
        read_map(args.map) if args.map else None,
    )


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
    if not args.map:
        warn_of_idle(args, ["robot_radius", "unknown_is_free"], "without --map")


def _depot(args: argparse.Namespace, settings: MissionSettings, field: Field) -> Floats:
    if field.frame is not None and args.depot is None:
        raise InputError(f"the PoIs have a place on Earth, so give --depot {axes(field.frame)}")
    if field.frame is not None and args.map:
        raise InputError("a map is in metres, so it needs PoIs in x,y and not in lat,lon or a CRS")
    return locate_depot(field, settings, args.depot)
