"""A TF buffer that survives the reset of a simulator, or a bag that starts again."""

import math

from geometry_msgs.msg import TransformStamped
from rclpy.clock import JumpThreshold, TimeJump
from rclpy.duration import Duration
from rclpy.node import Node
from tf2_ros import Buffer

# AMCL dates its transforms a second ahead.
_LEAD_SECONDS = 2.0


class RewindingBuffer(Buffer):
    """Forgets the old run when time jumps back, or the new run's transforms would seem stale.

    Humble's buffer never does, and later ones take in what is still queued from the old run.
    """

    def __init__(self, node: Node) -> None:
        super().__init__(node=node)
        self._node_clock = node.get_clock()
        self._old_run_end = -math.inf
        back = JumpThreshold(
            min_forward=None, min_backward=Duration(seconds=-1), on_clock_change=False
        )
        # The clock does not keep its callbacks alive.
        self._on_jump = self._node_clock.create_jump_callback(back, post_callback=self._rewind)

    def set_transform(self, transform: TransformStamped, authority: str) -> None:
        stamp = transform.header.stamp.sec + 1e-9 * transform.header.stamp.nanosec
        if not self._now() < stamp - _LEAD_SECONDS <= self._old_run_end:
            super().set_transform(transform, authority)

    def _now(self) -> float:
        return float(self._node_clock.now().nanoseconds) * 1e-9

    def _rewind(self, jump: TimeJump) -> None:
        self._old_run_end = self._now() - jump.delta.nanoseconds * 1e-9
        self.clear()  # Static transforms stay.
