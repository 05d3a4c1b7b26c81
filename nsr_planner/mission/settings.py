"""A mission's settings. They are defined further down, where a single plan can use them too."""

from nsr_planner.parameters import BatterySettings, LearningSettings, MissionSettings

__all__ = ["BatterySettings", "LearningSettings", "MissionSettings"]
