"""What a mission knows of the other robots of its fleet. Alone, it is this as it stands."""

from typing import NamedTuple

from nsr_planner.mission.survey import Place


class Outlook(NamedTuple):
    """Roughly what a robot that waits for a tour could do."""

    position: Place
    end: Place
    budget: float  # in Wh, as are the next two
    per_metre: float
    per_stop: float


class Team(NamedTuple):
    claimed: frozenset[str] = frozenset()  # the stops that others intend to visit
    spoken_for: frozenset[str] = frozenset()  # those, and the stops that others have visited
    waiting: tuple[Outlook, ...] = ()  # robots that will plan after this one
    # The one solve, by the count of answers before it, that it may start. None is any, -1 none.
    turn: int | None = None
