"""`nsr simulate --field`, and the threshold and the weights in `nsr plan`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from instances import EXAMPLE

POIS = ["--pois", EXAMPLE / "pois.csv", "--iterations", 100, "--travel-cost", 0.6]
MISSION = ["simulate", *POIS, "--capacity", 120]
HIDDEN = ["--field", EXAMPLE / "truth.csv"]


def test_the_map_s_error_is_that_of_the_printed_map(nsr):
    words = "--refit-kernel", "--objective", "threshold", "--threshold", 20, "--plot", "map.png"
    code, out, said = nsr(*MISSION, *HIDDEN, *words, "--json")
    assert code == 0, said
    result, rows = json.loads(out), (EXAMPLE / "truth.csv").read_text().split()[1:]
    truth = {name: float(value) for name, value in (row.split(",") for row in rows)}
    errors = [result["mean"][name] - value for name, value in truth.items()]
    assert result["map_error"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))
    wrong = [(result["exceedance"][name] > 0.5) != (value > 20) for name, value in truth.items()]
    assert result["misjudged"] == sum(wrong) and Path("map.png").stat().st_size
    assert all(result["mean"][name] == truth[name] for name in result["visited"])


def test_many_missions_report_the_map_too(nsr):
    out = nsr(*MISSION, *HIDDEN, "--covariance", EXAMPLE / "covariance.csv", "--missions", 1)[1]
    assert "Map error" in out and "nan" not in out


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        (["--refit-kernel"], 2, "needs a hidden field"),
        (["--kernel", "rbf", "--objective", "threshold", *HIDDEN], 2, "needs its limit"),
        (["--kernel", "matern", "--threshold", 3], 0, "--threshold does nothing without --field"),
    ],
)
def test_options_that_need_another_say_so(nsr, words, code, cause):
    result = nsr(*MISSION, *words)
    assert result[0] == code and cause in result[2]


def test_a_plan_for_a_threshold_gives_the_chances_or_says_that_it_knows_none(plan):
    words = *POIS, "--budget", 60, "--objective", "threshold", "--threshold", 22
    known = plan(*words, "--readings", EXAMPLE / "readings.csv", "--plot", "plan.png")
    assert len(known["exceedance"]) == 45 and 0.05 < np.mean([*known["exceedance"].values()]) < 0.3
    blind = plan(*words, "--covariance", EXAMPLE / "covariance.csv")
    assert "exceedance" not in blind and "nothing says where the threshold" in blind["message"]


def test_a_weight_column_steers_variance_and_is_not_ignored_in_silence(plan):
    rows = (f"s{x},{x},0,{int(x < 0)}\n" for x in (-12, -10, 10, 11, 12, 13))
    Path("pois.csv").write_text("id,x,y,weight\n" + "".join(rows))
    words = "--pois", "pois.csv", "--kernel", "matern", "--budget", 27, "--iterations", 50
    assert set(plan(*words, "--objective", "variance")["tour"]) == {"s-10", "s-12"}
    assert "no use for the PoIs' weights" in plan(*words)["stderr"]


def test_the_manual_s_example_runs(nsr):
    Path("config").symlink_to(EXAMPLE.parent)
    page = (EXAMPLE.parents[1] / "docs/adaptive.md").read_text().replace("\\\n", "")
    code, out, _ = nsr(*re.findall(r"^nsr (.*)", page, re.M)[0].split(), "--iterations", 100)
    assert code == 0 and "on the wrong side of 21" in out and Path("adaptive.png").exists()
