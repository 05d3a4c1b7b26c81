"""One level from all that a battery gives: its percentage, its current and its voltage.

The level is fixed at rest, counted down from there, and checked against the other sensors. One
that says less by more than its possible error takes over, so the level is the cautious one.
"""

import math
from typing import NamedTuple

from nsr_planner.mission.battery.curve import CURVE_ERROR
from nsr_planner.mission.battery.gauge import Sensed
from nsr_planner.mission.battery.loaded import MeteredVoltage
from nsr_planner.mission.battery.meter import Meter
from nsr_planner.mission.battery.percentage import ERROR, STEEPNESS, Percentage
from nsr_planner.mission.battery.voltage import Voltage
from nsr_planner.mission.rhythm import Rhythm
from nsr_planner.parameters import BatterySettings
from nsr_planner.travel.robots import HOUR

# A count's possible error, as a share of what it has counted.
_COUNT_ERROR = 0.05
# Of the capacity: a disagreement to report, and more than the way between two poses takes.
_WORTH_SAYING, _GLITCH = 0.05, 0.03
# In seconds: a stay at the depot that is a rest, and a time away that shows how a gauge behaves.
_SETTLED = 10.0


class Activity(NamedTuple):
    at_home: bool = True
    working: bool = False  # driving, or in the air
    flies: bool = False
    moving: bool = False
    set_down: bool = False  # standing near the depot for some time, though not on it


class Fusion:
    def __init__(self, settings: BatterySettings) -> None:
        self.settings = settings
        self.percentage, self.meter = Percentage(), Meter()
        self.voltage = Voltage(settings) if settings.curve else None
        self.level: float | None = None
        self.counted = 0.0  # by the current if there is one, and else by the model
        self.work = 0.0  # the same as energy, of which a full pack's Ah hold more
        self.source = self.disagreement = ""
        # The level at the last rest: by all sensors, and without the percentage. And the count.
        self._anchor = self._anchor_by_voltage = self._counted_at_anchor = math.nan
        self._volts = self._first_volts = self._time = math.nan
        self._seconds_home, self._seconds_away = math.inf, 0.0
        self._rhythm, self._modelled = Rhythm(), 0.0  # the latter since the last rest

    @property
    def uses_voltage(self) -> bool:
        return self.voltage is not None and self.voltage.loaded is not None

    @property
    def by_percentage(self) -> bool:
        """Whether the percentage leads, and the other sensors only check it."""
        has_better = self.uses_voltage and (self.meter.works or self.percentage.follows_voltage)
        return self.percentage.level is not None and not has_better

    def spend(self, share: float, modelled: float = 0.0) -> None:
        """What the model expects to be gone, which serves where there is no current.

        `modelled` is the same before any learning.
        """
        self._modelled += modelled
        # One false pose must not empty a level that no percentage will put right.
        if not self.meter.works and (self.by_percentage or abs(share) < _GLITCH):
            self._count(share)
            self._fuse()

    def count_shown(self, share: float) -> None:
        """What the model expects of a stop, as far as the percentage has shown it already."""
        if self.by_percentage and not self.meter.works:
            self.counted += share

    def read(self, now: float, sensed: Sensed, activity: Activity) -> None:
        seconds, self._time = now - self._time if self._time <= now else 0.0, now
        self._seconds_home = self._seconds_home + seconds if activity.at_home else 0.0
        self._seconds_away = 0.0 if activity.at_home else self._seconds_away + seconds
        seconds = self._rhythm.witnessed(seconds)
        self._read_current(seconds, sensed, activity)
        if not math.isnan(sensed.share):
            self.percentage.filter.update(now, sensed.share)
        if sensed.volts > 0 and not sensed.charging:
            self._watch_sag(seconds, sensed)
        rests, voltage, gauge = self._rests(activity), self.voltage, self.percentage.level
        if voltage is not None and voltage.accepts(seconds, sensed, rests):
            self._read_voltage(voltage, seconds, sensed, rests, activity)
        elif gauge is not None and (math.isnan(self._anchor) or (rests and not self.uses_voltage)):
            self._fix(gauge, gauge)
        self._fuse()

    @property
    def _capacity_ah(self) -> float:
        """A curve's shares are of the Ah. Without one, the Wh are counted as they are drawn."""
        volts = self.voltage.curve.mean if self.voltage and self.uses_voltage else self._volts
        return self.settings.capacity_wh / volts if volts > 0 else math.inf

    @property
    def _spent(self) -> float:
        return self.counted - self._counted_at_anchor

    @property
    def _counted_level(self) -> float:
        anchor = self._anchor_by_voltage if self.percentage.follows_voltage else self._anchor
        return anchor - self._spent

    def _count(self, share: float) -> None:
        self.counted += share
        self.percentage.filter.spend(share)
        curve = self.voltage.curve if self.voltage and self.uses_voltage else None
        self.work += share * (curve.volts(self.level or 0.0) / curve.mean if curve else 1.0)

    def _read_current(self, seconds: float, sensed: Sensed, activity: Activity) -> None:
        if sensed.volts > 0:
            self._volts = sensed.volts
        meter, worked = self.meter, self.meter.works
        taken = meter.read(
            seconds, sensed.amps, self._capacity_ah, sensed.charging, activity.moving
        )
        if self.level is not None and not self.percentage.follows_voltage:
            meter.check(self._spent, self._anchor - self.level, self._modelled)
        if meter.works != worked and self.voltage and self.uses_voltage:
            self.voltage.restart(meter.works)
        self._count(taken)

    def _rests(self, activity: Activity) -> bool:
        # Only a voltage needs time to settle.
        home = self._seconds_home >= _SETTLED or (activity.at_home and not self.uses_voltage)
        if self.meter.works:
            return (home or activity.set_down) and self.meter.is_idle(self._capacity_ah)
        return home or (activity.set_down and not activity.flies)

    def _watch_sag(self, seconds: float, sensed: Sensed) -> None:
        voltage, expected = self.voltage, self._first_volts
        if voltage is not None and self.uses_voltage:
            expected = voltage.curve.volts(self._counted_level)
            voltage.sag.update(seconds, sensed.volts - expected, self.meter.amps * self.meter.works)
        elif math.isnan(expected):
            expected = self._first_volts = sensed.volts
        if not math.isnan(sensed.share):
            fall = (expected - sensed.volts) / (voltage.curve.mean if voltage else expected)
            self.percentage.watch(seconds, sensed.share + self.counted, fall)

    def _read_voltage(
        self, voltage: Voltage, seconds: float, sensed: Sensed, rests: bool, activity: Activity
    ) -> None:
        meter, ohms, loaded = self.meter, voltage.ohms(self._capacity_ah), voltage.loaded
        volts = sensed.volts
        resting = voltage.resting(self._time, volts, ohms * meter.amps if meter.works else None)
        if sensed.charging and not meter.works and loaded is not None:
            # A charger lifts the voltage at once, but takes an hour or more to fill the pack.
            most = voltage.curve.volts(self._counted_level + seconds / HOUR)
            resting = min(resting, most + voltage.error)
        if rests or loaded is None:
            self._fix_at_rest(voltage, resting)
            voltage.restart(meter.works)
            if loaded is None:
                self._watch_sag(0.0, Sensed(math.nan, volts, meter.amps, False))
        elif isinstance(loaded, MeteredVoltage):
            loaded.update(seconds, volts, meter.amps, ohms, self._counted_level, self._spent)
        elif not activity.at_home:
            working, flies = activity.working, activity.flies
            loaded.update(seconds, volts, working, flies, self._counted_level, self._spent)
            self.percentage.check_under_load(loaded.most(self._counted_level, voltage.sag.dip))

    def _fix_at_rest(self, voltage: Voltage, volts: float) -> None:
        level = alone = voltage.level_at_rest(volts)
        gauge, most = self.percentage.filter.level, voltage.curve.share(volts * (1 + CURVE_ERROR))
        # One that reads full where the voltage does not has only just begun to count.
        if gauge is not None and gauge < max(most + ERROR, 1 - ERROR):
            level = _yielding(gauge, alone, most + ERROR - alone)
        self._fix(level, alone)
        self.percentage.check_at_rest(level)

    def _fix(self, level: float, by_voltage: float) -> None:
        before = self._counted_level
        self._anchor, self._anchor_by_voltage = level, by_voltage
        self._counted_at_anchor, self._modelled = self.counted, 0.0
        if not abs(self._counted_level - before) < ERROR:
            self.percentage.break_off()
            if self.voltage is not None:
                self.voltage.sag.break_off()

    def _fuse(self) -> None:
        if math.isnan(self._anchor):
            return
        says = self._levels_and_errors()
        leader = "percentage" if self.by_percentage else "current"
        lead = says[leader if leader in says else "voltage"][0]
        level = min(_yielding(lead, *other) for other in says.values())
        self.level = min(max(level, 0.0), 1.0)
        self._note_disagreement(level, {name: said[0] for name, said in says.items()})

    def _levels_and_errors(self) -> dict[str, tuple[float, float]]:
        count, gauge, voltage = self._counted_level, self.percentage.level, self.voltage
        loaded, says = voltage and voltage.loaded, {}
        if gauge is not None and not (loaded and self.percentage.follows_voltage):
            # Until it has shown otherwise, a dip along with the voltage may be only its echo.
            dip = voltage.sag.dip if voltage and self._seconds_away < _SETTLED else 0.0
            says["percentage"] = gauge, ERROR + (STEEPNESS * dip / self._volts if dip > 0 else 0)
        if self.meter.works:
            says["current"] = count, ERROR + _COUNT_ERROR * abs(self._spent)
        if isinstance(loaded, MeteredVoltage):
            says["voltage"] = loaded.most(count), 0.0
        elif voltage and loaded and self.by_percentage:
            says["voltage"] = loaded.most(count, voltage.sag.dip), 0.0
        elif loaded:
            says["voltage"] = loaded.level(count, self._spent), 0.0
        return says

    def _note_disagreement(self, level: float, says: dict[str, float]) -> None:
        if self.percentage.filter.level is not None:
            says["percentage"] = self.percentage.filter.level
        self.source = min(says, key=lambda name: abs(says[name] - level))
        margin = _WORTH_SAYING / (2 if self.disagreement else 1)
        # The voltage gives only an upper bound, so its saying more is no news.
        more = [name for name in says if name != "voltage" and says[name] > level + margin]
        least = self.source
        if least == "current" and self.uses_voltage:
            least = "resting voltage, less the current since,"
        elif least in more:
            least = "voltage"
        text = f"the battery's {least} says less than its {' and '.join(more)}"
        self.disagreement = f"{text}; planning on the lower" if more else ""


def _yielding(lead: float, other: float, error: float) -> float:
    """The lead, while the other is within its error; the other, from twice as far below."""
    return max(min(lead, other), min(lead, 2 * (other + error) - lead))
