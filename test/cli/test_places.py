"""Fences and points that are given in another way than the PoIs."""

from pathlib import Path

import pytest
import shapely

from nsr_planner import InputWarning, load_robot

FIELD = ["--pois", "pois.csv", "--objective", "reward", "--iterations", 50]
ZONE = shapely.box(20, 20, 80, 80)


@pytest.fixture(autouse=True)
def files(nsr):
    Path("pois.csv").write_text("id,x,y,reward\na,100,100,1\nfar,300,0,1\n")
    Path("zone.csv").write_text("x,y\n20,20\n80,20\n80,80\n20,80\n")
    Path("field.csv").write_text("x,y\n-9,-9\n200,-9\n200,200\n-9,200\n")


def test_a_robot_file_s_fence_is_kept_to(plan):
    keys = "boundary_file: field.csv, keep_out_file: zone.csv"
    Path("robot.yaml").write_text(f"/**:\n  ros__parameters: {{{keys}}}\n")
    result = plan(*FIELD, "--budget", 999, "--robot", "robot.yaml")
    assert result["tour"] == ["a"] and not ZONE.buffer(-0.01).intersects(route_of(result))
    with pytest.warns(InputWarning, match="boundary_file is not loaded"):
        load_robot("robot.yaml")


@pytest.mark.parametrize("origin", ["47,8", "40,-100", "-33,151"])
def test_a_zone_in_metres_is_the_same_anywhere_on_earth(plan, origin):
    result = plan(*FIELD, "--budget", 400, f"--origin={origin}", "--keep-out", "zone.csv")
    assert result["tour"] == ["a"] and not ZONE.buffer(-0.01).intersects(route_of(result))
    assert not result["stderr"]


@pytest.mark.parametrize(("flag", "rest"), [("--end", ""), ("--depot", ""), ("--keep-out", ",30")])
def test_degrees_beside_pois_in_metres_are_caught(nsr, flag, rest):
    code, _, said = nsr("plan", *FIELD, "--budget", 9, "--origin", "47,8", flag, "47.001,8" + rest)
    assert code == 2 and f"{flag} looks like LAT,LON" in said and "0.00,111.17" in said


def route_of(result):
    return shapely.LineString(result["route"])
