import itertools
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from instances import CONFIG, EXAMPLE
from PIL import Image

FIELD = ["--pois", EXAMPLE / "pois.csv", "--covariance", EXAMPLE / "covariance.csv"]
QUICK = [*FIELD, "--travel-cost", 0.6, "--iterations", 300]


def write(name, text):
    with open(name, "w", encoding="utf-8") as file:  # noqa: PTH123
        file.write(text)
    return name


def test_the_json_tells_a_tour_whose_route_has_its_energy(plan):
    result = plan(*QUICK, "--budget", 80, "--depot", "-1,-2")
    costs = dict(np.loadtxt(EXAMPLE / "pois.csv", str, delimiter=",", skiprows=1, usecols=(0, 3)))
    length = np.linalg.norm(np.diff(result["route"], axis=0), axis=1).sum()
    assert result["energy"] == pytest.approx(
        0.6 * length + sum(float(costs[i]) for i in result["tour"])
    )
    assert result["status"] == "ok" and result["energy"] <= result["budget"] == 80
    assert result["route"][0] == result["route"][-1] == [-1, -2] and result["solve_seconds"] > 0


def test_the_summary_names_variance_when_information_leaves_energy_unused(nsr):
    assert "`variance`" in nsr("plan", *QUICK, "--budget", 400)[1]
    assert "`variance`" not in nsr("plan", *QUICK, "--budget", 60)[1]
    assert "`variance`" not in nsr("plan", *QUICK, "--budget", 8)[1]
    assert "45 of 45 PoIs" in nsr("plan", *QUICK, "--budget", 400, "--objective", "variance")[1]


def test_only_the_overrun_flag_exceeds_the_budget(plan):
    paper = [*QUICK, "--budget", 90, "--algorithm", "paper"]
    assert plan(*paper, "--usm", "randomised", "--skip", "--k", 2)["energy"] <= 90
    assert plan(*paper, "--evaluator", "christofides")["evaluator_theta"] == 0.5
    over = plan(*paper, "--overrun")
    assert 90 < over["energy"] <= 99 and over["status"] == "over_budget"


def test_rewards_on_a_travel_matrix_with_visited_and_required_sites(plan):
    pois = write("pois.csv", "id,x,y,reward\n007,0,1,1\nb,0,2,5\nc,0,3,9\n")
    legs = write("legs.csv", "0,1,4,inf\n4,0,1,4\n1,4,0,1\n9,9,9,0\n")
    common = "--pois", pois, "--travel-matrix", legs, "--objective", "reward", "--budget", 5
    assert plan(*common)["tour"] == ["007", "b"]
    assert plan(*common, "--visited", "007")["tour"] == ["b"]
    assert plan(*common, "--must-visit", "c")["status"] == "infeasible"


def test_the_robot_file_gives_the_budget_and_the_wind_matters(plan):
    aerial = *FIELD, "--robot", CONFIG / "aerial.yaml", "--iterations", 300
    calm, windy, gale = (plan(*aerial, "--wind", f"{speed},0") for speed in (0, 2.5, 3))
    assert calm["budget"] == pytest.approx(22 * 0.9) and windy["value"] < calm["value"]
    assert gale["tour"] == [] and "airspeed" in gale["message"]


def test_a_map_bends_the_route_and_reports_sites_in_walls(plan, tmp_path):
    pixels = np.full((100, 100), 254, np.uint8)
    pixels[20:, 48:52] = 0
    Image.fromarray(pixels).save("map.png")
    write(
        "map.yaml",
        "image: map.png\nresolution: 0.1\norigin: [0, 0, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.2\n",
    )
    pois = write("pois.csv", "id,x,y,reward\n$x_$,9,1,1\nwall,5,1,1\nfar,50,1,1\n")
    result = plan(
        "--pois",
        pois,
        "--objective",
        "reward",
        "--budget",
        50,
        "--depot",
        "1,1",
        "--map",
        "map.yaml",
        "--robot-radius",
        0.3,
        "--plot",
        "tour.png",
    )
    assert result["tour"] == ["$x_$"] and set(result["unreachable"]) == {"wall", "far"}
    assert max(y for _, y in result["route"]) > 8.2 and "'wall'" in result["stderr"]
    assert Image.open(tmp_path / "tour.png").width > 500


def test_latitude_and_longitude_plan_in_metres_and_export(plan, tmp_path):
    pois = write("pois.csv", "name,Latitude,lng\na,-33.999,151\nb,-34,151.001\n")
    result = plan(
        "--pois",
        pois,
        "--kernel",
        "matern",
        "--length-scale",
        200,
        "--objective",
        "variance",
        "--depot",
        "-34,151",
        "--budget",
        1000,
        "--export",
        "out.plan",
    )
    assert result["energy"] == pytest.approx(110.9 + 92.4 + 144.3, abs=0.5)
    assert json.loads((tmp_path / "out.plan").read_text())["mission"]["plannedHomePosition"][
        :2
    ] == [-34, 151]


@pytest.mark.parametrize(("budget", "status"), [(0, "no_budget"), (0.5, "nothing_in_reach")])
def test_an_empty_tour_is_no_error(plan, budget, status):
    result = plan(*QUICK, "--budget", budget, "--plot", "empty.png")
    assert (result["status"], result["tour"], result["energy"]) == (status, [], 0)


def test_no_pois_is_no_error(plan):
    pois = write("pois.csv", "id,x,y\n")
    np.save("empty.npy", np.empty((0, 0)))
    assert (
        plan("--pois", pois, "--covariance", "empty.npy", "--budget", 5, "--plot", "a.png")[
            "status"
        ]
        == "no_pois"
    )


def test_a_singular_covariance_is_one_warning(plan):
    np.save("ones.npy", np.ones((45, 45)))
    result = plan(
        "--pois",
        EXAMPLE / "pois.csv",
        "--covariance",
        "ones.npy",
        "--budget",
        50,
        "--iterations",
        50,
        "--plot",
        "a.png",
    )
    assert result["stderr"].count("singular") == 1 and result["tour"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--budget", -1], "negative"),
        (["--budget", "nan"], "finite"),
        ([], "--budget"),
        (["--budget", 9, "--depot", "1"], "--depot"),
        (["--budget", 200, "--algorithm", "exact"], "at most 20"),
        (["--budget", 9, "--overrun"], "overrun"),
        (["--budget", 9, "--evaluator", "cpsat"], "evaluator"),
        (["--budget", 9, "--must-visit", "nobody"], "'nobody'"),
        (["--budget", 9, "--objective", "reward"], "`reward` column"),
        (["--budget", 9, "--wind", "1,0"], "aerial"),
        (["--budget", 9, "--export", "a.plan"], "origin"),
        (["--budget", 9, "--plot", "a.doc"], "cannot draw"),
        (["--budget", 9, "--plot", "missing/a.png"], "cannot write"),
        (["--budget", 9, "--robot", "missing.yaml"], "cannot read"),
        (["--budget", 9, "--seed", -1], "seed"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(nsr, words, cause):
    code, out, err = nsr("plan", *QUICK, *words)
    assert (code, out, err.count("\n")) == (2, "", 1) and cause in err


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("--algorithm rmax --k 2 --usm randomised", "--iterations and --k and --usm do nothing"),
        ("--algorithm rand --theta 0.2 --seed 1", "--iterations and --theta do nothing"),
        ("--algorithm exact --skip --time-limit 1", "--skip and --time-limit do nothing"),
        ("--altitude 9", "--altitude does nothing without an --export"),
        ("--vehicle rover --export a.csv", "--vehicle does nothing without an --export to .plan"),
        ("--origin 47,8", "--origin does nothing without --export"),
        ("--origin 47,8 --export a.plan --vehicle rover --altitude 9", "nothing for a rover"),
        ("--robot-radius 0", "--robot-radius does nothing without --map"),
        ("--value-column ph", "--value-column does nothing without --readings"),
        ("--k 2 --usm randomised --theta 0.2 --skip --seed 3 --time-limit 9", None),
    ],
)
def test_a_flag_that_does_nothing_says_so(plan, words, warning):
    said = plan(*QUICK, "--budget", 15, *words.split())["stderr"]
    assert warning in said if warning else said == ""


def test_a_long_run_shows_progress_and_ctrl_c_keeps_the_best(tmp_path):
    rng = np.random.default_rng(0)
    rows = (f"é{i},{x},{y},{r}\n" for i, (x, y, r) in enumerate(rng.uniform(1, 99, (600, 3))))
    pois = write(tmp_path / "pois.csv", "id,x,y,reward\n" + "".join(rows))
    words = (
        "plan",
        "--pois",
        pois,
        "--objective",
        "reward",
        "--budget",
        "900",
        "--time-limit",
        "120",
    )
    with subprocess.Popen(
        [sys.executable, "-m", "nsr_planner.cli", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("best" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        out = process.stdout.read()
    assert process.returncode == 0 and "(interrupted)" in out and "depot > " in out


def test_the_paper_s_algorithm_on_the_intel_lab_passes_the_independent_scorer(
    plan, shared, tmp_path
):
    cases = [sys.executable, shared / "yardstick" / "cases.py"]
    subprocess.run([*cases, "write", tmp_path], check=True)
    files = "--pois", "intel_lab/pois.csv", "--covariance", "intel_lab/covariance.npy"
    expected = {60: 3.6743, 100: 11.0240, 120: 11.2832, 200: 11.0874}
    for (budget, value), algorithm in itertools.product(expected.items(), ("paper", "search")):
        result = plan(
            *files,
            "--budget",
            budget,
            "--travel-cost",
            0.6,
            "--algorithm",
            algorithm,
            "--iterations",
            2000,
        )
        score = [*cases, "score", "intel_lab", str(budget), write("plan.json", json.dumps(result))]
        assert f"{result['value']:.4f} nats" in subprocess.check_output(score, text=True)
        assert result["value"] >= 0.99 * value


def test_simulate_tells_one_mission_and_draws_it(nsr, tmp_path):
    words = "simulate", *FIELD, "--robot", CONFIG / "ground.yaml", "--iterations", 300
    faults = "--consumption", 1.4, "--charge-loss", "0.1,0.6"
    result = json.loads(nsr(*words, *faults, "--json", "--plot", "mission.png")[1])
    assert not result["stranded"] and "energy_short" in [tour["reason"] for tour in result["tours"]]
    assert Image.open(tmp_path / "mission.png").width > 500
    assert "STRANDED" in nsr(*words, *faults, "--policy", "plan_once")[1]


def test_simulate_summarises_many(nsr):
    words = "simulate", *FIELD, "--robot", CONFIG / "aerial.yaml", "--iterations", 300
    summary = json.loads(nsr(*words, "--missions", 2, "--json")[1])
    assert list(summary) == ["replan", "plan_once", "return_at_25"]
    assert (summary["replan"]["missions"], summary["replan"]["stranded"]) == (2, 0)
    assert nsr(*words, "--missions", 0)[0] == nsr("simulate", *FIELD)[0] == 2
