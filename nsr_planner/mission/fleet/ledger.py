"""Merging the fleet's visits into a survey, and choosing which to pass on.

A robot always tells of its own. It tells of another's when no robot that it hears does, so that
samples outlive the robot that took them and yet are sent about once.
"""

import math
from collections.abc import Collection, Sequence

from nsr_planner.mission.fleet.bulletin import Bulletin
from nsr_planner.mission.mission import Mission


class Ledger:
    def __init__(self, mission: Mission, name: str) -> None:
        self._mission, self._name = mission, name
        self.theirs: set[str] = set()  # the visits that came from other robots
        self._passed_on: set[str] = set()

    def merge(self, bulletin: Bulletin, before: Bulletin | None, ids: Sequence[str]) -> None:
        """`before` is that robot's last. A sample of our own is never replaced."""
        survey = self._mission.survey
        earlier = dict(zip(before.visited, before.values, strict=True)) if before else {}
        for number, value in zip(bulletin.visited, bulletin.values, strict=True):
            name, has_value = ids[number], not math.isnan(value)
            is_corrected = earlier.get(number, value) != value and name in self.theirs
            if has_value and (name not in survey.samples or is_corrected):
                self._mission.on_shared(name, value)
                self.theirs.add(name)
            elif name not in survey.visited and name not in self._mission.sortie.failed:
                self._mission.on_shared(name, None)
                self.theirs.add(name)

    def to_tell(self, heard: Collection[Bulletin], numbers: dict[str, int]) -> list[str]:
        visited = self._mission.survey.visited
        self.theirs &= visited.keys()
        told = {number for it in heard for number in it.visited}
        # Of several who pass a visit on, the first by name goes on doing so.
        by_seniors = {number for it in heard if it.robot < self._name for number in it.visited}
        self._passed_on = {
            name
            for name in self.theirs
            if numbers.get(name) not in (by_seniors if name in self._passed_on else told)
        }
        own = (name for name in visited if name not in self.theirs or name in self._passed_on)
        return [name for name in own if name in numbers]
