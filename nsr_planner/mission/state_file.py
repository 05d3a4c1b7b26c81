"""The planner's state file: a survey, as JSON. docs/missions.md gives the format."""

import itertools
import json
import math
from pathlib import Path
from typing import Any

from nsr_planner.errors import InputError
from nsr_planner.formats.atomic import write_atomically
from nsr_planner.formats.json_file import read_json
from nsr_planner.formats.text import MEGABYTE
from nsr_planner.mission.survey import MAX_COUNT, Learned, Place, Survey
from nsr_planner.sites import MAX_COORDINATE

_FORMAT = "nsr_planner state"
_VERSION = 1
# Room for the largest table of PoIs, whose ids JSON may spell out six times as long.
_MAX_BYTES = 128 * MEGABYTE


def write_state(path: str | Path, survey: Survey) -> None:
    learned = survey.learned and vars(survey.learned)
    names = "frame", "pois", "visited", "samples", "depot", "called_home", "seconds_out"
    kept = {name: getattr(survey, name) for name in names} | {"failed": sorted(survey.failed)}
    kept |= {"number": survey.number, "shared": survey.shared} if survey.number else {}
    document = {"format": _FORMAT, "version": _VERSION, **kept, "learned": learned}
    write_atomically(path, json.dumps(document, allow_nan=False) + "\n")


def read_state(path: str | Path) -> Survey:
    document = read_json(path, _MAX_BYTES, "a state file")
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(f"{path} is not a state file")
    if document.get("version") != _VERSION:
        raise InputError(
            f"{path} has format version {document.get('version')}; this release reads {_VERSION}"
        )
    try:
        return _survey(document)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({type(error).__name__}: {error})") from None


def keep_aside(path: Path) -> Path:
    """Rename a file that cannot be used, and never over one that was kept before."""
    names = (path.with_name(f"{path.name}.kept-{number}") for number in itertools.count(1))
    try:
        return path.rename(next(name for name in names if not name.exists()))
    except OSError as error:
        raise InputError(f"cannot move {path} aside: {error.strerror}") from None


def _survey(document: dict[str, Any]) -> Survey:
    if not isinstance(document["frame"], str):
        raise TypeError("the frame is not text")
    learned, shared = document["learned"], document.get("shared", {})
    failed, called_home = document.get("failed", []), document.get("called_home", False)
    if not isinstance(failed, list) or not isinstance(called_home, bool):
        raise TypeError("failed must be a list, and called_home true or false")
    return Survey(
        frame=document["frame"],
        pois={name: _place(place) for name, place in document["pois"].items()},
        visited={name: _place(place) for name, place in document["visited"].items()},
        samples={name: _number(value) for name, value in document["samples"].items()},
        depot=None if document["depot"] is None else _place(document["depot"]),
        failed=frozenset(failed).intersection(document["pois"]),
        called_home=called_home,
        seconds_out=_number(document.get("seconds_out", 0.0), 0),
        number=int(_number(document.get("number", 0.0), 0, MAX_COUNT)),
        shared={name: str(by) for name, by in shared.items() if name in document["visited"]},
        learned=None
        if learned is None
        else Learned(
            _number(learned["factor"], 0.01, 1e3),
            _number(learned["deviation"], 0, 1e6),
            dict(learned["model"]),
            {
                name: [_number(value, -MAX_COORDINATE, MAX_COORDINATE) for value in values]
                for name, values in learned.get("detail", {}).items()
            },
        ),
    )


def _place(values: Any) -> Place:
    x, y, z = (_number(value, -MAX_COORDINATE, MAX_COORDINATE) for value in values)
    return x, y, z


def _number(value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if not isinstance(value, float) or not math.isfinite(value) or not low <= value <= high:
        raise ValueError(f"{value!r} where a number belongs")
    return value
