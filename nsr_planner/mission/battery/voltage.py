"""The voltage, for a pack whose curve is known: the best sensor of the level at rest."""

import math

from nsr_planner.mission.battery.curve import FAR_BELOW, Curve
from nsr_planner.mission.battery.gauge import Sensed
from nsr_planner.mission.battery.loaded import BareVoltage, MeteredVoltage
from nsr_planner.mission.battery.recent import Recent
from nsr_planner.mission.battery.sag import Sag
from nsr_planner.parameters import BatterySettings

# In volts. A chemistry's curve is only typical, where a typed one is of this pack.
_CELL_ERROR = 0.012
# Of the voltage, for each capacity an hour, until that has been measured. It is on the low side.
_USUAL_SAG = 0.005
# How far above its curve a pack can be. Some keep a charger's voltage for a while.
_OVERFULL, _OVERFULL_OFF_THE_CHARGER = 1.045, 1.08
# In seconds. After so long without a voltage that it can read, it no longer counts.
_PATIENCE = 30.0


class Voltage:
    def __init__(self, settings: BatterySettings) -> None:
        self.curve = Curve(settings.curve)
        self.misfit = ""
        self.loaded: BareVoltage | MeteredVoltage | None = None  # once it has been read at rest
        self.sag = Sag()
        self.error = _CELL_ERROR * settings.cells if settings.chemistry else 0.0
        keeps_it = settings.chemistry not in ("lipo", "lihv", "liion")
        self._highest = self.curve.full * (_OVERFULL_OFF_THE_CHARGER if keeps_it else _OVERFULL)
        self._recent, self._unread = Recent(), 0.0

    def accepts(self, seconds: float, sensed: Sensed, rests: bool) -> bool:
        accepted = not math.isnan(sensed.volts) and self._fits(sensed, rests)
        self._unread = 0.0 if accepted else self._unread + seconds
        if self._unread > _PATIENCE and not math.isnan(sensed.share):
            self.loaded = None
        return accepted

    def _fits(self, sensed: Sensed, rests: bool) -> bool:
        curve = self.curve
        above = sensed.volts > self._highest and not sensed.charging
        below = sensed.volts < FAR_BELOW * curve.empty
        if not (above or below):
            # Under load, a pack of more cells than were given sags into the curve's range.
            self.misfit = self.misfit if self.loaded is None and not rests else ""
            return not self.misfit
        self.misfit = (
            f"the battery's voltage is far {'above' if above else 'below'} the "
            f"{curve.empty:.3g} to {curve.full:.3g} V of its curve; check battery.cells"
        )
        # Too few cells would make any pack look full. Far below, it is another pack's voltage.
        return not self.error if above else math.isnan(sensed.share)

    def ohms(self, capacity_ah: float) -> float:
        return self.sag.slope(_USUAL_SAG * self.curve.mean / capacity_ah, 0.2 * capacity_ah)

    def resting(self, now: float, volts: float, sag: float | None) -> float:
        """Without a current to tell the sag by, the voltage from before the motors started."""
        return self._recent.highest(now, volts + (sag or 0.0), 15.0 if sag is None else 1.0)

    def level_at_rest(self, volts: float) -> float:
        return self.curve.share(volts - self.error)

    def restart(self, metered: bool) -> None:
        self.loaded = (MeteredVoltage if metered else BareVoltage)(self.curve)
