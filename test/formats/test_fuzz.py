"""Whatever a file holds, a reader gives a sound result or an InputError that names the file."""

import io
import json

import numpy as np
import openpyxl
import pytest
from gis_files import DRIVERS, FRAME, write_layer, zipped
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import Point

from nsr_planner.errors import InputError
from nsr_planner.field.model import fit_model
from nsr_planner.formats.areas import read_area
from nsr_planner.formats.matrices import read_covariance, read_travel_matrix
from nsr_planner.formats.model_file import read_model, write_model
from nsr_planner.formats.pois import read_pois
from nsr_planner.formats.polygons import read_polygons
from nsr_planner.formats.readings import read_readings
from nsr_planner.formats.samples import read_samples
from nsr_planner.formats.tracks import gpx_text
from nsr_planner.sites import Sites

pytestmark = pytest.mark.filterwarnings("error", "ignore::nsr_planner.errors.InputWarning")
thorough = settings(max_examples=100)

SITES = Sites(["1", "b"], [[0, 0], [3, 4]])
# For each reader: good files, and what must hold of anything that it returns.
TABLES = {
    "pois": (
        ["id,x,y,z,cost\n1,0,0,1,1\nb,3,4,1,2", "name,lat,lon\n1,47,8\nb,47.1,8"],
        lambda path: np.isfinite(read_pois(path)[0].positions).all(),
    ),
    "covariance": (
        ["id,1,b\n1,2,1\nb,1,2", "2,1\n1,2", "1,b\n2,1\n1,2"],
        lambda path: np.isfinite(read_covariance(path, SITES)).sum() == 4,
    ),
    "travel": (
        [",home,1,b\nhome,0,1,2\n1,1,0,inf\nb,2,1,0", "0,1,2\n1,0,1\n2,1,0"],
        lambda path: (read_travel_matrix(path, SITES) >= 0).sum() == 9,
    ),
    "readings": (
        [
            "time,1,b\n2024-01-01 10:00,1,2\n2024-01-02 10:00,,3",
            "time,id,value\n1,1,5\n1,b,6\n2,b,7",
            "id,1/2/24,13/2/24\n1,5,6\nb,7,8",
        ],
        lambda path: np.isfinite(read_readings(path, SITES)).any(axis=1).all(),
    ),
    "samples": (
        ["id,value\n1,5\nb,6"],
        lambda path: np.isfinite(read_samples(path, SITES)[1]).all(),
    ),
}
AWKWARD = [
    *("", " ", '"', "'", "#", ",", ";", "\t", "\n", "\r", "\0", "\ufeff", "sep=;", "Total", "="),
    *("id", "x", "time", "value", "1", "01", "b", "B", "NA", "nan", "-inf", "1e999", "1e-320"),
    *("1e99", "-1", "1,234", "1.234,5", "9" * 400, "²", "٣", "2024-13-45", "0000-00", "25:61"),
]
cells = st.sampled_from(AWKWARD) | st.text(st.characters(codec="utf-8"), max_size=4)
json_values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | cells,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(cells, inner, max_size=2),
    max_leaves=6,
)


@st.composite
def damaged_table(draw, texts):
    rows = [line.split(",") for line in draw(st.sampled_from(texts)).splitlines()]
    for _ in range(draw(st.integers(0, 3))):
        row = draw(st.sampled_from(rows))
        start = draw(st.integers(0, len(row)))
        row[start : start + draw(st.integers(0, 1))] = draw(st.lists(cells, max_size=2))
    rows = draw(st.just(rows) | st.lists(st.sampled_from(rows), max_size=5))
    text = "\n".join(map(draw(st.sampled_from(",;\t |")).join, rows))
    return text.encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])), "replace")


@st.composite
def damaged_bytes(draw, data):
    start = draw(st.integers(0, len(data)))
    patch = draw(st.binary(max_size=3) | cells.map(str.encode))
    return data[:start] + patch + data[start + draw(st.sampled_from([0, 1, len(patch), 999])) :]


@st.composite
def damaged_json(draw, document):
    parent = document = json.loads(json.dumps(document))
    while True:
        key = draw(
            st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent)))
        )
        if not isinstance(parent[key], (dict, list)) or draw(st.integers(0, 3)) == 0:
            parent[key] = draw(json_values)
            return json.dumps(document).encode()
        parent = parent[key]


def assert_sound_or_refused(is_sound, path, content):
    path.write_bytes(content)
    try:
        assert is_sound(path)
    except InputError as error:
        assert path.name in str(error)


@pytest.mark.parametrize("reader", TABLES)
@thorough
@given(data=st.data())
def test_tables(tmp_path, reader, data):
    texts, is_sound = TABLES[reader]
    content = data.draw(damaged_table(texts) | damaged_bytes(texts[0].encode()))
    assert_sound_or_refused(is_sound, tmp_path / "fuzz.csv", content)


@thorough
@given(data=st.data())
def test_npy(tmp_path, data):
    np.save(good := io.BytesIO(), np.eye(2))
    assert_sound_or_refused(
        lambda path: read_covariance(path, SITES).shape == (2, 2),
        tmp_path / "fuzz.npy",
        data.draw(damaged_bytes(good.getvalue())),
    )


@thorough
@given(data=st.data())
def test_geojson(tmp_path, data):
    shape = {"type": "MultiPolygon", "coordinates": [[[[8, 47], [8.1, 47], [8, 47.1], [8, 47]]]]}
    good = {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": shape}]}
    assert_sound_or_refused(
        lambda path: np.isfinite(read_polygons(path)[0][0][0]).all(),
        tmp_path / "fuzz.json",
        data.draw(damaged_json(good) | damaged_bytes(json.dumps(good).encode())),
    )


CORNERS = [[47, 8], [47, 8.001], [47.001, 8]]
PLAN = {
    "fileType": "Plan",
    "geoFence": {
        "polygons": [{"inclusion": False, "polygon": CORNERS}],
        "circles": [{"inclusion": False, "circle": {"center": [47, 8], "radius": 5}}],
    },
    "mission": {
        "items": [
            {"command": 16, "frame": 0, "params": [0, 0, 0, 0, 47, 8, 9]},
            {"complexItemType": "survey", "polygon": CORNERS},
        ],
        "plannedHomePosition": [47, 8, 1],
    },
}


@pytest.fixture(scope="module")
def gis_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gis")
    for suffix in DRIVERS:
        write_layer(folder / f"a{suffix}", [Point(0, 0), Point(9, 9)], id=["a", "b"], radius=[5, 6])
    zipped(folder / "a.kmz", [folder / "a.kml"])
    (folder / "a.plan").write_text(json.dumps(PLAN))
    (folder / "a.gpx").write_text(gpx_text(["a"], [*CORNERS, CORNERS[0]], [0, 1, 0, 0]))
    (folder / "a.poly").write_text("#saved\n47 8\n47 8.001\n47.001 8")
    (folder / "a.yaml").write_text("waypoints:\n- {lat: 47, lon: 8}\n- pose: [1, 2, 3]")
    book = openpyxl.Workbook()
    for row in (["id", "lat", "lon", "radius"], ["a", 47, 8, 5]):
        book.active.append(row)
    book.save(folder / "a.xlsx")
    return folder


@pytest.mark.parametrize("suffix", [*DRIVERS, ".kmz", ".plan", ".gpx", ".poly", ".yaml", ".xlsx"])
@given(data=st.data())
def test_gis_files(gis_folder, suffix, data):
    path = gis_folder / f"a{suffix}"
    good = path.read_bytes()
    damaged = damaged_bytes(good)
    if suffix in (".plan", ".geojson"):
        damaged |= damaged_json(json.loads(good))
    content = data.draw(damaged)
    try:
        assert_sound_or_refused(lambda path: read_area(path, FRAME).inside.is_valid, path, content)
        assert_sound_or_refused(TABLES["pois"][1], path, content)
    finally:
        path.write_bytes(good)


@pytest.fixture(scope="module")
def model_text(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    write_model(path, fit_model(SITES, np.random.default_rng(0).normal(size=(9, 2)), "rbf"))
    return path.read_bytes()


@thorough
@given(data=st.data())
def test_model(tmp_path, model_text, data):
    assert_sound_or_refused(
        lambda path: np.isfinite(read_model(path).at(SITES)[1]).all(),
        tmp_path / "fuzz.json",
        data.draw(damaged_json(json.loads(model_text)) | damaged_bytes(model_text)),
    )
