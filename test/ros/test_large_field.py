"""A field too large for a covariance message."""

import numpy as np
from planner_rig import Station

from nsr_planner import load_field
from nsr_planner.field.kernels import Kernel
from nsr_planner.field.prediction import predict
from nsr_planner.msg import Covariance, CovarianceModel, FieldEstimate
from nsr_planner.ros.qos import LATCHED


def test_the_planner_gets_the_field_from_its_model_and_refuses_a_bad_one(ros):
    pois, samples = ros.folder / "pois.csv", ros.folder / "samples.csv"
    pois.write_text(
        "\n".join(
            ["id,x,y,cost,wet", *(f"p{x}_{y},{x},{y},1,{x * y}" for x, y in np.ndindex(80, 80))]
        )
    )
    samples.write_text("id,value\np3_3,1\np40_2,4\np9_60,2\np70_70,9")
    matrices, maps = (
        ros.listen(Covariance, "covariance", LATCHED),
        ros.listen(FieldEstimate, "field", LATCHED),
    )
    station = Station(ros, {"battery.capacity_wh": 150}, with_field=False)
    files = {"pois_file": str(pois), "samples_file": str(samples), "covariates": "wet"}
    ros.start("field_publisher", files | {"kernel.type": "matern", "kernel.length_scale": 15.0})
    plan = station.plan(status="ok")
    assert len(plan.ids) > 10 and plan.energy <= 135 and not matrices

    field = load_field(pois, kernel=Kernel("matern", 15.0), samples=samples, covariates=["wet"])
    estimate = ros.until(lambda: maps, "a map")[-1]
    deviation = predict(field.covariance, [], [], field.mean)[1]
    np.testing.assert_allclose(estimate.standard_deviation, deviation, atol=1e-3)

    ros.publisher(CovarianceModel, "covariance_model").publish(CovarianceModel(model="{}"))
    station.health("the model is not a model")
    assert station.plans[-1].revision == plan.revision
