import json

import numpy as np
import pytest

from nsr_planner.errors import InputError
from nsr_planner.field.kernels import Kernel
from nsr_planner.field.model import FieldModel, History
from nsr_planner.formats.model_file import read_model, write_model
from nsr_planner.sites import Sites
from nsr_planner.travel.geo import LocalFrame

KERNEL = Kernel("matern", 30, 2, 0.1)
SITES = Sites(["007", "é", "c"], [[0, 0], [10, 0], [0, 20]])
COVARIANCE = np.array([[3, 1 / 3, 0.2], [1 / 3, 2, 0.1], [0.2, 0.1, 1]])
MODEL = FieldModel(KERNEL, History(SITES, np.array([20, 21, 19.5]), COVARIANCE, 0.3))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def test_a_model_comes_back_exactly(path):
    write_model(path, MODEL)
    model = read_model(path)
    mean, covariance = model.at(SITES)
    assert (model.kernel, model.history.weight, mean.tolist()) == (KERNEL, 0.3, [20, 21, 19.5])
    np.testing.assert_array_equal(covariance, COVARIANCE)


def test_a_kernel_alone_serves_any_frame(path):
    write_model(path, FieldModel(KERNEL))
    model = read_model(path, LocalFrame(47, 8))
    assert (model.kernel, model.history) == (KERNEL, None)


def test_a_geographic_model_moves_to_the_frame_of_the_pois(path):
    fitted, planned = LocalFrame(47, 8), LocalFrame(47.01, 8.01)
    write_model(path, MODEL, fitted)
    moved = Sites(SITES.ids, planned.to_local(fitted.to_geographic(SITES.positions[:, :2])))
    np.testing.assert_array_equal(read_model(path, planned).at(moved)[1], COVARIANCE)
    with pytest.raises(InputError, match="fitted to PoIs given by latitude and longitude"):
        read_model(path)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda model: model.update(version=3), "format version 3"),
        (lambda model: model.pop("format"), "not a model"),
        (lambda model: model.pop("kernel"), "damaged: it has no 'kernel'"),
        (lambda model: model["kernel"].update(variance=-1), "damaged: the kernel's variance"),
        (lambda model: model["history"].update(mean=[1]), "damaged"),
        (lambda model: model["history"].update(covariance="AAAAAAAAAAA="), "damaged"),
    ],
)
def test_damage_is_reported(path, damage, message):
    write_model(path, MODEL)
    document = json.loads(path.read_text())
    damage(document)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        read_model(path)
