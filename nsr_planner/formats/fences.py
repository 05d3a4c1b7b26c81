"""A fence from a user's files: a boundary, keep-out zones, and Nav2's keep-out masks."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from nsr_planner.errors import InputError, InputWarning
from nsr_planner.formats.areas import read_area
from nsr_planner.formats.nav2_map import read_map
from nsr_planner.travel.geo import LocalFrame

if TYPE_CHECKING:
    from nsr_planner.travel.fence import Fence

T = TypeVar("T")


def read_fence(
    frame: LocalFrame | None,
    boundary: str | Path | None = None,
    keep_out: Sequence[str | Path] = (),
    origin: LocalFrame | None = None,
) -> "Fence":
    """`frame` is the field's. PoIs in plain metres have none, but may have an `origin`."""
    import shapely

    from nsr_planner.travel.fence import Fence

    inside, zones, read = None, [], partial(read_area, or_metres=frame is None)
    if boundary:
        area = read_placed(partial(read, boundary), frame, origin)
        inside, zones = None if area.inside.is_empty else area.inside, [area.keep_out]
    for path in [keep_out] if isinstance(keep_out, str | Path) else keep_out:
        if Path(path).suffix.lower() in (".yaml", ".yml"):
            zones.append(_mask(path, frame))
        else:
            area = read_placed(partial(read, path, keep_out=True), frame, origin)
            zones += [area.inside, area.keep_out]
    barred = shapely.union_all(zones)
    return Fence(inside, None if barred.is_empty else barred)


def read_placed(
    read: Callable[[LocalFrame | None], T], frame: LocalFrame | None, origin: LocalFrame | None
) -> T:
    """Beside PoIs in metres from an origin, a file may be on Earth or in those same metres."""
    if frame is not None or origin is None:
        return read(frame)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            found = read(origin)
    except InputError as error:
        try:
            return read(None)
        except InputError:
            raise error from None
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    return found


def _mask(path: str | Path, frame: LocalFrame | None) -> Any:
    from nsr_planner.travel.fence import area_of_cells

    if frame is not None:
        raise InputError(f"{path} is a map in metres, so it needs PoIs in x,y")
    grid = read_map(path)
    # Nav2's filter passes over unknown cells too.
    if not (cells := grid.walls(unknown_is_free=True)).any():
        warnings.warn(f"{path} has no occupied cell to keep out of", InputWarning, stacklevel=3)
    return area_of_cells(cells, grid.transform)
