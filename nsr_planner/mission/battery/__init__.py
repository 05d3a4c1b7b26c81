"""From battery messages to a state of charge, and to the news of a recharge."""

from nsr_planner.mission.battery.gauge import Gauge, Reading

__all__ = ["Gauge", "Reading"]
