"""Logs of drives and flights: tables, ROS 2 bags, PX4 and ArduPilot. See docs/calibrate.md."""
