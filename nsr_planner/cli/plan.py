"""`nsr plan`: one tour from files."""

import argparse
import json
import math
import os
import re
import sys
import warnings
from functools import partial
from typing import Any

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.cli.export_options import add_export_options, as_flown, check_export
from nsr_planner.cli.field_options import add_field_options, refuse_overwriting
from nsr_planner.cli.place_options import add_place_options
from nsr_planner.cli.robot_options import (
    Setup,
    add_robot_options,
    add_solver_options,
    load_setup,
    warn_of_unreachable,
)
from nsr_planner.cli.values import Once, non_negative, warn_of_idle
from nsr_planner.errors import InputError, InputWarning
from nsr_planner.field.field import Field
from nsr_planner.field.places import check_origin
from nsr_planner.formats.exports import export_route, frame_for
from nsr_planner.formats.fences import read_placed
from nsr_planner.formats.geotiff import read_terrain
from nsr_planner.formats.matrices import read_travel_matrix
from nsr_planner.formats.visited import read_visited
from nsr_planner.planning import plan_route
from nsr_planner.route_plan import RoutePlan
from nsr_planner.solvers.limits import Progress
from nsr_planner.solvers.names import USM_RULES
from nsr_planner.solvers.paper import PaperOptions
from nsr_planner.solvers.warm_up import warm_up
from nsr_planner.travel.terrain import Terrain

_PLAIN_FIELDS = (
    *("budget", "solve_seconds", "algorithm", "stopped_by", "iterations"),
    *("objective_calls", "routing_calls", "evaluator_theta"),
)
# What each algorithm has no use for. The search runs Algorithm 1 too, for one of its starts.
_IDLE = {
    "search": (),
    "paper": ("iterations",),
    "rmax": ("iterations", "k", "usm", "theta", "seed"),
    "rand": ("iterations", "k", "usm", "theta"),
    "exact": ("iterations", "k", "usm", "theta", "seed", "skip", "time_limit"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_field_options(parser)
    add_robot_options(parser)
    add = add_place_options(parser).add_argument
    add("--terrain", action=Once, metavar="FILE", help="a GeoTIFF of the ground's height")
    add(
        "--max-slope",
        type=non_negative,
        metavar="DEGREES",
        help="the steepest terrain that a rover may drive on (default: no limit)",
    )
    add = parser.add_argument_group("the problem").add_argument
    add(
        "--budget",
        type=non_negative,
        metavar="N",
        help="energy to spend (default: the robot file's full battery less its reserve)",
    )
    add(
        "--travel-matrix", metavar="FILE", help="leg energies, depot first, in place of the robot's"
    )
    add(
        "--visited",
        action="append",
        default=[],
        metavar="IDS",
        help="PoIs that are done already, with commas between, or a file of them",
    )
    add(
        "--must-visit",
        action="append",
        default=[],
        metavar="IDS",
        help="PoIs that the tour must include",
    )
    add = add_solver_options(parser).add_argument
    add(
        "--time-limit",
        type=non_negative,
        metavar="SECONDS",
        help="default 1 for search, and none for the others",
    )
    add = parser.add_argument_group("the paper's variants").add_argument
    add(
        "--k", type=int, metavar="N", help="rounds (default: the square root of the number of PoIs)"
    )
    add("--theta", type=non_negative, metavar="N", help=f"default {PaperOptions.theta}")
    add("--overrun", action="store_true", help="let the paper algorithm spend (1 + theta) budgets")
    add("--usm", choices=USM_RULES, help=f"default {PaperOptions.usm}")
    add(
        "--skip",
        action="store_true",
        default=None,
        help="pass over a PoI that does not fit, where the paper stops",
    )
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", metavar="FILE", help="draw the PoIs, the tour and the remaining uncertainty")
    add_export_options(parser)


def run(args: argparse.Namespace) -> None:
    variants = {name: vars(args)[name] for name in ("k", "theta", "overrun", "usm", "skip")}
    options = PaperOptions(**{name: value for name, value in variants.items() if value is not None})
    refuse_overwriting(args, args.plot, *args.export)
    if args.plot:
        from nsr_planner.plots.figures import picture_format

        picture_format(args.plot)
    setup = load_setup(args)
    settings, field, budget = setup.settings, setup.field, _budget(args, setup)
    check_export(args, field.frame)
    if args.origin and (args.export or setup.fence or args.terrain):
        check_origin(field, "--origin")
    flown = as_flown(args, settings, field, setup.depot)
    matrix = _travel_matrix(args, setup)
    # Before the clock starts. The first time, this compiles.
    warm_up([settings.objective], [settings.algorithm], on_slow=_say_compiling)
    plan = plan_route(
        field,
        flown.robot,
        budget=budget,
        depot=_depot(args, setup),
        end=args.end,
        grid=setup.grid,
        fence=setup.fence,
        terrain=_terrain(args, field),
        altitude=flown.altitude,
        acceptance_radius=flown.acceptance_radius,
        visited=_ids(field, args.visited, "--visited"),
        must_visit=_ids(field, args.must_visit, "--must-visit"),
        travel=matrix,
        time_limit=args.time_limit,
        iterations=args.iterations,
        options=options,
        on_progress=_ProgressLine(),
    )
    _warn_of_idle_options(args, plan)
    warn_of_unreachable(plan.unreachable)
    if args.export and not plan.tour:
        _warn(f"the exported tour is empty, so a mission stays at the depot: {plan.status.meaning}")
    for path in args.export:
        export_route(path, plan, args.origin, autopilot=args.autopilot, vehicle=flown.vehicle)
    if args.plot:
        from nsr_planner.plots.tours import plot_plan

        plot_plan(args.plot, plan)
    print(json.dumps(_facts(plan), allow_nan=False) if args.json else plan)


def _warn_of_idle_options(args: argparse.Namespace, plan: RoutePlan) -> None:
    if plan.robot.objective == "reward" and not args.plot:
        sources = "covariance", "readings", "model", "kernel", "covariate", "transform"
        warn_of_idle(args, sources, "for the reward objective")
    if plan.robot.objective != "threshold" and plan.exceedance is None:
        warn_of_idle(args, ["threshold"], "without --objective threshold, readings or samples")
    # Theta is also the gap that this evaluator proves.
    used = {"theta"} if plan.robot.evaluator == "cpsat" else set()
    idle = [name for name in _IDLE[plan.algorithm] if name not in used]
    warn_of_idle(args, idle, f"with --algorithm {plan.algorithm}")
    model, relief = plan.robot.model(), plan.place.relief
    drives = not (model.flies or model.floats) and relief.altitude is None
    if relief.terrain is None or not drives:
        warn_of_idle(
            args, ["max_slope"], "unless a rover drives on --terrain or an elevation column"
        )
    has_hills = relief.terrain is not None and np.ptp(plan.route[:, 2]) > 1
    if has_hills and drives and args.robot and not plan.robot.energy.wh_per_metre_climb:
        _warn("energy.wh_per_metre_climb is 0, so a slope costs only its length")


def _depot(args: argparse.Namespace, setup: Setup) -> Any:
    """At the origin, it stands at the origin's height, which an elevation column needs to know."""
    on_column = setup.field.elevations is not None and not args.terrain
    at_origin = len(args.origin or ()) == 3 and not setup.depot.any()
    return (0, 0, args.origin[2]) if on_column and at_origin else args.depot


def _terrain(args: argparse.Namespace, field: Field) -> Terrain | None:
    if not args.terrain:
        return None
    origin = frame_for(args.origin, field.frame)
    return read_placed(partial(read_terrain, args.terrain), field.frame, origin)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def _budget(args: argparse.Namespace, setup: Setup) -> float:
    if args.budget is not None:
        return float(args.budget)
    if "battery.capacity_wh" not in setup.from_file:
        raise InputError("give --budget, or a --robot file with battery.capacity_wh")
    return setup.settings.budget(1.0)


def _travel_matrix(args: argparse.Namespace, setup: Setup) -> Floats | None:
    if not args.travel_matrix:
        return None
    if args.map:
        raise InputError("--travel-matrix already gives every leg, so --map cannot be used with it")
    warn_of_idle(args, ["travel_cost", "wind"], "with --travel-matrix")
    matrix = read_travel_matrix(args.travel_matrix, setup.field.sites)
    leads_elsewhere = np.allclose(matrix[1:, 1:], matrix[1:, 1:].T) and not np.allclose(
        matrix[0], matrix[:, 0]
    )
    if leads_elsewhere and args.export and not args.end:
        _warn(
            "the travel matrix's ways back differ from its ways out, and the export returns to "
            "the depot; if they lead elsewhere, say where with --end"
        )
    matrix.flags.writeable = False  # so that the problem need not copy it
    return matrix


def _ids(field: Field, arguments: list[str], flag: str) -> list[str]:
    sites, names = field.sites, []
    for text in arguments:
        # An id may itself hold a comma.
        parts = [text] if text in sites.index else text.split(",")
        listed = [name.strip() for name in parts if name.strip()]
        is_file = os.path.lexists(text) or re.fullmatch(r"[^,]*\.[A-Za-z]{3,7}", text)
        if is_file and not set(listed) <= sites.index.keys():
            listed = read_visited(text, sites, field.frame)
        names += listed
    sites.find(names, flag)
    return list(dict.fromkeys(names))


def _say_compiling() -> None:
    print("nsr: compiling the search, once; this takes up to a minute", file=sys.stderr)


class _ProgressLine:
    """One line a second, from the second second on."""

    def __init__(self) -> None:
        self._due = 1.5

    def __call__(self, progress: Progress) -> None:
        if progress.seconds >= self._due:
            self._due = progress.seconds + 1
            done = f", {progress.iterations:,} iterations" if progress.iterations else ""
            print(
                f"nsr: {progress.seconds:.0f} s{done}, best {progress.value:.6g}",
                file=sys.stderr,
                flush=True,
            )


def _facts(plan: RoutePlan) -> dict[str, Any]:
    facts = {
        "status": plan.status.value,
        "message": plan.message,
        "tour": list(plan.ids),
        "objective": plan.robot.objective,
        "value": plan.value,
        "energy": plan.energy if math.isfinite(plan.energy) else None,
        "duration": plan.duration if math.isfinite(plan.duration) else None,
        **{name: getattr(plan, name) for name in _PLAIN_FIELDS},
        "route": plan.route[:, :2].tolist(),
        "unreachable": plan.unreachable,
    }
    if (chances := plan.exceedance) is not None:
        facts["exceedance"] = dict(
            zip(plan.field.sites.ids, chances.round(6).tolist(), strict=True)
        )
    return facts
