from pathlib import Path

import pytest

from nsr_planner.doctor.findings import Level
from nsr_planner.doctor.robot import check_robot_files

CONFIG = Path(__file__).parents[2] / "config"


def said(level, *paths):
    findings, _ = check_robot_files([str(CONFIG / path) for path in paths])
    return [f"{found.text}: {found.mend}" for found in findings if found.level is level]


def overlay(tmp_path, text, section="/**"):
    (path := tmp_path / "robot.yaml").write_text(f"{section}:\n  ros__parameters: {{{text}}}\n")
    return path


@pytest.mark.parametrize(
    "names",
    [
        "ground",
        "aerial mavros",
        "ground gazebo/robot",
        "rover nav2",
        "rover gazebo/robot",
        "multirotor mavros",
        "boat",
    ],
)
def test_the_packages_own_files_have_no_problem(names):
    assert said(Level.PROBLEM, *(f"{name}.yaml" for name in names.split())) == []


@pytest.mark.parametrize(
    ("robot", "text", "found"),
    [
        ("rover", "battery: {capacity: 5}", "did you mean battery.capacity_wh"),
        ("rover", "reserve: 0.3", "did you mean battery.reserve"),
        ("rover", "energy: {colour: red}", "energy.colour is no parameter"),
        ("rover", "energy: {airspeed: 3}", "energy.airspeed does nothing"),
        ("rover", "battery: {reserve: 20}", "battery.reserve must be from 0 to 1"),
        ("rover", "battery: {reserve: 0}", "come home with 0.0%"),
        ("rover", "battery: {cells: 0}", "needs battery.cells"),
        ("rover", "pose_source: gps", "pose_source must be one of"),
        ("rover", "depot: [1, 2.5]", "mixes whole numbers"),
        ("rover", "seed: &a 1, retries: *a", "aliases"),
        ("rover", "depot: ", "line 2: ROS refuses a key with no value"),
        ("rover", "seed: 1, seed: 2", "line 2: seed is given twice"),
        ("rover", "goal_tolerance: 1.5", "under arrival_radius"),
        ("rover", "energy: {wh_per_metre: 34}", "only 15 s under way"),
        ("rover", "energy: {wh_per_metre: 0, base_power_w: 0}", "travel costs nothing"),
        ("rover", "pois_file: /no/such.csv", "there is no file /no/such.csv"),
        ("rover", "readings_file: r.csv, kernel: {type: rbf}", "ignores the covariance"),
        ("multirotor", "battery: {capacity_wh: 8000}", "not mAh"),
        ("multirotor", "energy: {sample_seconds: 5000}", "one stop takes"),
        ("multirotor", "energy: {hover_power_w: 0}", "cost nothing"),
        ("boat", "wind: [2.0, 0.0]", "upstream legs are impossible"),
    ],
)
def test_each_mistake_is_one_problem(tmp_path, robot, text, found):
    (problem,) = said(Level.PROBLEM, f"{robot}.yaml", overlay(tmp_path, text))
    assert found in problem


def test_another_packages_key_may_stand_only_in_a_shared_section(tmp_path):
    assert said(Level.PROBLEM, "rover.yaml", overlay(tmp_path, "laser_model: beam")) == []
    assert "laser_model" in said(Level.WARNING, "rover.yaml", tmp_path / "robot.yaml")[0]
    path = overlay(tmp_path, "laser_model: beam, top_speed: 1.0", "planner")
    foreign, misplaced = said(Level.PROBLEM, "rover.yaml", path)
    assert "laser_model" in foreign and "move it under `follower:`" in misplaced


def test_figures_that_are_missing_are_named(tmp_path):
    problems = said(Level.PROBLEM, overlay(tmp_path, "robot: boat, energy: {speed: 2.0}"))
    assert [text.split()[0] for text in problems] == [
        "battery.capacity_wh",
        "energy.cruise_power_w",
    ]


@pytest.mark.parametrize(("encoding", "refused"), [("cp1252", True), ("utf-16", False)])
def test_ros_reads_only_unicode(tmp_path, encoding, refused):
    text = "# Gel\xe4nde\n" + (CONFIG / "rover.yaml").read_text()
    (path := tmp_path / "robot.yaml").write_text(text, encoding=encoding)
    assert ("ROS cannot read" in " ".join(said(Level.PROBLEM, path))) == refused
