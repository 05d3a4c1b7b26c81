"""How a reading answers to the load: the step at take-off shows it best."""

import math

# In seconds: changes quicker than the first are the load's doing, and the second is the memory.
_QUICK, _MEMORY = 5.0, 900.0


class Sag:
    """Regresses the quick changes of a signal on those of the load."""

    def __init__(self) -> None:
        self._signal = self._load = math.nan  # their recent means
        self._loads = self._signals = self._products = 0.0
        self.dip = 0.0  # how far the signal is under its recent mean

    def update(self, seconds: float, signal: float, load: float) -> None:
        if math.isnan(self._signal):
            self._signal, self._load = signal, load
        self.dip, surge = self._signal - signal, load - self._load
        blend, kept = -math.expm1(-seconds / _QUICK), math.exp(-seconds / _MEMORY)
        self._signal -= blend * self.dip
        self._load += blend * surge
        weight = min(seconds, 1.0)
        self._loads = kept * self._loads + weight * surge**2
        self._signals = kept * self._signals + weight * self.dip**2
        self._products = kept * self._products + weight * surge * self.dip

    def break_off(self) -> None:
        """The next signal is of another pack, or is measured from another level."""
        self._signal, self.dip = math.nan, 0.0

    def slope(self, prior: float, step: float) -> float:
        """The fall for a unit of load. The prior weighs as a second at a load of `step` would."""
        return max((self._products + prior * step**2) / (self._loads + step**2), 0.0)

    def has_seen(self, step: float) -> bool:
        return self._loads > step**2

    @property
    def correlation(self) -> float:
        scale = math.sqrt(self._loads * self._signals)
        return self._products / scale if scale else 0.0
