"""The driver's percentage, as one sensor that may be wrong."""

from nsr_planner.mission.battery.charge import ChargeFilter
from nsr_planner.mission.battery.sag import Sag

# As a share of the capacity.
ERROR = 0.015
# One that is linear in volts falls by about so many times the voltage's own share.
STEEPNESS = 7.0
# The least fall of the voltage, as a share, that can show whether it does.
_SOME_FALL = 0.004


class Percentage:
    def __init__(self) -> None:
        self.filter = ChargeFilter()
        self._excess = 0.0
        self._sag = Sag()
        self._echoes = self._discredited = False

    @property
    def level(self) -> float | None:
        """One that started from a false 100 % still counts rightly from there."""
        return None if self.filter.level is None else self.filter.level - self._excess

    @property
    def follows_voltage(self) -> bool:
        return self._echoes or self._discredited

    def watch(self, seconds: float, share: float, fall: float) -> None:
        """Both are without the discharge, so that only a change of load moves them."""
        self._sag.update(seconds, share, fall)
        steep = STEEPNESS / 3 < self._sag.slope(0, _SOME_FALL) < 4 * STEEPNESS
        alike = self._sag.correlation > (0.2 if self.follows_voltage else 0.5)
        self._echoes = steep and alike and self._sag.has_seen(_SOME_FALL)

    def break_off(self) -> None:
        self._sag.break_off()

    def check_at_rest(self, level: float) -> None:
        self._excess, self._discredited = max((self.filter.level or 0.0) - level, 0.0), False

    def check_under_load(self, most: float) -> None:
        self._discredited |= (self.level or 0.0) > most + ERROR
