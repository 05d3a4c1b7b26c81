"""The planner and the mock robot, on the example field unless another is given."""

from nsr_planner.ros.launching import CONFIG, describe

ARGUMENTS = {
    "time_scale": ("", "How many times faster than real time the mock runs."),
    "field_file": ("", "The true values that the mock samples."),
}


def actions(survey):
    mock = {}
    if survey.fall_back_on_example():
        mock |= survey.unless_set({"field_file": str(CONFIG / "example/truth.csv")}, "mock_robot")
    if survey.arguments["field_file"]:
        mock["field_file"] = survey.path("field_file")
    if survey.arguments["time_scale"]:
        (mock["time_scale"],) = survey.numbers("time_scale", 1)
    return [*survey.planning(), survey.node("mock_robot", mock)]


def generate_launch_description():
    return describe(actions, ARGUMENTS)
