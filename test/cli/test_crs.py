"""The commands take and give the user's own coordinates."""

import csv
import json
from pathlib import Path

import numpy as np
import pyproj
import pytest

from nsr_planner.cli import main

RANDOM = np.random.default_rng(0)
LONLAT = np.array([11.9, 52]) + RANDOM.uniform(0, 0.004, (12, 2))
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)
UTM = np.column_stack(TO_UTM.transform(*LONLAT.T)).round(3)
DEPOT = "{:.3f},{:.3f}".format(*TO_UTM.transform(11.9, 52))
PLAN = "plan --kernel matern --length-scale 100 --objective variance --algorithm rmax"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, header, points in (("utm", "x,y", UTM), ("degrees", "lon,lat", LONLAT)):
        rows = (f"P{i},{x},{y}\n" for i, (x, y) in enumerate(points))
        Path(f"{name}.csv").write_text(f"id,{header}\n" + "".join(rows))


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_an_export_from_utm_is_where_the_pois_are():
    words = f"{PLAN} --pois utm.csv --crs EPSG:32632 --depot {DEPOT} --budget 5000"
    assert main([*words.split(), "--export", "tour.geojson"]) == 0
    _, depot, *stops = json.loads(Path("tour.geojson").read_text())["features"]
    assert depot["geometry"]["coordinates"] == pytest.approx([11.9, 52], abs=1e-7)
    assert len(stops) == 12
    for stop in stops:
        expected = LONLAT[int(stop["properties"]["id"][1:])]
        assert stop["geometry"]["coordinates"] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        (f"utm.csv --depot {DEPOT} --origin 52,11.9 --export t.csv", 2, "km from --origin"),
        ("utm.csv --crs EPSG:32632", 2, "--depot EASTING,NORTHING in EPSG:32632"),
        ("degrees.csv --depot 11.9,52", 2, "52,11.9 would be beside them"),
        ("degrees.csv --depot 52.5,11.9", 0, "from the depot at 52.5,11.9 takes"),
        ("utm.csv --crs 32632 --depot 690000,5760000", 0, "the depot at 690000,5760000 takes"),
    ],
)
def test_messages_speak_the_user_s_coordinates(capsys, options, code, message):
    assert main(f"{PLAN} --budget 500 --pois {options}".split()) == code
    assert message in " ".join("".join(capsys.readouterr()).split())


@pytest.mark.parametrize("fitted", ["utm.csv --crs EPSG:32632", "degrees.csv", "utm.csv"])
def test_a_model_serves_the_same_places_in_any_coordinates(capsys, fitted):
    history = np.random.default_rng(1).normal(size=(30, 12)) + 10 * np.arange(12)
    np.savetxt("past.csv", history, delimiter=",", header=",".join(f"P{i}" for i in range(12)))
    Path("past.csv").write_text(Path("past.csv").read_text()[2:])
    Path("samples.csv").write_text(f"x,y,value\n{UTM[3, 0]},{UTM[3, 1]},{history[:, 3].mean()}")
    assert main(f"fit --pois {fitted} --readings past.csv -o model.json".split()) == 0
    words = "predict --pois utm.csv --crs EPSG:32632 --model model.json --samples samples.csv"
    assert main([*words.split(), "-o", "map.csv"]) == 0
    assert "warning" not in capsys.readouterr().err
    table = np.array([[row["x"], row["y"], row["mean"]] for row in rows("map.csv")], dtype=float)
    assert table[:, :2].tolist() == UTM.tolist() and rows("map.csv")[3]["samples"] == "1"
    np.testing.assert_allclose(table[:, 2], history.mean(axis=0), atol=1e-6)


def test_a_grid_in_a_system_is_spaced_in_true_metres():
    words = "grid --rectangle 1000000,8400000,1000420,8400220 --crs EPSG:3857 --spacing 50 -o g.csv"
    assert main(words.split()) == 0
    xy = np.array([[row["x"], row["y"]] for row in rows("g.csv")], dtype=float)
    # At 60 degrees north, a metre is two of this system's.
    assert len(xy) == 4 * 2 and xy[1, 0] - xy[0, 0] == pytest.approx(100, abs=0.5)


def test_a_second_tour_leaves_out_the_first(capsys):
    words = f"{PLAN} --pois degrees.csv --depot 52,11.9 --json --budget".split()
    assert main([*words, "700", "--export", "first.geojson"]) == 0
    assert main([*words, "9000", "--visited", "first.geojson"]) == 0
    first, second = (json.loads(line)["tour"] for line in capsys.readouterr().out.splitlines())
    assert first and sorted(first + second) == sorted(f"P{i}" for i in range(12))
    assert main([*words, "700", "--visited", "first.geojson", "--export", "first.geojson"]) == 2
    assert main([*words, "700", "--visited", "lost.csv"]) == 2
    overwriting, missing = capsys.readouterr().err.splitlines()
    assert "given as --visited" in overwriting and "cannot read lost.csv" in missing
