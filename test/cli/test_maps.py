"""`nsr predict` between the PoIs, and the model's options in `fit`, `predict` and `plan`."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from rasterio.warp import transform as reproject

from nsr_planner.travel.crs import from_latlon
from nsr_planner.travel.geo import LocalFrame

FRAME = LocalFrame(47, 8)
GRID = np.stack(np.meshgrid(np.arange(0, 101, 20), np.arange(0, 81, 20)), -1).reshape(-1, 2) * 1.0
TRACK = np.random.default_rng(0).uniform(0, [100, 80], (40, 2))
PREDICT = "predict", "--pois", "pois.csv", "--samples", "log.csv"


def slope(xy):
    return 8 + xy[:, 0] / 20 - xy[:, 1] / 30


def write(path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    Path(path).write_text("\n".join([header, *rows]))


def lay(titles="x,y", place=lambda xy: xy, field=slope):
    write("pois.csv", f"id,{titles}", (f"G{i}" for i in range(30)), *place(GRID).T)
    write("log.csv", f"time,{titles},value", range(40), *place(TRACK).T, field(TRACK))


def table(text):
    rows = list(csv.DictReader(text.splitlines()))
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key != "id"}


def ring(path, frame=FRAME):
    shape = shapely.Polygon([(5, 5), (95, 12), (60, 75)], [[(50, 20), (65, 20), (55, 40)]])
    placed = shapely.transform(shape, lambda xy: frame.to_geographic(xy)[:, ::-1])
    Path(path).write_text(shapely.to_geojson(placed))
    return placed


@pytest.mark.parametrize(
    ("titles", "place", "options", "epsg"),
    [
        ("lat,lon", FRAME.to_geographic, [], 4326),
        (
            "x,y",
            lambda xy: from_latlon("EPSG:32632", FRAME.to_geographic(xy)),
            ["--crs", "EPSG:32632"],
            32632,
        ),
        ("x,y", lambda xy: xy, ["--origin", "47,8"], 4326),
    ],
)
def test_a_geotiff_lies_where_the_field_does_and_ends_at_the_boundary(
    nsr, titles, place, options, epsg
):
    lay(titles, place)
    ring("area.geojson")
    more = "--boundary", "area.geojson", "--resolution", 0.5, "--threshold", 9.5, "-o", "map.tif"
    code, _, err = nsr(*PREDICT, *options, *more)
    assert code == 0 and "warning" not in err
    points = np.array([[30, 15], [85, 15], [60, 65], [56, 25], [10, 70]])
    with rasterio.open("map.tif") as dataset:
        assert dataset.crs.to_epsg() == epsg
        assert dataset.descriptions == ("mean", "standard_deviation", "exceedance")
        places = reproject("EPSG:4326", dataset.crs, *FRAME.to_geographic(points).T[::-1])
        found = np.array(list(dataset.sample(zip(*places, strict=True))))
        assert np.isfinite(dataset.read(1)).sum() / 4 == pytest.approx(2807.5, rel=0.01)
    np.testing.assert_allclose(found[:3, 0], slope(points[:3]), atol=0.05)
    assert found[:3, 2].round().tolist() == [0, 1, 0] and np.isnan(found[3:]).all()


def test_geojson_cells_tile_the_boundary(nsr):
    lay("lat,lon", FRAME.to_geographic)
    area = ring("area.geojson")
    assert nsr(*PREDICT, "--boundary", "area.geojson", "--resolution", 4, "-o", "m.geojson")[0] == 0
    features = json.loads(Path("m.geojson").read_text())["features"]
    cells = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert all(part.is_valid and part.exterior.is_ccw for part in shapely.get_parts(cells))
    assert shapely.area(cells).sum() == pytest.approx(area.area, rel=1e-3)
    assert shapely.union_all(cells).symmetric_difference(area).area < 1e-3 * area.area
    middles = FRAME.to_local(shapely.get_coordinates(shapely.centroid(cells))[:, ::-1])
    means = [feature["properties"]["mean"] for feature in features]
    np.testing.assert_allclose(means, slope(middles), atol=0.2)


def test_a_field_across_the_date_line_is_one_small_map(nsr):
    lay("lat,lon", LocalFrame(-17, 179.9995).to_geographic)
    assert nsr(*PREDICT, "--resolution", 5, "-o", "map.tif", "-o", "map.geojson")[0] == 0
    with rasterio.open("map.tif") as dataset:
        assert dataset.width < 30 and np.nanmax(dataset.read(1)) > 13
    west, _, east, _ = shapely.from_geojson(Path("map.geojson").read_text()).bounds
    assert (west, east) == (-180, 180)


def test_plain_metres_are_written_as_they_are_with_a_warning(nsr):
    lay()
    code, _, err = nsr(*PREDICT, "-o", "map.tif", "--resolution", 1, "--plot", "map.png")
    assert code == 0 and "own metres" in err
    with rasterio.open("map.tif") as dataset:
        assert (dataset.crs, *dataset.bounds) == (None, -10, -10, 110, 90)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o map.shp", "extension .shp is not known"),
        ("-o map.tif --resolution 0.001", "more than the limit"),
        ("-o map.geojson --resolution 0.05", "GeoJSON's limit"),
        ("-o map.tif --resolution 0", "above 0"),
        ("-o map.tif --resolution 5000", "no cell"),
        ("-o map.tif --origin 8,47 --boundary area.geojson", "swapped"),
        ("--covariance matrix.npy", "at no PoI"),
        ("--covariate slope", "no column for the covariate 'slope'"),
        ("--kernel rbf --anisotropy 0.5", "anisotropy must be"),
        ("--anisotropy 2", "needs --kernel"),
    ],
)
def test_what_cannot_be_mapped_is_refused_before_anything_is_written(nsr, options, message):
    lay()
    ring("area.geojson")
    np.save("matrix.npy", np.eye(30))
    code, _, err = nsr(*PREDICT, "-o", "map.csv", *options.split())
    assert code == 2 and message in err
    assert not list(Path().glob("map.*"))


def test_a_matrix_gives_a_picture_of_the_pois_but_no_surface(nsr):
    lay()
    write("log.csv", "id,value", ["G1"], [4])
    np.save("matrix.npy", np.eye(30) + 1)
    assert nsr(*PREDICT, "--covariance", "matrix.npy", "--plot", "map.png")[0] == 0
    assert "write a .csv" in nsr(*PREDICT, "--covariance", "matrix.npy", "-o", "map.tif")[2]


def plume(xy):
    return 0.5 + 300 * np.exp(-((xy - [35, 45]) ** 2).sum(axis=1) / 400)


def test_a_plume_is_mapped_on_a_log_scale_and_stays_positive(nsr):
    lay(field=plume)
    _, out, err = nsr(*PREDICT, "--threshold", 20)
    found = table(out)
    assert "transform log" in err and found["mean"].min() > 0
    assert ((found["low"] <= plume(GRID)) & (plume(GRID) <= found["high"])).mean() > 0.85
    np.testing.assert_array_equal(found["exceedance"] > 0.5, found["mean"] > 20)
    _, out, err = nsr(*PREDICT, "--transform", "none")
    assert table(out)["mean"].min() < 0 and "no sample is negative" in err
    _, out, err = nsr(*PREDICT, "--kernel", "rbf", "--length-scale", 20)
    assert table(out)["mean"].min() == 0 and "raised to 0" in err


def test_a_model_keeps_its_transform_and_its_drift(nsr):
    lay()
    height = np.random.default_rng(0).uniform(0, 3000, 30).round()
    truth = np.exp(3 - height / 1000 + np.random.default_rng(1).normal(0, 0.02, 30))
    write("pois.csv", "id,x,y,Elev (m)", range(30), *GRID.T, height)
    write("old.csv", "id,value", range(30), truth)
    write("log.csv", "id,value", range(6), 2 * truth[:6])
    options = "--readings", "old.csv", "--covariate", "elevation", "--transform", "log"
    report = json.loads(nsr("fit", "--pois", "pois.csv", *options, "-o", "model.json", "--json")[1])
    assert report["transform"]["log"]
    assert report["drift"] == pytest.approx({"elevation": -1e-3}, rel=0.1)
    out = nsr(*PREDICT, "--model", "model.json")[1]
    assert out == nsr(*PREDICT, *options)[1]
    np.testing.assert_allclose(table(out)["mean"], 2 * truth, rtol=0.15)
    assert "fitted with a log" in nsr(*PREDICT, "--model", "model.json", "--transform", "none")[2]
    assert (
        "the covariates elevation" in nsr(*PREDICT, "--model", "model.json", "--covariate", "x")[2]
    )
    out = nsr(*PREDICT, "--kernel", "matern", "--length-scale", 30, *options[2:])[1]
    np.testing.assert_allclose(table(out)["mean"], 2 * truth, rtol=0.25)


def test_a_plan_goes_where_nothing_has_been_sampled(plan):
    lay()
    west = np.vstack([GRID[GRID[:, 0] < 50], TRACK[TRACK[:, 0] < 50]])
    write("log.csv", "x,y,value", *west.T, slope(west))
    words = "--pois pois.csv --kernel matern --length-scale 30 --objective variance --depot 45,40"
    options = *words.split(), "--budget", 170, "--iterations", 100

    def eastings(*more):
        return [GRID[int(name[1:]), 0] for name in plan(*options, *more)["tour"]]

    assert min(eastings()) < 50 < min(eastings("--samples", "log.csv"))


def test_a_log_serves_as_readings_and_the_fit_is_reported(plan):
    lay()
    words = "--pois pois.csv --readings log.csv --budget 100 --iterations 20"
    found = plan(*words.split())
    assert found["tour"] and found["stderr"].startswith("Model: ")
