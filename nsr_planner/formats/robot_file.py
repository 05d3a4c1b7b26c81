"""A robot file: the ROS parameter file of the nodes, read without ROS."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from nsr_planner.errors import InputError, InputWarning, name_some
from nsr_planner.formats.yaml_file import read_yaml
from nsr_planner.parameters import MissionSettings
from nsr_planner.settings import NUMBER, rules, updated
from nsr_planner.travel.robots import COMMON_KEYS, EnergySettings

_MARK = "ros__parameters"
_NODES = ("planner", "mock_robot", "field_publisher", "nav2_executor", "follower")
# Other packages' nodes may share the file, but a section with these was meant for ours.
_TELLING = ("capacity_wh", "reserve", "wh_per_metre", "cruise_power_w", "arrival_radius")
_DEEPEST = 8
_MOST_ENTRIES = 10_000


def load_robot(
    path: str | Path | None = None, changes: Mapping[str, Any] | None = None
) -> MissionSettings:
    """The planner's settings from a robot file, with `changes` by dotted name laid over them."""
    from_file = read_parameters(path) if path else {}
    if fenced := [name for name in ("boundary_file", "keep_out_file") if from_file.get(name)]:
        message = f"{path}: {fenced[0]} is not loaded with the robot; pass it to read_fence"
        warnings.warn(message, InputWarning, stacklevel=2)
    return robot_from(path, from_file, changes or {})


def robot_from(
    path: str | Path | None, from_file: Mapping[str, Any], changes: Mapping[str, Any]
) -> MissionSettings:
    known = dict(rules(MissionSettings()))
    warn_of_misspellings(from_file, known)
    if unknown := changes.keys() - known.keys():
        raise InputError(f"there is no parameter {name_some(sorted(unknown))}")
    try:
        settings = updated(MissionSettings(), {**from_file, **changes})
    except InputError as error:
        in_file = any(str(error).startswith(name) for name in from_file.keys() - changes.keys())
        raise InputError(f"{path}: {error}" if in_file else str(error)) from None
    warn_of_idle_settings(settings)
    return settings


def read_parameters(path: str | Path, node: str = "planner") -> dict[str, Any]:
    """One node's parameters by dotted name. As in ROS, a later section overrides an earlier one."""
    document = read_yaml(path)
    if not isinstance(document, dict):
        raise InputError(f"{path} is not a robot file: it holds no parameters")
    texts = {name for name, rule in rules(MissionSettings()) if isinstance(rule.default, str)}
    found, sections, unread = {}, False, set()
    for count, (keys, value) in enumerate(_leaves(document, (), path)):
        if count > _MOST_ENTRIES:
            raise InputError(f"{path} has more than {_MOST_ENTRIES:,} parameters")
        if _MARK in keys[1:]:
            split, sections = keys.index(_MARK, 1), True
            if keys[split - 1].rsplit("/", 1)[-1] in (node, "*", "**"):
                name = ".".join(keys[split + 1 :])
                found[name] = (
                    value if name in texts and isinstance(value, str) else _as_ros_reads(value)
                )
            elif (
                keys[split - 1].rsplit("/", 1)[-1] not in _NODES
                and keys[-1].split(".")[-1] in _TELLING
            ):
                unread.add(keys[split - 1])
        else:
            unread.add("/".join(keys[:2]))
    if not sections:
        raise InputError(f"{path} is not a robot file: it needs `/**:` and under it `{_MARK}:`")
    if unread:
        names = name_some(sorted(unread))
        message = f"{path}: {names} is not read; put its keys under `/**:` and `{_MARK}:`"
        warnings.warn(message, InputWarning, stacklevel=2)
    return found


def warn_of_misspellings(given: Iterable[str], known: Iterable[str]) -> None:
    """Other nodes' parameters share the file, so only a near miss is worth a warning."""
    names = set(known)
    for name in sorted(set(given) - names):
        misplaced = [
            other for other in sorted(names) if other.split(".")[-1] == name.split(".")[-1]
        ]
        if close := difflib.get_close_matches(name, sorted(names), 1, 0.84) or misplaced:
            message = f"the parameter {name} is unknown and has no effect; did you mean {close[0]}?"
            warnings.warn(message, InputWarning, stacklevel=2)


def warn_of_idle_settings(settings: MissionSettings) -> None:
    """A figure that this kind of robot does not read was probably meant for one that it does."""
    read = {*settings.model().keys, *COMMON_KEYS}
    figures = vars(settings.energy).items()
    idle = [
        name
        for name, value in figures
        if name not in read and value != getattr(EnergySettings, name)
    ]
    for name in idle:
        message = f"energy.{name} does nothing for `robot: {settings.robot}`"
        warnings.warn(message, InputWarning, stacklevel=2)
    if settings.battery.cells and not settings.battery.chemistry:
        warnings.warn(
            "battery.cells does nothing without battery.chemistry", InputWarning, stacklevel=2
        )


def _leaves(
    tree: dict, keys: tuple[str, ...], path: str | Path
) -> Iterator[tuple[tuple[str, ...], Any]]:
    if len(keys) > _DEEPEST:
        raise InputError(f"{path} is nested too deeply to be a robot file")
    for key, value in tree.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, (*keys, str(key)), path)
        else:
            yield (*keys, str(key)), value


def _as_ros_reads(value: Any, inside: bool = False) -> Any:
    """ROS takes 1e-3 for a number, where PyYAML wants 1.0e-3. A number in quotes counts too."""
    if isinstance(value, list):
        # Nested lists mean nothing to ROS, and aliases could make them enormous.
        return "a nested list" if inside else [_as_ros_reads(item, True) for item in value]
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, str) and NUMBER.fullmatch(value.strip()):
        return float(value)
    return value
