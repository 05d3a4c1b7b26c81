"""What the battery holds, and what a modelled amount of energy will really take from it."""

from nsr_planner.mission.battery.charge import ChargeFilter
from nsr_planner.mission.battery.gauge import Gauge, Reading
from nsr_planner.mission.battery.recharge import Recharge
from nsr_planner.mission.learning.consumption import Consumption
from nsr_planner.parameters import MissionSettings

# Shares of the capacity. A plan may be short by this much before it counts as not fitting.
_TOLERANCE = 0.005


class Energy:
    def __init__(self, settings: MissionSettings) -> None:
        self._settings = settings
        self.gauge = Gauge(settings.battery)
        self.consumption = Consumption(settings.learning.uncertainty)
        self.recharge = Recharge()
        self.messages = 0
        self._filter = ChargeFilter()
        self._clock_started = 0.0
        self._last_share: float | None = None
        self._stop: tuple[float, float] | None = None  # the visit's modelled Wh, the level before

    def configure(self, settings: MissionSettings) -> None:
        old, self._settings = self._settings, settings
        if settings.battery != old.battery:
            self.gauge.settings = settings.battery
        if settings.battery.location not in ("", old.battery.location):
            self.gauge.forget_packs()
        if model_key(settings) != model_key(old) or settings.learning != old.learning:
            self.consumption = Consumption(settings.learning.uncertainty)

    @property
    def level(self) -> float | None:
        return self._filter.level

    @property
    def left(self) -> float:
        """In Wh, with the reserve."""
        return (self.level or 0.0) * self._settings.battery.capacity_wh

    @property
    def budget(self) -> float:
        return self._settings.budget(self.level or 0.0)

    @property
    def tolerance(self) -> float:
        return _TOLERANCE * self._settings.battery.capacity_wh + 2 * self.deviation

    @property
    def deviation(self) -> float:
        """The standard deviation of the budget, in Wh."""
        return self._filter.deviation * self._settings.battery.capacity_wh

    @property
    def factor(self) -> float:
        """Real Wh for each modelled one."""
        return self.consumption.factor

    @property
    def margin(self) -> float:
        """What a plan adds to the factor, for as long as that is uncertain."""
        return self._settings.learning.margin * self.consumption.deviation

    def proven_factor(self, assumed: float) -> float:
        """The factor nearest to the assumed one that the evidence allows."""
        deviation = self.consumption.deviation
        return min(max(assumed, self.factor - deviation), self.factor + deviation)

    @property
    def stop_cost_left(self) -> float:
        """What the stop where the robot stands has yet to take, in Wh."""
        if self._stop is None:
            return 0.0
        cost, before = self._stop
        return min(max(cost * self.factor - (before - self.left), 0.0), cost * self.factor)

    def is_silent(self, now: float) -> bool:
        last_heard = max(self.gauge.last_heard() or 0.0, self._clock_started)
        return 0 < self._settings.battery.timeout < now - last_heard

    def restart_clock(self, now: float, jumped_back: bool) -> None:
        self._clock_started = now
        if jumped_back:
            self.gauge.forget_packs()
            self.consumption.restart()

    def wait(self, now: float, at_home: bool) -> None:
        """Draw the conclusions that the passing of time allows."""
        if at_home:
            self.gauge.forget_packs_silent_for(self._settings.battery.timeout or 60.0, now)
        self.recharge.settle(now)

    def read(self, now: float, reading: Reading, at_home: bool) -> None:
        self.messages += 1
        share = self.gauge.read(now, reading)
        if share is None:
            return
        self._filter.update(now, share)
        noise = self._filter.noise
        self.recharge.read(now, share, reading.charging, noise)
        # Near full, noise is cut off at 100 %, which would make the drain look slow.
        if at_home or (self.level or 0.0) > 1 - 2.5 * noise:
            self.consumption.restart()
        # A rounded reading is exact only as it steps, and a stop's cost falls due at no known time.
        elif share != self._last_share and self._stop is None:
            self.consumption.update(share, noise)
        self._last_share = share

    def travel(self, modelled_wh: float) -> None:
        share = modelled_wh / self._settings.battery.capacity_wh
        self._filter.spend(share * self.factor)
        self.consumption.spend(share)

    def reach_stop(self, modelled_wh: float) -> None:
        cost, before = self._stop or (0.0, self.left)
        self._stop = cost + modelled_wh, before

    def leave_stop(self) -> None:
        if self._stop is not None:
            # On a noisy battery the level has not yet shown all that the stop took.
            self._filter.spend(self.stop_cost_left / self._settings.battery.capacity_wh)
            self.consumption.spend(self._stop[0] / self._settings.battery.capacity_wh)
            self._stop = None


def model_key(settings: MissionSettings) -> dict[str, object]:
    """What a learned factor is a multiple of. It means nothing once any of this changes."""
    capacity = settings.battery.capacity_wh
    return {"robot": settings.robot, "capacity_wh": capacity, **vars(settings.energy)}
