"""One level from all that a battery gives: its percentage, its current and its voltage.

The level is fixed at rest, counted down from there, and checked against the other sensors. One
that says less by more than its possible error takes over, so the level is the cautious one.
"""

import math
from typing import NamedTuple

from nsr_planner.mission.battery.charge import ChargeFilter
from nsr_planner.mission.battery.gauge import Sensed
from nsr_planner.mission.battery.meter import Meter
from nsr_planner.mission.battery.recent import Recent
from nsr_planner.mission.battery.sag import Sag
from nsr_planner.mission.battery.voltage import CURVE_ERROR, BareVoltage, Curve, MeteredVoltage
from nsr_planner.parameters import BatterySettings

# All in shares of the capacity: a gauge's possible error, and a count's of what it has counted.
_GAUGE_ERROR, _COUNT_ERROR = 0.015, 0.05
# At the depot, a voltage that says this much more than the count is of a charged pack.
_REFILLED = 0.08
_WORTH_SAYING = 0.05
_CELL_ERROR = 0.012  # volts
# Taken off a level that has only the loaded voltage to go by.
_BARE_DOUBT = 0.05
# A percentage that is linear in volts falls by about so many times the voltage's own share.
_STEEPNESS = 7.0
# Under load for so long, it has shown whether it does.
_SURE_SECONDS, _SOME_FALL = 10.0, 0.004
# Shares of the voltage: lost for each capacity an hour until that is measured, on the low side,
_USUAL_SAG = 0.005
# a flier's least sag, and how far above its curve a pack can be.
_FLYING_SAG, _OVERFULL = 0.02, 1.08


class Activity(NamedTuple):
    at_home: bool = True
    working: bool = False  # driving, or in the air
    flies: bool = False


class Fusion:
    def __init__(self, settings: BatterySettings) -> None:
        self.settings, self.curve = settings, Curve(settings.curve) if settings.curve else None
        self.gauge, self.meter = ChargeFilter(), Meter()
        self.level: float | None = None
        self.counted = 0.0  # by the current if there is one, and else by the model
        self.work = 0.0  # the same as energy, of which a full pack's Ah hold more
        self.uses_voltage = self.follows_voltage = False
        self.source = self.misfit = self.disagreement = ""
        self._anchor, self._counted_at_anchor = math.nan, 0.0
        self._gauge_excess, self._lowest = 0.0, 1.0
        self._gauge_s_say = 0.0  # what the percentage added to the anchor
        self._at_rest, self._discredited = True, False
        self._deepest_dip = self._worked = self._first_volts = 0.0
        self._volts_sag, self._gauge_sag, self._recent = Sag(), Sag(), Recent()
        self._loaded: BareVoltage | MeteredVoltage | None = None
        self._volts, self._time = math.nan, math.nan

    @property
    def by_gauge(self) -> bool:
        """Whether the percentage leads, and the other sensors only check it."""
        has_better = self.uses_voltage and (self.meter.works or self.follows_voltage)
        return self.gauge.level is not None and not has_better

    def spend(self, share: float) -> None:
        """What the model expects to be gone, which serves where there is no current."""
        if not self.meter.works:
            self._count(share)
            self.level = self._fused() if self.level is not None else None

    def read(self, now: float, sensed: Sensed, activity: Activity) -> None:
        seconds, self._time = max(0.0, now - self._time) if self._time <= now else 0.0, now
        volts = self._checked(sensed.volts)
        self._volts = sensed.volts if sensed.volts > 0 else self._volts
        was_metered = self.meter.works
        taken = self.meter.read(seconds, sensed.amps, sensed.charging, activity.at_home)
        if self.meter.works and not was_metered:
            self._volts_sag.change_units()
            self._loaded = MeteredVoltage(self.curve) if self.curve and self._loaded else None
        self._count(taken / self._capacity_ah)
        if not math.isnan(sensed.share):
            self.gauge.update(now, sensed.share)
        self._worked = 0.0 if activity.at_home else self._worked + seconds
        self._watch_sag(seconds, sensed, activity)
        self._fix_or_follow(now, seconds, volts, sensed.charging, activity)
        if not math.isnan(self._anchor):
            self.level = self._fused()
            self._lowest = self.level if self._at_rest else min(self._lowest, self.level)

    @property
    def _capacity_ah(self) -> float:
        """A curve's shares are of the Ah. Without one, the Wh are counted as they are drawn."""
        volts = self.curve.mean if self.curve and self.uses_voltage else self._volts
        return self.settings.capacity_wh / volts if volts > 0 else math.inf

    @property
    def _counted_level(self) -> float:
        anchor = self._anchor - self._gauge_s_say * self.follows_voltage
        return anchor - (self.counted - self._counted_at_anchor)

    @property
    def _ohms(self) -> float:
        amps = self._capacity_ah
        return self._volts_sag.slope(_USUAL_SAG * self._volts / amps, 0.2 * amps)

    def _count(self, share: float) -> None:
        self.counted += share
        curve = self.curve if self.uses_voltage and self.level is not None else None
        self.work += share * (curve.volts(self.level or 0.0) / curve.mean if curve else 1.0)
        self.gauge.spend(share)

    def _checked(self, volts: float) -> float:
        """The voltage, if the curve can read it."""
        curve = self.curve
        if curve is None or math.isnan(volts):
            return math.nan
        self.misfit = ""
        if not 0.7 * curve.empty < volts < _OVERFULL * curve.full:
            self.misfit = (
                f"the battery's voltage is far {'above' if volts > curve.full else 'below'} the "
                f"{curve.empty:.3g} to {curve.full:.3g} V of its curve; check battery.cells"
            )
        # Too few cells would make any pack look full.
        if self.misfit and volts > curve.full and self.settings.chemistry:
            return math.nan
        self.uses_voltage = True
        return volts

    def _watch_sag(self, seconds: float, sensed: Sensed, activity: Activity) -> None:
        if not sensed.volts > 0 or sensed.charging:
            return
        curve, load = self.curve, self.meter.amps if self.meter.works else 0.0
        self._first_volts = self._first_volts or sensed.volts
        known = curve is not None and not math.isnan(self._anchor)
        discharge = curve.volts(self._counted_level) if curve and known else 0.0
        self._volts_sag.update(seconds, sensed.volts - discharge, load)
        self._deepest_dip = max(self._deepest_dip, abs(self._volts_sag.dip))
        if math.isnan(sensed.share):
            return
        fall = (discharge - sensed.volts) / (curve.mean if curve else self._first_volts)
        self._gauge_sag.update(seconds, sensed.share + self.counted, fall)
        steep = _STEEPNESS / 3 < self._gauge_sag.slope(0, _SOME_FALL) < 4 * _STEEPNESS
        alike = self._gauge_sag.correlation > (0.2 if self.follows_voltage else 0.5)
        echoes = steep and alike and self._gauge_sag.has_seen(_SOME_FALL)
        self.follows_voltage = echoes or self._discredited

    def _fix_or_follow(
        self, now: float, seconds: float, volts: float, charging: bool, activity: Activity
    ) -> None:
        curve, metered, first = self.curve, self.meter.works, math.isnan(self._anchor)
        idle = activity.at_home and (not metered or self.meter.is_idle(self._capacity_ah))
        if curve is None or math.isnan(volts):
            self._at_rest = idle
            if self.gauge.level is not None and (first or (idle and not self.uses_voltage)):
                self._fix(self.gauge.level)
            return
        sag = self._ohms * self.meter.amps if metered else 0.0
        # Motors run for a while before the robot is seen to leave.
        memory = 1.0 if metered else 15.0
        resting = self._recent.highest(now, volts + sag, memory)
        refilled = charging or curve.share(resting) > self._counted_level + _REFILLED
        self._at_rest = idle and (self._at_rest or refilled)
        if first or self._at_rest or self._loaded is None:
            self._fix_by_voltage(curve, resting)
            return
        level, loaded = self._counted_level, self._loaded
        if isinstance(loaded, MeteredVoltage):
            loaded.update(seconds, volts, self.meter.amps, self._ohms, level, self._anchor - level)
        elif not activity.at_home:
            rested = activity.flies and volts > (1 - _FLYING_SAG) * curve.volts(level)
            working = activity.working and not rested
            loaded.update(seconds, volts, working, activity.flies, level, self._anchor - level)

    def _fix_by_voltage(self, curve: Curve, resting: float) -> None:
        # A chemistry's curve is only typical, where a typed one is of this pack.
        alone = curve.share(
            resting - _CELL_ERROR * self.settings.cells * bool(self.settings.chemistry)
        )
        gauge, level = self.gauge.level, alone
        if gauge is not None and gauge <= curve.share(resting * (1 + CURVE_ERROR)) + _GAUGE_ERROR:
            level = gauge
        self._fix(level)
        self._gauge_s_say = level - alone
        self._deepest_dip, self._discredited = 0.0, False
        self._loaded = (MeteredVoltage if self.meter.works else BareVoltage)(curve)
        # A gauge that started from a false 100 % still counts rightly from there.
        self._gauge_excess = max((gauge or 0.0) - level, 0.0)

    def _fix(self, level: float) -> None:
        if not abs(level - self._counted_level) < _GAUGE_ERROR:
            self._volts_sag.break_off()
            self._gauge_sag.break_off()
        self._anchor, self._counted_at_anchor = level, self.counted

    def _fused(self) -> float:
        count, metered, loaded = self._counted_level, self.meter.works, self._loaded
        says: dict[str, tuple[float, float]] = {}  # a level, and its possible error
        if self.gauge.level is not None and not (self.follows_voltage and self.uses_voltage):
            unsure = loaded is not None and self._worked < _SURE_SECONDS
            # A percentage that dips along with the voltage may be only its echo.
            echo = _STEEPNESS * max(self._volts_sag.dip / self._volts, 0) if unsure else 0.0
            says["percentage"] = self.gauge.level - self._gauge_excess, _GAUGE_ERROR + echo
        if metered:
            says["current"] = count, _GAUGE_ERROR + _COUNT_ERROR * abs(self._anchor - count)
        leader = "percentage" if self.by_gauge else "current" if metered else "voltage"
        if leader == "voltage" and isinstance(loaded, BareVoltage):
            # A lighter load must not pass for a fuller pack.
            most = 1.0 if self._at_rest else self._lowest + _GAUGE_ERROR
            doubt = _BARE_DOUBT * min(abs(self._anchor - count) / 0.3, 1.0)
            says["voltage"] = min(loaded.level(count) - doubt, most), 0.0
        elif isinstance(loaded, BareVoltage):
            says["voltage"] = loaded.most(count, self._deepest_dip), 0.0
            self._discredited |= says["percentage"][0] > says["voltage"][0] + _GAUGE_ERROR
        elif loaded is not None:
            says["voltage"] = loaded.most(count), 0.0
        level = min(_yielding(says[leader][0], *other) for other in says.values())
        self._note_disagreement(level, {name: said[0] for name, said in says.items()})
        return min(max(level, 0.0), 1.0)

    def _note_disagreement(self, level: float, says: dict[str, float]) -> None:
        if self.gauge.level is not None:
            says["percentage"] = self.gauge.level
        self.source = least = min(says, key=lambda name: abs(says[name] - level))
        # The voltage is too rough a guide for its saying more to be news.
        margin = _WORTH_SAYING / (2 if self.disagreement else 1)
        more = [name for name in says if name != "voltage" and says[name] > level + margin]
        source = (
            "voltage at rest, less the current," if least == "current" and self.curve else least
        )
        self.disagreement = ""
        if more:
            self.disagreement = (
                f"the battery's {source} says less than its {' and '.join(more)}; "
                "planning on the lower"
            )


def _yielding(lead: float, other: float, error: float) -> float:
    """The lead, while the other is within its error; the other, from twice as far below."""
    return max(min(lead, other), min(lead, 2 * (other + error) - lead))
