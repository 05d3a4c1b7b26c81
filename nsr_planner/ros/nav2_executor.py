"""The `nav2_executor` node: sends Nav2 one NavigateToPose goal for each stop of the plan."""

import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Pose, PoseStamped
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header

from nsr_planner.driving.dispatch import Attempt, Dispatcher, DispatchSettings
from nsr_planner.errors import InputError
from nsr_planner.ros.executing import PlannerLink
from nsr_planner.ros.geometry import from_yaw, to_point
from nsr_planner.ros.parameters import declare_settings
from nsr_planner.ros.running import run_node
from nsr_planner.settings import setting

# How long a shutdown waits for Nav2 to confirm the cancel, in seconds.
_LAST_WORD = 2.0


@dataclass(frozen=True)
class ExecutorSettings(DispatchSettings):
    behavior_tree: str = setting("", "The file of Nav2's behaviour tree; empty for its default.")
    server_timeout: float = setting(
        10.0, "Send the goal again if Nav2 falls silent for so many seconds.", 0.1, 86_400
    )


@dataclass
class _Request:
    """An attempt as Nav2 has it."""

    attempt: Attempt
    heard_at: float | None  # None once accepted, until the first feedback
    handle: Any = None
    withdrawn: bool = False


class Nav2Executor(Node):
    def __init__(self) -> None:
        try:
            from nav2_msgs.action import NavigateToPose
        except ImportError:
            raise InputError(
                "nav2_msgs is missing: install Nav2 (apt install ros-$ROS_DISTRO-navigation2)"
            ) from None
        super().__init__("nav2_executor")
        self._settings = declare_settings(self, ExecutorSettings())
        self._action = NavigateToPose
        self._client = ActionClient(self, NavigateToPose, "navigate_to_pose")
        self._dispatcher = Dispatcher(self._settings)
        self._link = PlannerLink(self, self._dispatcher, self._update)
        self._request: _Request | None = None
        # Nav2 may still be driving for any of these.
        self._open: list[_Request] = []
        self._now = 0.0
        self._closing = False
        self.create_timer(0.1, self._update)

    def destroy_node(self) -> None:
        """Left alone, Nav2 would drive on to the goal."""
        self._closing = True
        self._withdraw_all()
        end = time.monotonic() + _LAST_WORD
        while self._open and self.executor is not None and time.monotonic() < end:
            self.executor.spin_once(timeout_sec=0.05)
        self._client.destroy()
        super().destroy_node()

    def _update(self) -> None:
        if self._closing:
            return
        self._now = self._link.tick()
        ready = self._client.server_is_ready()
        if (request := self._request) and (not ready or self._is_silent(request)):
            self.get_logger().warning(
                f"Nav2 has gone quiet; will send {request.attempt.goal} again"
            )
            self._dispatcher.interrupted(request.attempt)
            self._withdraw_all()
            self._open.clear()
        attempt = self._dispatcher.attempt
        if attempt is None:
            self._withdraw_all()
        elif not ready:
            self.get_logger().info("waiting for Nav2's navigate_to_pose", throttle_duration_sec=10)
        elif self._request is None or self._request.attempt is not attempt:
            self._send(attempt)
        self._link.report()

    def _is_silent(self, request: _Request) -> bool:
        """A server that was killed and restarted never ends its old goal."""
        if request.heard_at is None:
            return False
        request.heard_at = min(request.heard_at, self._now)
        return self._now - request.heard_at > self._settings.server_timeout

    def _send(self, attempt: Attempt) -> None:
        """A new goal preempts the old one, so the robot does not have to stop in between."""
        goal = attempt.goal
        pose = Pose(position=to_point(goal.position), orientation=from_yaw(goal.yaw))
        # With no stamp, Nav2 uses its latest transform however long the drive takes.
        stamped = PoseStamped(header=Header(frame_id=goal.frame), pose=pose)
        message = self._action.Goal(pose=stamped, behavior_tree=self._settings.behavior_tree)
        self._request = request = _Request(attempt, self._now)
        self._open.append(request)
        self.get_logger().info(f"driving to {goal}")
        sent = self._client.send_goal_async(message, partial(self._on_feedback, request))
        sent.add_done_callback(partial(self._on_answer, request))

    def _withdraw_all(self) -> None:
        self._request = None
        for request in self._open:
            if not request.withdrawn and request.handle is not None:
                request.handle.cancel_goal_async()
            request.withdrawn = True

    def _on_answer(self, request: _Request, answer: Future) -> None:
        handle = answer.result()
        if not handle.accepted:
            self.get_logger().info("Nav2 is not active yet; trying again", throttle_duration_sec=10)
            self._dispatcher.interrupted(request.attempt)
            self._close(request)
            return
        request.handle, request.heard_at = handle, None
        handle.get_result_async().add_done_callback(partial(self._on_result, request))
        if request.withdrawn:
            handle.cancel_goal_async()

    def _on_feedback(self, request: _Request, _: object) -> None:
        request.heard_at = self._now

    def _on_result(self, request: _Request, done: Future) -> None:
        # A preempted goal ends as aborted too. The dispatcher ignores all but its own attempt.
        self._link.tick()
        outcome = done.result()
        if outcome.status == GoalStatus.STATUS_SUCCEEDED:
            self._dispatcher.arrived(request.attempt)
        elif outcome.status == GoalStatus.STATUS_UNKNOWN:
            self._dispatcher.interrupted(request.attempt)
        elif request.attempt is self._dispatcher.attempt:
            self.get_logger().warning(f"Nav2 did not reach {request.attempt.goal}{_cause(outcome)}")
            self._dispatcher.aborted(request.attempt)
        self._close(request)

    def _close(self, request: _Request) -> None:
        self._open = [other for other in self._open if other is not request]
        if request is self._request:
            self._request = None
        self._update()


def _cause(outcome: Any) -> str:
    if outcome.status == GoalStatus.STATUS_CANCELED:
        return ": the goal was cancelled"
    # Humble's result has neither field.
    code = getattr(outcome.result, "error_code", 0)
    return f": error {code} {getattr(outcome.result, 'error_msg', '')}".rstrip() if code else ""


def main() -> int:
    return run_node(Nav2Executor)
