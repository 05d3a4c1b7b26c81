"""What the two executors share: hearing the plan, and telling how each stop went."""

from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from std_msgs.msg import String

from nsr_planner.driving.dispatch import Dispatcher, Goal, Orders
from nsr_planner.mission.reports import HOME_OUT_OF_REACH, OK, RECALLS, RETURNING
from nsr_planner.msg import Plan
from nsr_planner.ros.geometry import from_point, to_yaw
from nsr_planner.ros.qos import EVENTS, LATCHED

# With any other status, a plan whose next goal is the depot finds the robot there already.
_UNDER_WAY = (OK, RETURNING, HOME_OUT_OF_REACH)


class PlannerLink:
    """Feeds a dispatcher from `plan`, and publishes its news on `at_stop` and `failed_stops`."""

    def __init__(self, node: Node, dispatcher: Dispatcher, on_plan: Callable[[], None]) -> None:
        self._node, self._dispatcher, self._on_plan = node, dispatcher, on_plan
        self._reached = node.create_publisher(String, "at_stop", EVENTS)
        self._failed = node.create_publisher(String, "failed_stops", EVENTS)
        self._plans = node.create_subscription(Plan, "plan", self._hear, LATCHED)

    def planner_is_running(self) -> bool:
        return bool(self._node.count_publishers(self._plans.topic_name))

    def tick(self) -> float:
        """Let the dispatcher know the node's time, and return it."""
        now = float(self._node.get_clock().now().nanoseconds) * 1e-9
        self._dispatcher.tick(now)
        return now

    def report(self) -> None:
        while self._dispatcher.reached:
            name = self._dispatcher.reached.pop(0)
            self._node.get_logger().info(f"at stop {name!r}")
            self._reached.publish(String(data=name))
        while self._dispatcher.failed:
            name = self._dispatcher.failed.pop(0)
            self._node.get_logger().warning(f"reporting stop {name!r} as failed")
            self._failed.publish(String(data=name))

    def _hear(self, plan: Plan) -> None:
        goal = _next_goal(plan)
        if goal is not None and not np.isfinite([*goal.position, goal.yaw]).all():
            self._node.get_logger().error(f"ignoring a plan whose {goal} is not finite")
            return
        self.tick()
        recalled = plan.status == HOME_OUT_OF_REACH or plan.reason in RECALLS
        self._dispatcher.follow(Orders(plan.revision, goal, frozenset(plan.visited), recalled))
        self._on_plan()


def _next_goal(plan: Plan) -> Goal | None:
    if plan.next_goal >= len(plan.goals):
        return None
    pose = plan.goals[plan.next_goal]
    name = plan.ids[plan.next_goal] if plan.next_goal < len(plan.ids) else None
    if name is None and plan.status not in _UNDER_WAY:
        return None  # A goal would only turn it on the spot, or pull it off its charger.
    position = tuple(from_point(pose.position).tolist())
    return Goal(name, plan.header.frame_id, position, to_yaw(pose.orientation))
