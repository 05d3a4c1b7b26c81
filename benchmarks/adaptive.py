"""Does following the samples make a better map from the same battery?

    ./scripts/ros python benchmarks/adaptive.py DATA [--only scale|threshold]

Every figure is from a whole simulated mission. docs/map_benchmarks.md has the method.
"""

import argparse
import dataclasses
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from reconstruction import DEAREST_VISIT, MOST_SITES, SQUARE_METRES_PER_SITE, TRAVEL_COST

from nsr_planner import Field, InputWarning, Sites, load_robot
from nsr_planner.field.belief import Belief, modelled, refitted
from nsr_planner.field.kernel_fit import fit_to_snapshot
from nsr_planner.field.kernels import Kernel
from nsr_planner.field.model import fit_model
from nsr_planner.field.site_prior import SitePrior
from nsr_planner.field.validation import TRAINING_SHARE
from nsr_planner.formats.pois import read_pois
from nsr_planner.formats.readings import read_readings
from nsr_planner.mission.simulation import Scenario, SimulatedSettings, simulate
from nsr_planner.mission.simulation.mapping import score_map
from nsr_planner.settings import updated

BUDGET_PER_SITE, ITERATIONS, WRONG_BY = 1.5, 300, 5
QUANTILES = (0.5, 0.75, 0.25, 0.9)


@dataclass
class Case:
    name: str
    sites: Sites
    training: np.ndarray | None  # readings by time and site
    later: np.ndarray
    kernel: Kernel | None = None  # the true one

    @property
    def budget(self):
        return BUDGET_PER_SITE * len(self.sites)


def placed(ids, xy):
    """At the density and the costs of the other benchmarks."""
    xy = xy - xy.min(axis=0)
    xy = xy * np.sqrt(SQUARE_METRES_PER_SITE * len(xy) / xy.max(axis=0).prod()) + 1
    return Sites(ids, xy, np.random.default_rng(0).uniform(0, DEAREST_VISIT, len(xy)))


def real_case(folder, times, first):
    sites, _ = read_pois(folder / "pois.csv")
    readings = read_readings(folder / "readings.csv", sites)
    training, later = np.split(readings, [round(TRAINING_SHARE * len(readings))])
    # A robot could sample at a dead sensor, but the data cannot say what it would find.
    alive = (np.isfinite(training).sum(axis=0) >= 5) & (np.isfinite(later).mean(axis=0) > 0.5)
    if not len(later) or not alive.any():
        return None
    alive &= np.random.default_rng(0).permutation(len(alive)) < MOST_SITES
    later = later[np.isfinite(later[:, alive]).mean(axis=1) > 0.8][first:, alive]
    later = later[np.linspace(0, len(later) - 1, times).astype(int)]
    sites = placed(np.array(sites.ids)[alive], sites.positions[alive, :2])
    return Case(folder.name, sites, training[:, alive], later)


def synthetic_case(draws, seed):
    xy = np.stack(np.meshgrid(*[np.arange(20.0)] * 2), axis=-1).reshape(-1, 2)
    sites, kernel = placed([f"s{i}" for i in range(len(xy))], xy), Kernel("matern", 15)
    noise = np.random.default_rng(seed).normal(size=(draws, len(xy)))
    later = noise @ np.linalg.cholesky(kernel.covariance(sites.positions)).T
    return Case("synthetic", sites, None, later, kernel)


def mission(case, field, values, **told):
    battery = {"battery.capacity_wh": case.budget / 0.9, "energy.wh_per_metre": TRAVEL_COST}
    own = {"objective": "variance", "iterations": ITERATIONS, "learning.uncertainty": 0}
    robot, truth = load_robot(None, battery | own | told), updated(SimulatedSettings(), battery)
    scenario = Scenario(case.sites, field.covariance, robot, truth, step_seconds=1.0)
    log = simulate(dataclasses.replace(scenario, prior=SitePrior.of(field), values=values))
    if log.stranded:
        sys.exit(f"a mission on {case.name} was stranded")
    return log


def error_after(field, tour, values, refit):
    """Of the map from these sites' samples, under the field's covariance or a kernel refitted."""
    samples = tuple((site, values[site]) for site in tour if np.isfinite(values[site]))
    field = modelled(field, None, refitted(field, None, samples) if refit else None)
    return score_map(Belief(field, samples), values, np.inf).error


def wrong_scales(case):
    """For each guess, the mean error as a share of that with the right kernel."""
    errors, sites = {}, case.sites
    for values in case.later:
        known = np.isfinite(values)
        kernel = case.kernel or fit_to_snapshot(sites.positions[known], values[known])
        for guess, by in (("right", 1), ("short", 1 / WRONG_BY), ("long", WRONG_BY)):
            wrong = dataclasses.replace(kernel, length_scale=by * kernel.length_scale)
            field = modelled(Field(sites), wrong)
            fixed = mission(case, field, values)
            found = {
                "fixed": fixed.map.error,
                "after": error_after(field, sites.find(fixed.visited, ""), values, refit=True),
                "adapting": mission(case, field, values, refit_kernel=True).map.error,
            }
            for way, error in found.items():
                errors.setdefault((guess, way), []).append(error / fixed.map.spread)
        log = mission(case, Field(sites), values, refit_kernel=True)
        errors.setdefault(("none", "adapting"), []).append(log.map.error / log.map.spread)
    return {key: np.mean(it) / np.mean(errors["right", "fixed"]) for key, it in errors.items()}


def misjudged(case):
    """The mean number of sites on the wrong side of the threshold, for each objective."""
    field = fit_field(case.sites, case.training)
    counts = {"variance": [], "threshold": []}
    for number, values in enumerate(case.later):
        limit = float(np.nanquantile(values, QUANTILES[number % len(QUANTILES)]))
        for objective, wrong in counts.items():
            log = mission(case, field, values, objective=objective, threshold=limit)
            wrong.append(log.map.misjudged)
    return {objective: np.mean(wrong) for objective, wrong in counts.items()}


def fit_field(sites, readings):
    model = fit_model(sites, readings, transform="auto")
    mean, covariance = model.at(sites)
    return Field(sites, covariance, mean, transform=model.transform, confidence=model.confidence)


def scale_table(cases):
    print("| Field | Guess | Fixed | Refitted after | Adapting | Won back |\n" + "|---" * 6 + "|")
    results = {}
    for case in cases:
        results[case.name] = errors = wrong_scales(case)
        for guess in ("right", "short", "long", "none"):
            fixed, after, adapting = (errors.get((guess, way)) for way in WAYS)
            cells = ["" if it is None else f"{it:.2f}" for it in (fixed, after, adapting)]
            won = f"{(fixed - adapting) / (fixed - 1):.0%}" if guess in ("short", "long") else ""
            print(f"| {case.name} | {guess} | {' | '.join(cells)} | {won} |", flush=True)
    return results


WAYS = "fixed", "after", "adapting"


def threshold_table(cases):
    print("| Field | Sites | `variance` | `threshold` | Fewer |\n" + "|---" * 5 + "|")
    results = {}
    for case in cases:
        results[case.name] = counts = misjudged(case)
        ours, theirs = counts["threshold"], counts["variance"]
        cells = f"{theirs:.2f} | {ours:.2f} | {1 - ours / theirs:.0%}"
        print(f"| {case.name} | {len(case.sites)} | {cells} |", flush=True)
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="a folder of fields")
    parser.add_argument("--only", choices=("scale", "threshold"))
    parser.add_argument("--times", type=int, default=16, help="held-out times of each field")
    parser.add_argument("--first", type=int, default=0, help="the first held-out time, and seed")
    args = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    folders = sorted(path.parent for path in args.data.glob("*/readings.csv"))
    real = list(filter(None, (real_case(folder, args.times, args.first) for folder in folders)))
    if args.only != "threshold":
        scale_table([synthetic_case(args.times, args.first), *real])
    if args.only != "scale":
        threshold_table(real)


if __name__ == "__main__":
    main()
