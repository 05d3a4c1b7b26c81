"""From logs to a robot file: cut them into legs, fit the planner's own model, and test it."""
