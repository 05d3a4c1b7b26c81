"""The battery as a mission sees it: a level, how far to trust it, and whether it was recharged."""

import math

from nsr_planner.mission.battery.fusion import Activity, Fusion
from nsr_planner.mission.battery.gauge import Gauge, Reading
from nsr_planner.mission.battery.recharge import Recharge
from nsr_planner.mission.battery.trip import Trip
from nsr_planner.parameters import BatterySettings

# The standard deviation of a level that is counted, and of one read from the loaded voltage.
_OF_A_COUNT, _OF_A_VOLTAGE = 0.002, 0.01


class Battery:
    def __init__(self, settings: BatterySettings) -> None:
        self.gauge, self.fusion = Gauge(settings), Fusion(settings)
        self.recharge, self.trip = Recharge(), Trip()
        self.messages = 0
        self._clock_started, self._thinning = 0.0, 1.0

    def configure(self, settings: BatterySettings) -> None:
        old, self.gauge.settings = self.gauge.settings, settings
        if settings.location not in ("", old.location):
            self.gauge.forget_packs()
        if settings.curve != old.curve:
            # The old level serves until the next reading.
            level, self.fusion = self.fusion.level, Fusion(settings)
            self.fusion.level, self.trip = level, Trip()
        self.fusion.settings = settings

    @property
    def level(self) -> float | None:
        return self.fusion.level

    @property
    def deviation(self) -> float:
        if self.fusion.by_percentage:
            return self.fusion.percentage.filter.deviation
        return _OF_A_COUNT if self.fusion.meter.works else _OF_A_VOLTAGE

    @property
    def drain(self) -> float:
        """The shares of charge that a share of the energy takes, from here to the reserve."""
        return self.trip.fade * self._thinning if self.fusion.meter.works else 1.0

    @property
    def source(self) -> str:
        return "none" if self.level is None else self.fusion.source

    @property
    def warnings(self) -> list[str]:
        fusion, texts = self.fusion, []
        if self.level is None and self.messages:
            texts.append(
                "battery_state is arriving but gives no state of charge; see the parameters "
                "battery.chemistry, battery.voltage_curve, battery.percentage_scale and "
                "battery.location"
            )
        if fusion.percentage.follows_voltage and not fusion.uses_voltage:
            texts.append(
                "the battery's percentage follows its voltage, so it sags under load; "
                "set battery.chemistry and battery.cells"
            )
        if fusion.meter.discredited:
            texts.append("the battery's current is far less than its level falls by; ignoring it")
        return [*texts, *filter(None, [self._misfit, fusion.disagreement])]

    @property
    def _misfit(self) -> str:
        return self.fusion.voltage.misfit if self.fusion.voltage else ""

    @property
    def distrust(self) -> str:
        """Why the level rests on nothing that can be checked, if it does."""
        fusion = self.fusion
        if self.level is None or (fusion.uses_voltage and not self._misfit):
            return ""
        lacking = (
            "it gives no voltage" if fusion.voltage else "set battery.chemistry and battery.cells"
        )
        return (
            "the charge rests on the driver's word alone, which may count from a false 100 % or "
            f"follow the voltage; {lacking} to check it by"
        )

    def read(self, now: float, reading: Reading, activity: Activity) -> float | None:
        """Return the driver's own share, which may be NaN, or None if there is no news."""
        self.messages += 1
        share, fusion = self.gauge.read(now, reading), self.fusion
        if share is None:
            return None
        fusion.read(now, self.gauge.sensed, activity)
        if fusion.level is None:
            return None
        self._thinning = 1.0
        if fusion.voltage and fusion.uses_voltage and fusion.meter.works:
            curve = fusion.voltage.curve
            ahead = curve.mean_between(fusion.settings.reserve, fusion.level)
            self._thinning = curve.mean / (ahead or curve.mean)
        level, noise = fusion.level, self.deviation
        if fusion.by_percentage:
            noise = fusion.percentage.filter.noise
            # Filters take a false reading at its word for a moment. `Recharge` has its own defence.
            level = level if fusion.uses_voltage or fusion.meter.works else share
        self.trip.follow(now, level, noise, fusion, activity.at_home)
        self.recharge.read(now, level, reading.charging, noise, self.trip.rebound)
        return self.gauge.sensed.share

    def is_silent(self, now: float) -> bool:
        last_heard = max(self.gauge.last_heard() or -math.inf, self._clock_started)
        return 0 < self.gauge.settings.timeout < now - last_heard

    def found_afield(self) -> None:
        """The readings so far were taken to be at the depot, and were not."""
        self.trip = Trip()

    def restart_clock(self, now: float, jumped_back: bool) -> None:
        self._clock_started = now
        if jumped_back:
            self.gauge.forget_packs()

    def wait(self, now: float, at_home: bool) -> None:
        """Draw the conclusions that the passing of time allows."""
        if at_home:
            self.gauge.forget_packs_silent_for(self.gauge.settings.timeout or 60.0, now)
        self.recharge.settle(now)
