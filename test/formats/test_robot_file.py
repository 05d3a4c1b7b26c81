import pytest

from nsr_planner import InputError, InputWarning, load_robot
from nsr_planner.formats.robot_file import read_parameters, warn_of_misspellings

FILE = """
/**:
  ros__parameters:
    battery: {capacity_wh: 50, reserve: 2e-1}
    robot: ground
/rover:
  planner:
    ros__parameters:
      battery.capacity_wh: 60
mock_robot:
  ros__parameters:
    battery: {capacity_wh: 70}
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_each_node_gets_its_own_sections(tmp_path, encoding):
    (path := tmp_path / "robot.yaml").write_text(FILE, encoding, newline="\r\n")
    assert read_parameters(path) == {
        "battery.capacity_wh": 60,
        "battery.reserve": 0.2,
        "robot": "ground",
    }
    assert read_parameters(path, "mock_robot")["battery.capacity_wh"] == 70


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no parameters"),
        ("robot: aerial", "ros__parameters"),
        ("a:\n\tb: 1", "line 2, column 1"),
        ("a: &a {b: *a}", "nested too deeply"),
        ("a: !!python/name:os.getcwd", "not valid YAML"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, text, cause):
    (path := tmp_path / "robot.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_parameters(path)


def test_only_a_near_miss_is_warned_of():
    with pytest.warns(InputWarning) as caught:
        warn_of_misspellings(
            ["battery.capacity", "time_scale"], ["battery.capacity_wh", "time_limit"]
        )
    assert [str(item.message).split()[-1] for item in caught] == ["battery.capacity_wh?"]


def test_misplaced_settings_are_not_dropped_in_silence(tmp_path):
    stray = "nsr_planner: {ros__parameters: {battery.reserve: 0.4}}\n"
    stray += "planner: {ros_parameters: {seed: 1}}"
    (path := tmp_path / "robot.yaml").write_text(FILE + stray)
    with pytest.warns(InputWarning, match="'nsr_planner', 'planner/ros_parameters'"):
        read_parameters(path)
    with pytest.warns(InputWarning, match=r"did you mean battery\.reserve"):
        warn_of_misspellings(["reserve"], ["battery.reserve"])


def test_capitals_and_quoted_numbers(tmp_path):
    text = (
        "{robot: GROUND, seed: '3', depot: ['1', 2], battery: {capacity_wh: '50', location: '01'}}"
    )
    (path := tmp_path / "robot.yaml").write_text(f"/**:\n  ros__parameters: {text}")
    robot = load_robot(path)
    assert (robot.robot, robot.seed, robot.depot) == ("ground", 3, (1, 2))
    assert (robot.battery.capacity_wh, robot.battery.location) == (50, "01")
