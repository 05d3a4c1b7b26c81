from pathlib import Path

import numpy as np
import pytest

from nsr_planner.msg import Covariance, PoiArray
from nsr_planner.ros.qos import LATCHED

EXAMPLE = Path(__file__).resolve().parents[2] / "config" / "example"
POIS = {"pois_file": str(EXAMPLE / "pois.csv")}


def listen(ros):
    return ros.listen(PoiArray, "pois", LATCHED), ros.listen(Covariance, "covariance", LATCHED)


def test_a_late_subscriber_gets_both_files(ros):
    files = POIS | {"covariance_file": str(EXAMPLE / "covariance.csv")}
    node = ros.start("field_publisher", files | {"use_sim_time": True})
    ros.until(lambda: "published 45 PoIs" in node.log)
    pois, covariances = listen(ros)
    ros.until(lambda: pois and covariances)
    rows = np.loadtxt(POIS["pois_file"], delimiter=",", skiprows=1, usecols=(1, 2, 3))
    matrix = np.loadtxt(files["covariance_file"], delimiter=",", skiprows=1, usecols=range(1, 46))
    assert pois[0].header.frame_id == "map"
    assert [[p.position.x, p.position.y, p.visit_cost] for p in pois[0].pois] == rows.tolist()
    assert covariances[0].ids == [poi.id for poi in pois[0].pois]
    np.testing.assert_allclose(covariances[0].data, matrix.ravel())
    assert pois[0].header.stamp.sec == 0
    ros.until(lambda: not ros.node.count_subscribers("/clock"), "it to leave /clock alone")
    assert node.interrupt() == 0
    assert "Traceback" not in node.log


def test_parameters_change_the_field_and_a_bad_one_changes_nothing(ros):
    pois, covariances = listen(ros)
    node = ros.start("field_publisher", POIS)
    ros.until(lambda: pois and "with no covariance" in node.log)
    refusal = ros.set_parameter("field_publisher", "readings_file", "missing.csv")
    assert not refusal.successful
    assert "cannot read missing.csv" in refusal.reason
    assert (len(pois), len(covariances)) == (1, 0)
    readings = str(EXAMPLE / "readings.csv")
    assert ros.set_parameter("field_publisher", "readings_file", readings).successful
    ros.until(lambda: covariances)
    assert np.reshape(covariances[0].data, (45, 45)).diagonal().mean() == pytest.approx(4, rel=0.3)
    assert "'P17'" in node.log


def test_geographic_pois_with_a_kernel(ros, tmp_path):
    (tmp_path / "geo.csv").write_text("id,lat,lon,reward\n007,47,8,2\nb,47.001,8,3")
    settings = {"pois_file": str(tmp_path / "geo.csv"), "frame_id": "field"}
    without_origin = ros.start("field_publisher", settings)
    assert without_origin.wait(60) == 2
    assert "set the parameter origin" in without_origin.log
    pois, covariances = listen(ros)
    kernel = {"kernel.type": "exponential", "kernel.length_scale": 100}
    ros.start("field_publisher", settings | kernel | {"origin": [47, 8]})
    ros.until(lambda: pois and covariances)
    assert pois[0].header.frame_id == "field"
    assert [(poi.id, poi.reward) for poi in pois[0].pois] == [("007", 2), ("b", 3)]
    assert pois[0].pois[1].position.y == pytest.approx(111.17, abs=0.01)
    assert covariances[0].data[1] == pytest.approx(np.exp(-1.1117), abs=1e-4)


def test_px4_s_metres_are_on_its_sphere(ros, tmp_path):
    (tmp_path / "pois.csv").write_text("id,lat,lon\nnorth,0.01,30\n")
    told = {"pois_file": str(tmp_path / "pois.csv"), "origin": [0.0, 30.0], "earth": "px4"}
    ros.start("field_publisher", told)
    pois, _ = listen(ros)
    north = ros.until(lambda: pois)[0].pois[0].position.y
    assert north == pytest.approx(6_371_000 * np.radians(0.01), abs=0.001)  # WGS 84 has 1105.7
