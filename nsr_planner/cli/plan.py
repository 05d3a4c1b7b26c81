"""`nsr plan`: one tour from files."""

import argparse
import dataclasses
import json
import math
import sys
import textwrap
import time
import warnings
from typing import Any

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.cli.export_options import add_export_options, check_export, write_export
from nsr_planner.cli.field_options import add_field_options, refuse_overwriting
from nsr_planner.cli.robot_options import (
    Setup,
    add_robot_options,
    add_solver_options,
    load_setup,
    warn_of_unreachable,
)
from nsr_planner.cli.values import non_negative
from nsr_planner.errors import InputError, InputWarning
from nsr_planner.formats.matrices import read_travel_matrix
from nsr_planner.lines import joined
from nsr_planner.objectives.advice import SATURATED
from nsr_planner.objectives.named import is_saturated, make_objective
from nsr_planner.problem import Plan, Problem, Status
from nsr_planner.solvers.limits import Progress
from nsr_planner.solvers.names import USM_RULES
from nsr_planner.solvers.paper import PaperOptions
from nsr_planner.solvers.solve import DEFAULT_TIME_LIMIT, solve
from nsr_planner.solvers.warm_up import warm_up
from nsr_planner.travel.network import Network
from nsr_planner.travel.roadmap import Roadmap

_UNITS = {
    "mi": "nats of mutual information",
    "variance": "of variance removed",
    "reward": "of reward",
}
_PLAIN_FIELDS = (
    *("budget", "solve_seconds", "algorithm", "stopped_by", "iterations"),
    *("objective_calls", "routing_calls", "evaluator_theta"),
)
# The solver always gets this share of a time limit, however long the preparation took.
_LEAST_SHARE = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_field_options(parser)
    add_robot_options(parser)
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
        help="PoIs that are done already, with commas between",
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
    add(
        "--theta",
        type=non_negative,
        default=PaperOptions.theta,
        metavar="N",
        help="default %(default)s",
    )
    add("--overrun", action="store_true", help="let the paper algorithm spend (1 + theta) budgets")
    add("--usm", choices=USM_RULES, default=PaperOptions.usm, help="default %(default)s")
    add(
        "--skip",
        action="store_true",
        help="pass over a PoI that does not fit, where the paper stops",
    )
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", metavar="FILE", help="draw the PoIs, the tour and the remaining uncertainty")
    add_export_options(parser)


def run(args: argparse.Namespace) -> None:
    options = PaperOptions(args.k, args.theta, args.overrun, args.usm, args.skip)
    refuse_overwriting(args, args.plot, *args.export)
    if args.plot:
        from nsr_planner.plots.figures import picture_format

        picture_format(args.plot)
    setup = load_setup(args)
    settings, sites, budget = setup.settings, setup.field.sites, _budget(args, setup)
    args.iterations = settings.iterations or None if args.iterations is None else args.iterations
    if args.robot and not settings.model().flies:
        args.vehicle = args.vehicle or "rover"
    check_export(args, setup.field.frame)
    matrix = _travel_matrix(args, setup)
    visited, required = (
        _find(setup, ids, flag)
        for ids, flag in ((args.visited, "--visited"), (args.must_visit, "--must-visit"))
    )
    _load_code(setup)

    started = time.perf_counter()
    objective = make_objective(settings.objective, sites, setup.field.covariance)
    network = _network(setup)
    travel = network.travel if matrix is None else matrix
    problem = Problem(
        objective, travel, budget, network.visit_costs, None, visited, required, sites.ids
    )
    plan = solve(
        problem,
        settings.algorithm,
        time_limit=_time_left(args, setup, time.perf_counter() - started),
        iterations=args.iterations,
        seed=settings.seed,
        options=options,
        evaluator=settings.evaluator,
        on_progress=_ProgressLine(),
    )
    plan = dataclasses.replace(plan, solve_seconds=time.perf_counter() - started)

    route = joined(network.lines(setup.depot, plan.tour))
    blocked = network.roadmap.unreachable if network.roadmap else {}
    unreachable = {sites.ids[site]: why for site, why in blocked.items()}
    warn_of_unreachable(unreachable)
    remarks = [network.robot.hindrance, _why_so(problem, plan, setup.depot)]
    facts = _facts(setup, plan, route, unreachable, [remark for remark in remarks if remark])
    if args.export and not plan.tour:
        warnings.warn(
            f"the exported tour is empty: {plan.status.meaning}", InputWarning, stacklevel=1
        )
    hold = settings.energy.sample_seconds
    stops = sites.positions[list(plan.tour)]
    write_export(args, plan.ids, stops, setup.depot, setup.field.frame, route, hold)
    if args.plot:
        from nsr_planner.plots.tours import plot_plan

        title = f"{len(plan.tour)} stops, {plan.value:.4g} {_UNITS[settings.objective]}\n"
        title += f"energy {plan.energy:.4g} of {budget:.4g}"
        plot_plan(args.plot, title, setup, plan.tour, visited, list(blocked), route)
    print(json.dumps(facts, allow_nan=False) if args.json else _summary(setup, plan, facts))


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
    if args.travel_cost is not None:
        warnings.warn("--travel-cost does nothing with --travel-matrix", InputWarning, stacklevel=1)
    matrix = read_travel_matrix(args.travel_matrix, setup.field.sites)
    matrix.flags.writeable = False  # so that the problem need not copy it
    return matrix


def _find(setup: Setup, arguments: list[str], flag: str) -> list[int]:
    sites = setup.field.sites
    # An id may itself hold a comma.
    split = ([text] if text in sites.index else text.split(",") for text in arguments)
    return sites.find(
        [name.strip() for names in split for name in names if name.strip()], flag
    ).tolist()


def _load_code(setup: Setup) -> None:
    """Before the clock starts. The first time, this compiles."""
    warm_up([setup.settings.objective], [setup.settings.algorithm], on_slow=_say_compiling)


def _say_compiling() -> None:
    print("nsr: compiling the search, once; this takes up to a minute", file=sys.stderr)


def _network(setup: Setup) -> Network:
    settings, sites, roadmap = setup.settings, setup.field.sites, None
    if setup.grid is not None:
        points = np.vstack([setup.depot, sites.positions])
        roadmap = Roadmap(setup.grid, points, settings.robot_radius, settings.unknown_is_free)
    return Network(settings.model(), setup.depot, sites, roadmap)


def _time_left(args: argparse.Namespace, setup: Setup, used: float) -> float | None:
    """The time limit covers the factorisation and the map too."""
    limit = args.time_limit
    if limit is None and setup.settings.algorithm == "search" and args.iterations is None:
        limit = setup.settings.time_limit if "time_limit" in setup.from_file else DEFAULT_TIME_LIMIT
        # Nobody asked for this limit, so a slow map must not leave the search with nothing.
        return float(limit if used > limit / 2 else limit - used)
    return None if limit is None else float(max(limit - used, _LEAST_SHARE * limit))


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


def _why_so(problem: Problem, plan: Plan, depot: Floats) -> str:
    if plan.status is Status.NOTHING_IN_REACH:
        alone = problem.legs[0, 1:] + problem.legs[1:, 0] + problem.visit_costs
        if math.isfinite(cheapest := np.delete(alone, problem.visited).min()):
            where = f"the depot at {depot[0]:g},{depot[1]:g}"
            return f"the cheapest round trip from {where} takes {cheapest:.4g}"
    return SATURATED if is_saturated(problem, plan) else ""


def _facts(
    setup: Setup, plan: Plan, route: Floats, unreachable: dict[str, str], remarks: list[str]
) -> dict[str, Any]:
    return {
        "status": plan.status.value,
        "message": "; ".join([plan.status.meaning, *remarks]),
        "tour": list(plan.ids),
        "objective": setup.settings.objective,
        "value": plan.value,
        "energy": plan.energy if math.isfinite(plan.energy) else None,
        **{name: getattr(plan, name) for name in _PLAIN_FIELDS},
        "route": route[:, :2].tolist(),
        "unreachable": unreachable,
    }


def _summary(setup: Setup, plan: Plan, facts: dict[str, Any]) -> str:
    rows = {
        "Status": f"{plan.status}: {facts['message']}",
        "Tour": " > ".join(["depot", *plan.ids, "depot"]) if plan.ids else "empty",
        "Stops": f"{len(plan.tour)} of {len(setup.field.sites)} PoIs",
        "Value": f"{plan.value:.6g} {_UNITS[setup.settings.objective]}",
        "Energy": f"{plan.energy:.6g} of {plan.budget:.6g}",
        "Solver": f"{plan.algorithm}, {plan.solve_seconds:.2f} s ({plan.stopped_by})",
    }
    wrapper = textwrap.TextWrapper(
        100, subsequent_indent=" " * 8, break_on_hyphens=False, break_long_words=False
    )
    return "\n".join(wrapper.fill(f"{name:<8}{text}") for name, text in rows.items())
