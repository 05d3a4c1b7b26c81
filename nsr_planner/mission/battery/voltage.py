"""The voltage, for a pack whose curve is known: the best sensor of the level at rest."""

import math

from nsr_planner.mission.battery.curve import Curve
from nsr_planner.mission.battery.loaded import BareVoltage, MeteredVoltage
from nsr_planner.mission.battery.recent import Recent
from nsr_planner.mission.battery.sag import Sag
from nsr_planner.parameters import BatterySettings

# In volts. A chemistry's curve is only typical, where a typed one is of this pack.
_CELL_ERROR = 0.012
# Of the voltage, for each capacity an hour, until that has been measured. It is on the low side.
_USUAL_SAG = 0.005
# How far above its curve a pack can be.
_OVERFULL = 1.08


class Voltage:
    def __init__(self, settings: BatterySettings) -> None:
        self.curve = Curve(settings.curve)
        self.misfit = ""
        self.loaded: BareVoltage | MeteredVoltage | None = None  # once it has been read at rest
        self.sag = Sag()
        self._error = _CELL_ERROR * settings.cells if settings.chemistry else 0.0
        self._recent = Recent()

    def accepts(self, volts: float) -> bool:
        curve = self.curve
        if math.isnan(volts):
            return False
        self.misfit = ""
        if not 0.7 * curve.empty < volts < _OVERFULL * curve.full:
            self.misfit = (
                f"the battery's voltage is far {'above' if volts > curve.full else 'below'} the "
                f"{curve.empty:.3g} to {curve.full:.3g} V of its curve; check battery.cells"
            )
        # Too few cells would make any pack look full.
        return not (self.misfit and volts > curve.full and self._error)

    def ohms(self, capacity_ah: float) -> float:
        return self.sag.slope(_USUAL_SAG * self.curve.mean / capacity_ah, 0.2 * capacity_ah)

    def resting(self, now: float, volts: float, sag: float | None) -> float:
        """Without a current to tell the sag by, the voltage from before the motors started."""
        return self._recent.highest(now, volts + (sag or 0.0), 15.0 if sag is None else 1.0)

    def level_at_rest(self, volts: float) -> float:
        return self.curve.share(volts - self._error)

    def restart(self, metered: bool) -> None:
        self.loaded = (MeteredVoltage if metered else BareVoltage)(self.curve)
