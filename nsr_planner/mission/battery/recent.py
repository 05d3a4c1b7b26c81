"""What a reading was before the motors started."""

import math
from collections import deque

# In seconds. After a longer silence, the pack may be another.
_GAP = 5.0


class Recent:
    """The highest of the last few seconds' readings, each smoothed over about one."""

    def __init__(self) -> None:
        self._peaks: deque[tuple[float, float]] = deque()
        self._smooth, self._time = 0.0, -math.inf

    def highest(self, now: float, value: float, seconds: float) -> float:
        elapsed, self._time = now - self._time, now
        if not 0 <= elapsed < _GAP:
            self._peaks.clear()
        self._smooth += (value - self._smooth) * (min(elapsed, 1.0) if self._peaks else 1.0)
        while self._peaks and self._peaks[-1][1] <= self._smooth:
            self._peaks.pop()
        self._peaks.append((now, self._smooth))
        while now - self._peaks[0][0] > seconds:
            self._peaks.popleft()
        return self._peaks[0][1]
