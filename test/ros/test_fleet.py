"""Three planners and their mock robots, as real processes on one DDS domain."""

import os
import signal

from diagnostic_msgs.msg import DiagnosticArray
from instances import CONFIG, EXAMPLE

from nsr_planner.msg import FieldEstimate, FleetBulletin, Plan, Sample
from nsr_planner.ros.qos import BULLETINS, LATCHED

NAMES = ("one", "two", "three")
SHARED = [word for it in ("pois", "covariance", "prior") for word in ("-r", f"{it}:=/{it}")]
PARAMETERS = {
    "fleet.name": "test",
    "fleet.timeout": 4.0,
    "objective": "variance",
    "iterations": 500,
    "battery.capacity_wh": 60.0,
    "battery.timeout": 0.0,
    "time_scale": 0.0,
    "field_file": str(EXAMPLE / "truth.csv"),
}


def test_three_robots_share_a_field_and_two_take_over_from_one_that_is_killed(ros):
    plans = {name: ros.listen(Plan, f"/{name}/plan", LATCHED) for name in NAMES}
    samples = {name: ros.listen(Sample, f"/{name}/samples") for name in NAMES}
    maps, health = (
        ros.listen(FieldEstimate, "/two/field", LATCHED),
        ros.listen(DiagnosticArray, "/diagnostics"),
    )
    bulletins, processes = ros.listen(FleetBulletin, "/fleet/test", BULLETINS), {}
    for name in NAMES:
        words = "-r", f"__ns:=/{name}", *SHARED, "--params-file", CONFIG / "ground.yaml"
        processes[name] = [
            ros.start(node, PARAMETERS, *words) for node in ("planner", "mock_robot")
        ]
    files = {f"{it}_file": str(EXAMPLE / f"{it}.csv") for it in ("pois", "covariance")}
    ros.start("field_publisher", files)

    def agree():
        stops = [stop for own in plans.values() if own for stop in own[-1].ids]
        tickets = {it.robot: it.ticket for it in bulletins}
        has_tours = all(own and own[-1].ids for own in plans.values())
        return has_tours and len(set(stops)) == len(stops) and not any(tickets.values())

    def is_mapped(taken):
        estimate = dict(zip(maps[-1].ids, maps[-1].mean, strict=True)) if maps else {}
        return all(estimate.get(it.id) == it.value for it in taken)

    def says(text):
        return any(text in status.message for message in health for status in message.status)

    ros.until(agree, "tours that do not overlap")
    ros.set_parameter("/one/mock_robot", "time_scale", 4.0)
    ros.until(lambda: samples["one"] and is_mapped(samples["one"][:1]), "a shared sample")
    for process in processes["one"]:
        os.killpg(process.pid, signal.SIGKILL)
    ros.until(lambda: says("'one' has fallen silent"), "its claims to lapse")
    left = set(plans["one"][-1].ids) - set(plans["two"][-1].visited)
    ros.until(lambda: any(left & set(plans[it][-1].ids) for it in NAMES[1:]), "a take-over")

    stray = ros.publisher(FleetBulletin, "/fleet/test", BULLETINS)
    ros.until(
        lambda: (
            stray.publish(FleetBulletin(robot="x", visited=[1]))
            or ros.spin(0.1)
            or says("malformed")
        )
    )
    for name in NAMES[1:]:
        ros.set_parameter(f"/{name}/mock_robot", "time_scale", 15.0)
    ros.until(lambda: all(plans[it][-1].status == "complete" for it in NAMES[1:]), "both at home")
    taken = [samples["one"][0], *samples["two"], *samples["three"]]
    assert len({it.id for it in taken}) == len(taken) > 8
    ros.until(lambda: is_mapped(taken), "one map of every sample")
