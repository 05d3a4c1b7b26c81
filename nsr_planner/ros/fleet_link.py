"""A planner's bulletins to and from its fleet, on one topic that all of them share."""

import array
import re
import time
from collections.abc import Callable

from rclpy.node import Node

from nsr_planner.errors import InputError
from nsr_planner.mission.fleet.bulletin import Bulletin
from nsr_planner.mission.fleet.fleet import Fleet
from nsr_planner.mission.mission import Mission
from nsr_planner.mission.team import Outlook
from nsr_planner.msg import FleetBulletin
from nsr_planner.parameters import NAME
from nsr_planner.ros.qos import BULLETINS
from nsr_planner.travel.geo import LocalFrame

_OUTLOOK_NUMBERS = 9


class FleetLink:
    """It goes by the steady clock: a link is up or down whether or not a simulation is paused."""

    def __init__(
        self, node: Node, mission: Mission, frame: LocalFrame | None, on_heard: Callable[[], None]
    ) -> None:
        settings = mission.settings.fleet
        name = settings.member or node.get_namespace().strip("/").replace("/", "_")
        if not re.fullmatch(NAME, name):
            raise InputError("a robot in a fleet needs a name: set fleet.member, or a namespace")
        self.fleet, self._on_heard = Fleet(mission, name, frame), on_heard
        topic = f"/fleet/{settings.name}"
        self._publisher = node.create_publisher(FleetBulletin, topic, BULLETINS)
        node.create_subscription(FleetBulletin, topic, self._hear, BULLETINS)

    def step(self) -> None:
        if (bulletin := self.fleet.step(time.monotonic())) is not None:
            self._publisher.publish(to_message(bulletin))

    def _hear(self, message: FleetBulletin) -> None:
        self.fleet.hear(time.monotonic(), from_message(message))
        self._on_heard()


def to_message(bulletin: Bulletin) -> FleetBulletin:
    plain = "robot", "session", "sequence", "survey", "digest", "ticket"
    message = FleetBulletin(**{name: getattr(bulletin, name) for name in plain})
    message.layout = array.array("d", bulletin.layout)
    message.visited = array.array("I", bulletin.visited)
    message.values = array.array("d", bulletin.values)
    message.claims = array.array("I", bulletin.claims)
    if bulletin.outlook is not None:
        position, end, *energies = bulletin.outlook
        message.outlook = array.array("d", [*position, *end, *energies])
    return message


def from_message(message: FleetBulletin) -> Bulletin:
    outlook, numbers = None, tuple(message.outlook)
    if numbers:
        # One of the wrong length is left for the fleet to refuse.
        x, y, z, a, b, c, *rest = numbers if len(numbers) == _OUTLOOK_NUMBERS else [-1.0] * 9
        outlook = Outlook((x, y, z), (a, b, c), *rest)
    counts = message.session, message.sequence, message.survey, message.digest
    lists = map(tuple, (message.layout, message.visited, message.values, message.claims))
    return Bulletin(message.robot, *counts, *lists, message.ticket, outlook)  # type: ignore[arg-type, misc]
