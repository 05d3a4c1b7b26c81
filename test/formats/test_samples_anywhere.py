"""Samples and readings by their coordinates, non-detects, covariates and weights."""

import numpy as np
import pytest

from nsr_planner import InputError, InputWarning, load_field
from nsr_planner.field.kernels import Kernel
from nsr_planner.formats.field_files import FieldFiles
from nsr_planner.formats.pois import read_poi_field
from nsr_planner.formats.samples import read_samples_anywhere

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = "id,x,y,depth\n1,0,0,1\n2,10,0,3\n3,0,10,1\n4,10,10,3\n"
ON_EARTH = "id,lat,lon\na,47,8\nb,47.001,8\nc,47,8.001\n"


@pytest.fixture
def files(tmp_path):
    def write(pois, table="", **settings):
        (tmp_path / "pois.csv").write_text(pois)
        (tmp_path / "table.csv").write_text(table, "utf-8")
        paths = {"pois_file": tmp_path / "pois.csv", "readings_file": tmp_path / "table.csv"}
        return FieldFiles(**{name: str(path) for name, path in paths.items()}, **settings)

    return write


def samples(given):
    return read_samples_anywhere(given.readings_file, given.ground(read_poi_field(given.pois_file)))


def readings(given):
    return given.readings_anywhere(given.ground(read_poi_field(given.pois_file)))


def test_a_row_is_at_its_id_or_else_at_its_coordinates(files):
    found = samples(files(SQUARE, "id,x,y,value\n2,9,1,5\nold,4,6,6\n,0.1,10,7\n4,,,8\nno,1,1,\n"))
    assert found.points.sites.tolist() == [1, -1, 2, 3]
    assert found.points.positions[:, :2].tolist() == [[10, 0], [4, 6], [0, 10], [10, 10]]
    assert found.values.tolist() == [5, 6, 7, 8]


def test_another_survey_s_numbers_are_not_taken_for_ids(files):
    with pytest.warns(InputWarning, match="the coordinates count, and no ids"):
        found = samples(files(SQUARE, "id,x,y,value\n1,8,8,5\n2,1,7,6\n3,2,7,7\n"))
    assert found.points.positions[:, :2].tolist() == [[8, 8], [1, 7], [2, 7]]


@pytest.mark.parametrize(
    ("row", "message"), [(",", "no coordinates"), ("0.0,0.0", "no coordinates"), ("48,8", "111 km")]
)
def test_a_row_with_no_fix_or_a_wild_one_is_left_out(files, row, message):
    with pytest.warns(InputWarning, match=f"line 2.*{message}"):
        found = samples(files(ON_EARTH, f"lat,lon,value\n{row},1\n47.0005,8.0005,2\n"))
    assert found.values.tolist() == [2]


@pytest.mark.parametrize(
    ("pois", "table", "message"),
    [
        (ON_EARTH, "lat,lon,value\n8,47,1\n", "swapped"),
        (ON_EARTH, "x,y,value\n3,4,1\n", "not the coordinates that the PoIs have"),
        (SQUARE, "id,value\n9,1\n", "unknown ids.*'9'"),
        (SQUARE, "id,x,y,value\n1,0,0,1\n9,,,1\n", "unknown ids.*'9'"),
        (SQUARE, "x,y,value\n,,1\n", "no row has its x and y"),
        ("id,x,y,z\na,0,0,0\nb,0,0,5\n", "x,y,value\n3,4,1\n", "need a z"),
        (SQUARE, "id,value\n1,ND\n", "line 2.*as in <0.01"),
        (SQUARE, "id,value\n1,<0\n", "limit must be above 0"),
        (SQUARE, "id,value\n1,>100\n", "is not a number"),
    ],
)
def test_samples_that_cannot_be_used_are_refused(files, pois, table, message):
    with pytest.raises(InputError, match=message):
        samples(files(pois, table))


def test_a_logger_s_fault_is_pointed_out(files):
    rows = "".join(f"{i / 2},3,{-9999 if i == 4 else i}\n" for i in range(12))
    with pytest.warns(InputWarning, match="line 6.*-9999 looks like a fault"):
        samples(files(SQUARE, f"x,y,value\n{rows}"))


def test_a_sample_has_its_own_covariate_or_that_of_the_pois_around_it(files):
    with pytest.warns(InputWarning, match="line 3.*have no 'depth'"):
        found = samples(files(SQUARE, "x,y,depth,oxygen\n2,2,9,5\n5,5,,6\n", covariates="depth"))
    assert (found.points.covariates.tolist(), found.values.tolist()) == ([[9], [2]], [5, 6])


def test_a_sample_with_no_height_is_at_that_of_the_pois(files):
    found = samples(files("id,x,y,z\na,0,0,30\nb,9,0,30\n", "x,y,value\n4,1,5\n"))
    assert found.points.positions.tolist() == [[4, 1, 30]]


@pytest.mark.parametrize(
    "table", ["id,value\n1,<0.5\n2,3\n", "id;lead\n1;< 0,5\n2;3\n", "1,2\n≤0.5,3\n"]
)
def test_a_non_detect_is_half_its_limit(files, table):
    with pytest.warns(InputWarning, match="1 of the values are below a detection limit"):
        assert readings(files(SQUARE, table)).values[0, :2].tolist() == [0.25, 3]


def test_a_site_that_is_always_clean_is_not_taken_for_stuck(files):
    rows = "".join(f"{day},<0.5,{day}\n" for day in range(12))
    with pytest.warns(InputWarning, match="detection limit"):
        assert (readings(files(SQUARE, f"day,1,2\n{rows}")).values[:, 0] == 0.25).all()


def test_fixed_sensors_between_the_pois_have_a_history(files):
    rows = "".join(f"{day},{x},5,{day + x}\n" for day in range(6) for x in (2, 4, 7))
    sites, values, _ = readings(files(SQUARE, f"day,x,y,value\n{rows}"))
    np.testing.assert_array_equal(values, np.arange(6)[:, None] + sites.positions[:, 0])


def test_a_logger_s_way_is_one_snapshot_however_long(files):
    rows = "".join(f"{second},{second / 600},5,{second}\n" for second in range(6000))
    with pytest.warns(InputWarning, match="5,000 of its places"):
        sites, values, _ = readings(files(SQUARE, f"time,x,y,value\n{rows}"))
    np.testing.assert_allclose(values, [600 * sites.positions[:, 0]])
    assert len(sites) == 5000


def test_a_field_comes_back_with_its_samples_folded_in(files):
    given = files(SQUARE, "x,y,value\n0,0,5\n9,10,7\n")
    field = load_field(given.pois_file, kernel=Kernel("matern", 10), samples=given.readings_file)
    assert (field.sampled, field.mean[0], field.transform) == (("1",), 5, None)
    assert field.mean[3] == pytest.approx(7, abs=0.1)
    assert field.covariance[0, 0] < 1e-6 < field.covariance[3, 3] < 0.1 < field.covariance[1, 1]


def test_weights_are_read_and_a_gap_is_1(files):
    with pytest.warns(InputWarning, match="no weight, so 1 is used"):
        field = load_field(files("id,x,y,Weight\na,0,0,0\nb,1,0,2.5\nc,2,0,\n").pois_file)
    assert field.weights.tolist() == [0, 2.5, 1]
    assert load_field(files(SQUARE).pois_file).weights is None


@pytest.mark.parametrize(
    ("weight", "message"), [("-1", "negative weight"), ("0", "every weight is 0"), ("hi", "number")]
)
def test_bad_weights_are_refused(files, weight, message):
    with pytest.raises(InputError, match=message):
        load_field(files(f"id,x,y,weight\na,0,0,0\nb,1,0,{weight}\n").pois_file)
