"""Taking turns to plan, by numbered tickets (Lamport's bakery).

A robot changes its tour only for one that adds more beside the others' tours. If they do so one at
a time, every change raises the fleet's value, so the changes come to an end.
"""

from collections.abc import Collection

from nsr_planner.mission.fleet.roster import QUIET_SECONDS, Peer
from nsr_planner.mission.survey import MAX_COUNT

# For a ticket that was drawn at the same moment to be heard of.
_CROSSING_SECONDS = 0.2
# Beyond a solve's own limit. A robot that holds its turn for longer is passed over.
_PATIENCE_SECONDS = 10.0


class Turns:
    def __init__(self, name: str) -> None:
        self.ticket = 0
        self._name, self._drawn = name, 0.0
        self._first: tuple[tuple[int, str] | None, float] = None, 0.0  # in the queue, and since
        self._passed_over: set[tuple[int, str]] = set()

    def leave(self) -> None:
        self.ticket = 0

    def wait(self, now: float, peers: Collection[Peer], solve_seconds: float) -> bool:
        """Join the queue, or stay in it. Return whether the turn is ours."""
        tickets = {(peer.bulletin.ticket, peer.bulletin.robot) for peer in peers}
        if not self.ticket:
            highest = max(tickets, default=(0, ""))[0]
            self.ticket, self._drawn = min(highest + 1, MAX_COUNT - 1), now
        self._passed_over &= tickets
        heard = (peer.bulletin for peer in peers if now - peer.heard <= QUIET_SECONDS)
        queue = {(it.ticket, it.robot) for it in heard if it.ticket} - self._passed_over
        first = min(queue | {(self.ticket, self._name)})
        if first != self._first[0]:
            self._first = first, now
        if first[1] == self._name:
            return now - self._drawn >= _CROSSING_SECONDS
        if now - self._first[1] > _PATIENCE_SECONDS + solve_seconds:
            self._passed_over.add(first)
        return False
