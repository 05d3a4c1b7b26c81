"""What ground that has not been driven may hold. No reading can tell of mud before it is met."""

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.learning.consumption import Consumption
from nsr_planner.mission.learning.features import PLACES, Features

# What mud adds, as a share of the model's cost: three times the resistance, beside a fixed load.
_EXCESS = 1.4
# Shares of the field's side. The mud to allow for on a way: before any is met, and after.
_UNSEEN, _SEEN = 0.4, 0.6
# A patch with this weight is mud.
_MUDDY = 0.35
# In spacings: a patch is known once so much of the way has fallen to it.
_KNOWN = 0.6


class Unknown:
    def __init__(self) -> None:
        self._driven = np.zeros(0)  # Wh that have fallen to each patch

    def drive(self, way: Floats) -> None:
        if len(self._driven) != len(way) - PLACES:
            self._driven = np.zeros(len(way) - PLACES)
        self._driven += way[PLACES:]

    def allowance(self, features: Features, way: Floats, consumption: Consumption) -> float:
        """The further Wh that mud on the undriven parts of a way could take."""
        ground, rate, crossed = features.ground, features.wh_per_metre, way[PLACES:]
        if not crossed.any():
            return 0.0
        if len(self._driven) == len(crossed):
            crossed = crossed * np.exp(-self._driven / (_KNOWN * ground.spacing * rate))
        met = min(float(consumption.weights[PLACES:].max()) / _MUDDY, 1.0) ** 2
        # Where one factor has explained every leg, this is more likely a floor than a field.
        unseen = _UNSEEN * min(1.5 * (1 - consumption.chances[0]), 1.0)
        most = (unseen + met * (_SEEN - unseen)) * ground.side * rate
        return _EXCESS * min(float(crossed.sum()) / ground.OVERLAP, most)
