"""When a solver stops, and how it reports on the way."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple


class Progress(NamedTuple):
    seconds: float
    iterations: int
    value: float


@dataclass
class Limits:
    seconds: float = math.inf
    iterations: int | None = None
    on_progress: Callable[[Progress], None] | None = None
    started: float = field(default_factory=time.perf_counter)
    interrupted: bool = False
    cancel: threading.Event | None = None
    whole: "Limits | None" = None  # of which this is a part
    done: int = 0  # iterations

    @property
    def deadline(self) -> float:
        return self.started + self.seconds

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def iterations_left(self) -> int | None:
        return None if self.iterations is None else max(self.iterations - self.done, 0)

    @property
    def used(self) -> float:
        """The share of whichever limit is nearer."""
        if self.iterations == 0 or self.seconds <= 0:
            return 1.0
        return max(self.elapsed() / self.seconds, self.done / (self.iterations or math.inf))

    def part(self, seconds: float, iterations: int | None = None) -> "Limits":
        """From now on. It ends with the whole, and reports through it."""
        left = self.seconds - self.elapsed()
        return Limits(max(min(seconds, left), 0.0), iterations, whole=self)

    def share(self, share: float) -> "Limits":
        iterations = None if self.iterations is None else math.ceil(share * self.iterations)
        return self.part(
            share * self.seconds, iterations and min(iterations, self.iterations_left or 0)
        )

    def expired(self) -> bool:
        if self.whole is not None and self.whole.expired():
            self.interrupted |= self.whole.interrupted
        if self.cancel is not None and self.cancel.is_set():
            self.interrupted = True
        return self.interrupted or time.perf_counter() >= self.deadline

    def report(self, iterations: int, value: float) -> None:
        more, self.done = iterations - self.done, iterations
        if self.whole is not None:
            self.whole.report(self.whole.done + more, value)
        elif self.on_progress is not None:
            self.on_progress(Progress(self.elapsed(), iterations, value))


class Outcome(NamedTuple):
    """A solver's tour. It is None if no way to the depot, by the required sites, was found."""

    tour: tuple[int, ...] | None
    stopped_by: str = "finished"
    iterations: int = 0
    optimal: bool = False
