"""From a field, robots and a place to routes. This is the only code that joins them."""

from nsr_planner.importing import on_first_use

__getattr__ = on_first_use(__name__, {"plan_route": "route"})
