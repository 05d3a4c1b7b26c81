"""The planner and the mock robot, on the example field unless another is given."""

from nsr_planner.ros.launching import MOCK_ARGUMENTS, describe


def actions(survey):
    mock = survey.mock()
    return [*survey.planning(), survey.node("mock_robot", mock)]


def generate_launch_description():
    return describe(actions, MOCK_ARGUMENTS)
