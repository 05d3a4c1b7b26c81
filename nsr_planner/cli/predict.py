"""`nsr predict`: from collected samples to a mean and a standard deviation at every PoI."""

import argparse
import sys

import numpy as np

from nsr_planner.arrays import Floats, Indices
from nsr_planner.cli.field_options import add_field_options, load_field, refuse_overwriting
from nsr_planner.errors import InputError
from nsr_planner.field.field import Field
from nsr_planner.field.model import MIN_SNAPSHOT_SITES, fit_model
from nsr_planner.field.prediction import average_repeats, predict
from nsr_planner.formats.pois import coordinate_columns
from nsr_planner.formats.samples import read_samples
from nsr_planner.formats.table import write_columns
from nsr_planner.objectives.covariance import checked_covariance
from nsr_planner.plots.fields import draw_field
from nsr_planner.plots.figures import new_figure, picture_format, save_figure
from nsr_planner.sites import Sites

# Beside a map and as tall, whatever its shape.
_BAR = (1.02, 0.0, 0.035, 1.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_field_options(parser)
    parser.add_argument("--samples", required=True, metavar="FILE", help="a table of id,value")
    parser.add_argument(
        "--sample-column", metavar="TITLE", help="the samples' values, where several could be"
    )
    parser.add_argument(
        "-o", "--out", metavar="FILE", help="write the CSV here (default: standard output)"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the mean and the standard deviation")


def run(args: argparse.Namespace) -> None:
    refuse_overwriting(args, args.out, args.plot)
    if args.plot:
        picture_format(args.plot)
    field = load_field(args, need_covariance=False)
    indices, values = read_samples(args.samples, field.sites, args.sample_column, field.frame)
    if not len(indices) and field.mean is None:
        raise InputError(f"{args.samples} has no samples, and there is no history to fall back on")
    if field.covariance is None:
        covariance = _fit_to_samples(field.sites, indices, values)
    else:
        covariance = checked_covariance(field.covariance)
    mean, deviation = predict(covariance, indices, values, field.mean)
    _write(args.out, field, mean, deviation, indices)
    if args.plot:
        _plot(args.plot, field.sites, mean, deviation, np.unique(indices))
    print(
        f"Predicted {len(mean):,} PoIs from samples at {len(np.unique(indices)):,}: "
        f"{mean.min():.4g} to {mean.max():.4g}, standard deviation up to {deviation.max():.3g}.",
        file=sys.stderr,
    )


def _fit_to_samples(sites: Sites, indices: Indices, values: Floats) -> Floats:
    sampled, means = average_repeats(indices, values, len(sites))
    if len(sampled) < MIN_SNAPSHOT_SITES:
        raise InputError(
            f"samples at {len(sampled)} PoIs are too few to fit a kernel to (it takes "
            f"{MIN_SNAPSHOT_SITES}); give one of --covariance, --readings, --model and --kernel"
        )
    snapshot = np.full(len(sites), np.nan)
    snapshot[sampled] = means
    model = fit_model(sites, snapshot)
    print(f"Kernel fitted to the samples: {model.kernel}", file=sys.stderr)
    return model.at(sites)[1]


def _write(
    path: str | None, field: Field, mean: Floats, deviation: Floats, indices: Indices
) -> None:
    columns = {
        "id": field.sites.ids,
        **coordinate_columns(field.sites.positions, field.frame),
        "mean": [float(f"{value:.10g}") for value in mean],
        "standard_deviation": [float(f"{value:.6g}") for value in deviation],
        "samples": np.bincount(indices, minlength=len(mean)).tolist(),
    }
    write_columns(path, columns)


def _plot(path: str, sites: Sites, mean: Floats, deviation: Floats, sampled: Indices) -> None:
    width, height = np.ptp(sites.positions[:, :2], axis=0)
    shape = float(np.clip(height / width, 0.15, 1.3)) if width else 1.3
    stacked = shape < 0.5
    figure = new_figure(*((9, 1.8 + 15 * shape) if stacked else (11, 0.9 + 4.1 * shape)))
    left, right = figure.subplots(*((2, 1) if stacked else (1, 2)))
    figure.colorbar(draw_field(left, sites, mean, sampled=sampled), cax=left.inset_axes(_BAR))
    limits = (0.0, float(deviation.max()) or 1.0)
    spread = draw_field(right, sites, deviation, limits=limits, cmap="Oranges", sampled=sampled)
    figure.colorbar(spread, cax=right.inset_axes(_BAR))
    left.set_title(f"Predicted mean, from {len(sampled):,} sampled PoIs (white)")
    right.set_title("Standard deviation")
    save_figure(figure, path)
