"""The options that describe a field, shared by the subcommands that need one."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from nsr_planner.cli.values import flag, non_negative, numbers, warn_of_idle
from nsr_planner.errors import InputError
from nsr_planner.field.kernels import KINDS, KernelSettings
from nsr_planner.formats.field_files import Field, FieldFiles, read_field
from nsr_planner.settings import rules, updated

_KERNEL_NUMBERS = ("length_scale", "variance", "noise")
_FILES = ("pois", "covariance", "readings", "model")
_OTHER_INPUTS = ("samples", "polygon", "map", "visited", "must_visit", "boundary", "keep_out")


def add_field_options(parser: argparse.ArgumentParser) -> None:
    """The PoIs, and every source of covariance."""
    group = add_readings_options(parser, required=False)
    group.add_argument("--covariance", metavar="FILE", help="a matrix, as .npy or CSV")
    group.add_argument("--model", metavar="FILE", help="a model saved by `nsr fit`")
    described = dict(rules(KernelSettings()))
    for name in _KERNEL_NUMBERS:
        rule = described[name]
        text = f"of --kernel: {rule.description.lower().rstrip('.')} (default {rule.default:g})"
        group.add_argument(flag(name), type=non_negative, metavar="N", help=text)


def add_readings_options(
    parser: argparse.ArgumentParser, required: bool
) -> argparse._ArgumentGroup:
    """The PoIs, and readings to fit a model to."""
    group = parser.add_argument_group("the field")
    group.add_argument(
        "--pois",
        required=True,
        metavar="FILE",
        help="a table of id,x,y or id,lat,lon, with optional z, cost and reward; or the points "
        "of GeoJSON, KML, GPX, a shapefile, a GeoPackage, a .plan or Nav2's YAML",
    )
    add_crs_option(group)
    group.add_argument(
        "--readings",
        required=required,
        metavar="FILE",
        help="past readings: a column for each PoI, or time,id,value, or one snapshot as id,value",
    )
    group.add_argument(
        "--value-column", metavar="TITLE", help="the column of values, where several could be"
    )
    group.add_argument(
        "--valid-range",
        type=numbers(2),
        metavar="LOW,HIGH",
        help="leave out readings outside this range",
    )
    group.add_argument(
        "--time-step",
        type=non_negative,
        metavar="SECONDS",
        help="readings this close in time count as simultaneous (default: decided from the file)",
    )
    group.add_argument(
        "--kernel",
        type=str.lower,
        choices=KINDS,
        help="take the covariance from this kernel; with --readings, the kind to fit",
    )
    return group


def add_crs_option(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--crs",
        metavar="EPSG:N",
        help="the system that x and y are in: any projected one, or EPSG:4326 for lon,lat",
    )


def field_files(args: argparse.Namespace) -> FieldFiles:
    """The options as settings, refusing those that would have no effect."""
    given = {name: value for name, value in vars(args).items() if value is not None}
    for name in set(_KERNEL_NUMBERS).intersection(given):
        if args.readings:
            raise InputError(f"{flag(name)} is fitted to --readings, so it cannot be given too")
        if not args.kernel:
            raise InputError(f"{flag(name)} needs --kernel")
    for name in ("valid_range", "time_step"):
        if name in given and not args.readings:
            raise InputError(f"{flag(name)} needs --readings")
    if not args.readings:
        warn_of_idle(args, ["value_column"], "without --readings")
    names = {
        **{name: f"{name}_file" for name in _FILES},
        **{name: f"kernel.{name}" for name in _KERNEL_NUMBERS},
        **{name: name for name in ("value_column", "valid_range", "time_step", "crs")},
        "kernel": "kernel.type",
    }
    return updated(FieldFiles(), {names[name]: given[name] for name in names if name in given})


def load_field(
    args: argparse.Namespace, depot: Sequence[float] | None = None, need_covariance: bool = True
) -> Field:
    """Geographic PoIs are centred on `depot`, which is in the user's coordinates."""
    if need_covariance and not (args.covariance or args.readings or args.model or args.kernel):
        raise InputError("the field needs one of --covariance, --readings, --model and --kernel")
    return read_field(field_files(args), depot=depot)


def refuse_overwriting(args: argparse.Namespace, *outputs: str | None) -> None:
    """A slip of the hand must not replace a season's readings with a result."""
    for name in (*_FILES, *_OTHER_INPUTS):
        given = getattr(args, name, None)
        for source in given if isinstance(given, list) else [given]:
            for output in filter(None, outputs):
                if source and _same_file(source, output):
                    raise InputError(
                        f"cannot write {output}: it is the input given as {flag(name)}"
                    )


def _same_file(one: str, other: str) -> bool:
    try:
        return Path(one).is_file() and Path(one).samefile(other)
    except OSError:
        return False
