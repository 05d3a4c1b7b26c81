"""All that one planner tells the others. Each is complete, so that any may be lost."""

import math
import re
from dataclasses import dataclass

from nsr_planner.errors import InputError
from nsr_planner.mission.survey import MAX_COUNT
from nsr_planner.mission.team import Outlook
from nsr_planner.parameters import NAME
from nsr_planner.sites import MAX_COORDINATE


@dataclass(frozen=True)
class Bulletin:
    """PoIs are numbered in the order of their sorted ids, and places are from their middle."""

    robot: str
    session: int  # drawn anew at each start, which tells a restart or a namesake from its robot
    sequence: int
    survey: int  # rises with each reset of the fleet; 0 until it has heard another robot
    digest: int  # of the PoIs' ids
    layout: tuple[float, ...]  # of their places
    visited: tuple[int, ...] = ()
    values: tuple[float, ...] = ()  # for each of those; NaN for no sample
    own: int = 0  # how many of them, the first, are this robot's
    claims: tuple[int, ...] = ()
    ticket: int = 0  # its place in the queue to plan, or 0
    outlook: Outlook | None = None

    def check(self) -> None:
        if not re.fullmatch(NAME, self.robot):
            raise InputError("it has no proper name")
        if len(self.values) != len(self.visited) or any(map(math.isinf, self.values)):
            raise InputError("it needs a number, or NaN, for each visited PoI")
        counters = self.ticket, self.survey
        if (
            max(counters) >= MAX_COUNT
            or min(counters) < 0
            or not 0 <= self.own <= len(self.visited)
        ):
            raise InputError("a counter is out of range")
        if self.outlook is not None:
            position, end, *energies = self.outlook
            is_placed = all(abs(it) <= MAX_COORDINATE / 10 for it in (*position, *end))
            if not is_placed or not all(0 <= it <= 1e12 for it in energies):
                raise InputError("its outlook has a number that is negative or not finite")

    def check_numbers(self, count: int) -> None:
        for numbers in (self.visited, self.claims):
            if numbers and not 0 <= min(numbers) <= max(numbers) < count:
                raise InputError(f"it names a PoI that is not one of the {count}")
