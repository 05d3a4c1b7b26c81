"""Telling a break in a stream of events, such as a jump of the clock, from its usual pace."""

# In seconds: no shorter gap is a break, and none longer is usual.
_LEAST, _MOST = 20.0, 600.0


class Rhythm:
    def __init__(self) -> None:
        self._usual = 0.0

    def witnessed(self, seconds: float) -> float:
        """How much of this gap may be taken to have passed as the others did."""
        longest = max(_LEAST, 3 * self._usual)
        self._usual = min(max(0.95 * self._usual, min(seconds, longest)), _MOST)
        return min(seconds, longest)
