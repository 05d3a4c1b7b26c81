import importlib.util

from nsr_planner.ros.isolation import private_domain


def test_each_distribution_gets_the_loopback_variable_that_it_reads():
    with private_domain() as first, private_domain() as second:
        assert first["ROS_DOMAIN_ID"] != second["ROS_DOMAIN_ID"]
    assert first["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    humble = importlib.util.find_spec("service_msgs") is None
    assert first.get("ROS_LOCALHOST_ONLY") == ("1" if humble else None)
