"""What one trip shows of a battery: how far it may rebound, and whether it holds its capacity."""

from nsr_planner.mission.battery.fusion import Fusion
from nsr_planner.mission.battery.recent import Recent

# In seconds: a take-off's sag begins before the robot leaves, and takes a while to settle.
_TAKE_OFF = 15.0
# Shares of the capacity: beyond a gauge's error, and enough to judge the capacity by.
_BEYOND_ERROR, _ENOUGH = 0.02, 0.05


class Trip:
    def __init__(self) -> None:
        # The level up to which a rise may be the pack recovering. None if it does not.
        self.rebound: float | None = None
        # How much faster the level falls than the current explains, as with an aged pack.
        self.fade = 1.0
        self._recent = Recent()
        self._at_departure: tuple[float, float] | None = None  # the level, and the count
        self._settled: tuple[float, float] | None = None  # the same, after the take-off
        self._left_at: float | None = None
        self._sags = False
        self._level = self._counted = 0.0

    def follow(self, now: float, level: float, noise: float, fusion: Fusion, at_home: bool) -> None:
        if at_home:
            highest = self._recent.highest(now, level, _TAKE_OFF)
            # A pack that is only passing the depot, or has not recovered yet, is on the same trip.
            if highest >= (self.rebound or 0.0):
                self._at_departure = highest, fusion.counted
            self._left_at, self._settled = None, None
            if self.rebound is None and fusion.uses_voltage:
                self.rebound = 0.0
            return
        if self._left_at is None:
            self._left_at, self._sags = now, self._at_departure is None
            self._recent = Recent()
        full, counted = self._at_departure or (1.0, 0.0)
        spent = fusion.counted - counted
        self._sags |= full - level > 2 * spent + _BEYOND_ERROR + 4 * noise
        # It cannot come back to more than it left with, less what it has surely spent.
        surely = (0.8 if fusion.meter.works else 0.5) * spent
        may_rebound = self._sags or fusion.uses_voltage or fusion.percentage.follows_voltage
        self.rebound = full - surely if may_rebound else None
        if fusion.meter.works and abs(now - self._left_at) > _TAKE_OFF:
            self._judge_capacity(fusion)

    def _judge_capacity(self, fusion: Fusion) -> None:
        level, counted = fusion.level or 0.0, fusion.counted
        if self._settled is None or (fusion.percentage.follows_voltage and not fusion.uses_voltage):
            self._settled = level, counted
        elif abs(jump := level - self._level + counted - self._counted) > _BEYOND_ERROR:
            # A sudden loss says nothing of the rate.
            self._settled = self._settled[0] + jump, self._settled[1]
        self._level, self._counted = level, counted
        fallen, spent = self._settled[0] - level, counted - self._settled[1]
        if max(fallen, spent) > _ENOUGH and spent > 0:
            self.fade = min(max((fallen - _BEYOND_ERROR) / spent, 1.0), 100.0)
