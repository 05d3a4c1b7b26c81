"""What ground that has not been driven may hold. No reading can tell of mud before it is met."""

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.learning.consumption import Consumption
from nsr_planner.mission.learning.features import PLACES, Features

# What mud adds, as a share of the model's cost: three times the resistance, beside a fixed load.
_EXCESS = 1.6
# Shares of the field's side. The mud to allow for on a way: before any is met, and after.
_UNSEEN, _SEEN = 0.33, 0.5
# A patch with this weight is mud.
_MUDDY = 0.4
# In spacings: a patch is known once so much of the way has fallen to it.
_KNOWN = 1.8


class Mud:
    def __init__(self, features: Features) -> None:
        self._ground, self._rate = features.ground, features.wh_per_metre
        self._driven = np.zeros(features.ground.size)  # Wh that have fallen to each patch
        self._met = 0.0  # from 0 to 1

    def drive(self, way: Floats, consumption: Consumption) -> None:
        self._driven += way[PLACES:]
        hardest = float(consumption.weights[PLACES:].max(initial=0.0))
        self._met = max(self._met, min(hardest / _MUDDY, 1.0) ** 2)

    def allowance(self, way: Floats, consumption: Consumption) -> float:
        """The further Wh that mud on the undriven parts of a way could take."""
        ground, crossed = self._ground, way[PLACES:]
        if not crossed.any():
            return 0.0
        undriven = crossed @ np.exp(-self._driven / (_KNOWN * ground.spacing * self._rate))
        # Where one factor has explained every leg, this is more likely a floor than a field.
        unseen = _UNSEEN * (1 - consumption.chances[0])
        most = (unseen + self._met * (_SEEN - unseen)) * ground.side * self._rate
        return _EXCESS * min(float(undriven) / ground.OVERLAP, most)
