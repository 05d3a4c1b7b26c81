"""A few numbers by which planners tell that they have the same PoIs, in whatever order."""

import zlib
from collections.abc import Mapping

import numpy as np

from nsr_planner.mission.fleet.bulletin import Bulletin
from nsr_planner.mission.survey import Place
from nsr_planner.travel.geo import LocalFrame

# In metres. Moving any one PoI by a few times this shows.
_TOLERANCE = 0.05
_METRES_IN_A_DEGREE = 111_320.0


class Layout:
    """With a `frame` the places are compared on Earth, so each robot may have its own origin."""

    def __init__(self, pois: Mapping[str, Place], frame: LocalFrame | None) -> None:
        self.ids = sorted(pois)
        self.numbers = {name: number for number, name in enumerate(self.ids)}
        places = np.array([pois[name] for name in self.ids])
        self.middle = places.mean(axis=0)
        self.digest = zlib.crc32("\0".join(self.ids).encode(errors="surrogatepass"))
        level = places[:, :2]
        if frame is not None:
            level = _METRES_IN_A_DEGREE * frame.to_geographic(level)
        # Signs by id, so that two PoIs that change places show too.
        codes = np.array([zlib.crc32(name.encode(errors="surrogatepass")) for name in self.ids])
        signs = 1 - 2 * ((codes * 2_654_435_761 >> np.arange(24, 32)[:, None]) & 1)
        sums = [level.mean(axis=0), *(signs @ (level - level.mean(axis=0)))]
        self.sums = tuple(np.concatenate(sums).tolist())

    def matches(self, bulletin: Bulletin) -> bool:
        return (
            bulletin.digest == self.digest
            and len(bulletin.layout) == len(self.sums)
            and all(
                abs(a - b) <= _TOLERANCE for a, b in zip(bulletin.layout, self.sums, strict=True)
            )
        )
