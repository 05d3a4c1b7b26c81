"""A made-up pack and its driver, read by a Battery alone, once a second."""

import math

import numpy as np

from nsr_planner.mission.battery import Reading
from nsr_planner.mission.battery.battery import Battery
from nsr_planner.mission.battery.fusion import Activity
from nsr_planner.mission.settings import BatterySettings

SHARES = 0.0, 0.05, 0.1, 0.3, 0.5, 0.8, 1.0
VOLTS = 13.2, 14.3, 14.7, 15.1, 15.4, 16.1, 16.8
CURVE = tuple(number for pair in zip(VOLTS, SHARES, strict=True) for number in pair)
AMPERE_HOURS = 5.0
CAPACITY_WH = AMPERE_HOURS * np.interp(np.linspace(0, 1, 999), SHARES, VOLTS).mean()
FLYING_AMPS = 18.0


class PackBench:
    """`gauge` is "true", "from_full", "linear" or None, and `sign` is NaN for no current."""

    def __init__(self, charge=1.0, gauge="true", sign=-1, ohms=0.05, health=1.0, **settings):
        self.charge, self.gauge, self.sign, self.ohms = charge, gauge, sign, ohms
        self.health, self.counted, self.now, self.slow_sag = health, 1.0, 0.0, 0.0
        settings = {"voltage_curve": CURVE} | settings
        self.battery = Battery(BatterySettings(capacity_wh=CAPACITY_WH, **settings))
        self.errors, self.recharged = [], False
        self.rest(3)

    def rest(self, seconds, amps=0.0, **fields):
        for _ in range(seconds):
            self._second(amps, Activity(flies=True), **fields)
            self.recharged |= self.battery.recharge.is_over(self.now, after_a_trip=True)

    def fly_down_to(self, charge):
        for _ in range(3):
            self._second(FLYING_AMPS, Activity(flies=True))
        while self.charge > charge:
            amps = FLYING_AMPS * (1 + 0.1 * math.sin(self.now / 3))
            self.battery.fusion.spend(FLYING_AMPS / 3600 / AMPERE_HOURS)
            self._second(amps, Activity(at_home=False, working=True, flies=True, moving=True))
            self.errors.append(self.battery.level - self.charge)
        self.battery.recharge.watch()

    def swap(self, charge):
        self.charge, self.counted, self.slow_sag, self.now = charge, 1.0, 0.0, self.now + 30

    def _second(self, amps, activity, **fields):
        self.now += 1
        self.charge -= amps / 3600 / AMPERE_HOURS / self.health
        self.counted -= amps / 3600 / AMPERE_HOURS
        self.slow_sag += (0.3 * self.ohms * amps - self.slow_sag) / 20
        volts = np.interp(self.charge, SHARES, VOLTS) - self.ohms * amps - self.slow_sag
        says = {"true": self.charge, "from_full": self.counted, "linear": (volts - 13.2) / 3.6}
        percentage = round(min(max(says[self.gauge], 0), 1), 2) if self.gauge else math.nan
        reading = Reading(percentage, voltage=volts, current=self.sign * amps, **fields)
        self.battery.read(self.now, reading, activity)
        self.battery.wait(self.now, activity.at_home)
