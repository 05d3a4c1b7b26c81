"""The demo: three nodes as separate processes, a loss of charge midway, and a picture."""

import argparse
import contextlib
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import rclpy
from ament_index_python import get_package_share_path
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import BatteryState

from nsr_planner.arrays import Floats
from nsr_planner.errors import InputError
from nsr_planner.formats.pois import read_pois
from nsr_planner.formats.robot_file import read_parameters
from nsr_planner.formats.samples import read_samples
from nsr_planner.mission.reports import COMPLETE, Reason, Tour
from nsr_planner.msg import FieldEstimate, Plan
from nsr_planner.plots.fields import draw_field
from nsr_planner.plots.figures import new_figure, picture_format, save_figure
from nsr_planner.plots.tours import draw_mission
from nsr_planner.ros.geometry import from_point
from nsr_planner.ros.isolation import executable, private_domain
from nsr_planner.ros.qos import LATCHED, SENSOR

_LOSS, _LOSS_AT = 0.12, 0.6
_PATIENCE_SECONDS = 240


class _Watcher(Node):
    """Records the mission from its topics, as any other program could, and narrates it."""

    def __init__(self) -> None:
        super().__init__("demo")
        self.trace: list[tuple[float, ...]] = []
        self.tours: list[tuple[float, Tour]] = []
        self.plan, self.estimate, self.charge = Plan(), FieldEstimate(), 1.0
        self.create_subscription(Odometry, "odom", self._on_odometry, SENSOR)
        self.create_subscription(BatteryState, "battery_state", self._on_battery, SENSOR)
        self.create_subscription(Plan, "plan", self._on_plan, LATCHED)
        self.create_subscription(
            FieldEstimate, "field", lambda m: setattr(self, "estimate", m), LATCHED
        )

    @property
    def finished(self) -> bool:
        return self.plan.status == COMPLETE and len({row[1:4] for row in self.trace[-25:]}) == 1

    def _on_odometry(self, message: Odometry) -> None:
        seconds = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
        if not self.tours:
            self.trace.clear()
        self.trace.append((seconds, *from_point(message.pose.pose.position), self.charge))

    def _on_battery(self, message: BatteryState) -> None:
        if self.charge - message.percentage > 0.9 * _LOSS:
            print(
                f"  the battery suddenly falls from {self.charge:.0%} to {message.percentage:.0%}"
            )
        self.charge = message.percentage

    def _on_plan(self, plan: Plan) -> None:
        if plan.revision > self.plan.revision:
            seconds, *here, _ = self.trace[-1] if self.trace else (0.0,) * 5
            points = np.array([here, *(from_point(goal.position) for goal in plan.goals)])
            self.tours.append(
                (seconds, Tour(plan.revision, Reason(plan.reason), tuple(plan.ids), points, points))
            )
            print(
                f"{'re' * (plan.revision > 1)}plan ({plan.reason}): {len(plan.ids)} stops "
                f"for {plan.energy:.1f} of {plan.budget:.1f} Wh, {len(plan.visited)} visited so far"
            )
        self.plan = plan


@contextlib.contextmanager
def _nodes(
    config: Path, robot: str, log: Path, names: Sequence[str]
) -> Iterator[list["subprocess.Popen[bytes]"]]:
    example = config / "example"
    own: dict[str, dict[str, object]] = {
        "field_publisher": {
            "pois_file": example / "pois.csv",
            "covariance_file": example / "covariance.csv",
        },
        # Its timeout counts simulated seconds, which here pass faster than a busy machine may.
        "planner": {"time_limit": 0.3, "battery.timeout": 0},
        "mock_robot": {
            "time_scale": 8 if robot == "ground" else 4,
            "field_file": example / "truth.csv",
            "fault.charge_loss": _LOSS,
            "fault.at_charge": _LOSS_AT,
        },
    }
    processes = []
    try:
        with log.open("a") as output:
            for name in names:
                command = [
                    str(executable(name)),
                    "--ros-args",
                    "--params-file",
                    str(config / f"{robot}.yaml"),
                ]
                for key, value in (own[name] | {"use_sim_time": True}).items():
                    command += [
                        "-p",
                        f"{key}:={json.dumps(value, default=str, ensure_ascii=False)}",
                    ]
                processes.append(subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT))
        yield processes
    finally:
        for process in processes:
            process.send_signal(signal.SIGINT)
        for process in processes:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


def _watch(config: Path, robot: str, log: Path) -> _Watcher:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    watcher, deadline = _Watcher(), time.monotonic() + _PATIENCE_SECONDS

    def spin_until(done: Callable[[], object], processes: list["subprocess.Popen[bytes]"]) -> None:
        while not done():
            if time.monotonic() > deadline or any(p.poll() is not None for p in processes):
                raise InputError(f"the mission did not finish. The nodes said:\n{log.read_text()}")
            rclpy.spin_once(watcher, timeout_sec=0.1)

    try:
        with _nodes(config, robot, log, ["planner", "mock_robot"]) as first:
            # The PoIs set the robot off, so they come once both nodes are being heard.
            spin_until(lambda: watcher.trace and watcher.plan.status, first)
            with _nodes(config, robot, log, ["field_publisher"]) as last:
                spin_until(lambda: watcher.finished, first + last)
    finally:
        watcher.destroy_node()
        rclpy.try_shutdown()
    return watcher


def _draw(path: str, config: Path, robot: str, watcher: _Watcher) -> Floats:
    """Return the estimate's error at every PoI."""
    sites, _ = read_pois(config / "example" / "pois.csv")
    places, values = read_samples(config / "example" / "truth.csv", sites)
    truth, estimate = values[np.argsort(places)], np.array(watcher.estimate.mean)
    visited = list(watcher.plan.visited)
    figure = new_figure(10, 10)
    (world, battery), maps = figure.subplots(2, 2)
    reserve = read_parameters(config / f"{robot}.yaml")["battery.reserve"]
    draw_mission(
        world, battery, sites, None, np.array(watcher.trace), watcher.tours, visited, (), reserve
    )
    world.set_title(f"{len(visited)} of {len(sites)} PoIs (synthetic field)")
    titles = "Estimated from the samples (ringed)", "The true field, hidden from the planner"
    for axes, field, title, rings in zip(
        maps, (estimate, truth), titles, (sites.find(visited, "the plan").tolist(), []), strict=True
    ):
        image = draw_field(axes, sites, field, limits=(truth.min(), truth.max()), sampled=rings)
        axes.set_title(title)
    figure.colorbar(image, ax=maps, shrink=0.8)
    save_figure(figure, path)
    return estimate - truth


def main() -> int:
    parser = argparse.ArgumentParser(prog="demo", description=__doc__)
    parser.add_argument("--robot", choices=("ground", "aerial"), default="ground")
    parser.add_argument("--picture", default="demo.png", metavar="FILE", help="default %(default)s")
    args, config = parser.parse_args(), get_package_share_path("nsr_planner") / "config"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        picture_format(args.picture)
        with private_domain() as variables, tempfile.TemporaryDirectory() as folder:
            os.environ.update(variables, ROS_LOG_DIR=folder)
            print("Starting field_publisher, planner and mock_robot on a private ROS domain.")
            watcher = _watch(config, args.robot, Path(folder) / "nodes.log")
        errors = _draw(args.picture, config, args.robot, watcher)
    except InputError as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    away = math.dist(watcher.trace[-1][1:4], watcher.tours[-1][1].points[-1])
    print(
        f"Home, {away:.1f} m from the depot, with {watcher.charge:.0%} of the charge and "
        f"{len(watcher.plan.visited)} PoIs visited.\n"
        f"The estimated map is off by {np.sqrt(np.mean(errors**2)):.2f} (RMS).\n"
        f"Picture: {args.picture}"
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
