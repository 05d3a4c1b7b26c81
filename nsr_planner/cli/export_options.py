"""The options of `nsr plan` that write a tour for an autopilot, a GIS or a spreadsheet."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from nsr_planner.cli.values import non_negative, numbers, warn_of_idle
from nsr_planner.formats.exports import (
    DEFAULT_ALTITUDE,
    SUFFIXES,
    check_exportable,
    export,
    frame_for,
)
from nsr_planner.formats.missions import AUTOPILOTS, VEHICLES, Flight
from nsr_planner.travel.geo import LocalFrame

_OF_MISSIONS = ("altitude", "hold", "flight_speed", "autopilot", "vehicle")


def add_export_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("export").add_argument
    add(
        "--export",
        metavar="FILE",
        action="append",
        default=[],
        help=f"write the tour as {', '.join(SUFFIXES)}; may be repeated",
    )
    add(
        "--origin",
        type=numbers(2, 3),
        metavar="LAT,LON[,AMSL]",
        help="where x = y = z = 0 is, for PoIs in metres east and north",
    )
    add(
        "--altitude",
        type=non_negative,
        metavar="M",
        help="fly this high above each stop's z "
        f"(default: 0 if every stop is above the depot, else {DEFAULT_ALTITUDE:g})",
    )
    add(
        "--hold",
        type=non_negative,
        metavar="SECONDS",
        help="wait at each stop (default: the robot's sampling time)",
    )
    add(
        "--flight-speed",
        type=non_negative,
        metavar="M/S",
        help="ground speed to set in the mission (default: leave the autopilot's own)",
    )
    add(
        "--autopilot",
        choices=AUTOPILOTS,
        help="default: px4 for .plan, ardupilot for .waypoints",
    )
    add(
        "--vehicle",
        choices=VEHICLES,
        help="a rover has no take-off (default: as the robot file, else multirotor)",
    )


def check_export(args: argparse.Namespace, frame: LocalFrame | None) -> None:
    """Fail before planning. `frame` is that of geographic PoIs, and None for PoIs in metres."""
    frame = frame_for(args.origin, frame, "--origin")
    for path in args.export:
        check_exportable(path, frame)
    _flight(args, 0.0)
    suffixes = {Path(path).suffix.lower() for path in args.export}
    if not suffixes:
        warn_of_idle(args, ["origin"], "without --export")
    if not suffixes & {".plan", ".waypoints"}:
        warn_of_idle(args, _OF_MISSIONS, "without an --export to .plan or .waypoints")
    elif args.vehicle == "rover":
        warn_of_idle(args, ["altitude"], "for a rover")


def write_export(
    args: argparse.Namespace,
    ids: Sequence[str],
    stops: ArrayLike,
    depot: ArrayLike,
    frame: LocalFrame | None,
    route: ArrayLike | None = None,
    hold_seconds: float = 0.0,
) -> None:
    """Write every file that was asked for, if any. `hold_seconds` is the robot's sampling time."""
    frame = frame_for(args.origin, frame, "--origin")
    for path in args.export:
        export(path, ids, stops, depot, frame, route, _flight(args, hold_seconds))


def _flight(args: argparse.Namespace, hold_seconds: float) -> Flight:
    return Flight(
        autopilot=args.autopilot,
        vehicle=args.vehicle or "multirotor",
        altitude=args.altitude,
        hold_seconds=hold_seconds if args.hold is None else args.hold,
        speed=args.flight_speed,
        origin_amsl=args.origin[2] if len(args.origin or ()) == 3 else 0.0,
    )
