"""A user's parameter file, as each node of one launch will see it."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from nsr_planner.errors import InputError
from nsr_planner.formats.text import read_text

NODES = ("nav2_executor", "follower", "mock_robot", "field_publisher", "planner")
_MARK = "ros__parameters"
_MAX_BYTES = 10_000_000


class ParamsFile:
    """Empty if there is no path. The file may serve other nodes and other robots too.

    `beneath` is another, over which this one wins.
    """

    def __init__(self, path: str, namespace: str, beneath: "ParamsFile | None" = None) -> None:
        self._prefix = f"/{namespace.strip('/')}".rstrip("/")
        self._sections = _read(path) if path else []
        ours = [name for name, _ in self._sections if name.rpartition("/")[2] in NODES]
        if ours and not any(map(self.of, NODES)):
            # ROS would say nothing, and the planner would take the example's battery for real.
            raise InputError(
                f"params_file: {path} is for {ours[0]}, so it sets nothing in the namespace "
                f"{self._prefix or '/'}; launch in its namespace, or rename that section to /**"
            )
        self._sections = [*(beneath._sections if beneath else ()), *self._sections]

    def of(self, node: str) -> dict[str, Any]:
        """The parameters that ROS will give this node, by dotted name."""
        found: dict[str, Any] = {}
        for name, parameters in self._sections:
            pattern = re.escape(name).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+")
            if re.fullmatch(pattern, f"{self._prefix}/{node}"):
                found |= parameters
        return found

    def shared(self, name: str, default: Any) -> Any:
        """What all nodes must agree on, though a dump sets it for one. The planner's wins."""
        for node in NODES:
            default = self.of(node).get(name, default)
        return default


def _read(path: str) -> list[tuple[str, dict[str, Any]]]:
    try:
        sections = list(_sections(yaml.safe_load(read_text(path, _MAX_BYTES)), ""))
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"params_file: {path} is not valid YAML: {error}") from None
    if not any(parameters for _, parameters in sections):
        raise InputError(
            f"params_file: {path} sets nothing: parameters go under `/**:` and `{_MARK}:`"
        )
    return sections


def _sections(tree: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key != _MARK:
            yield from _sections(value, f"{name}/{str(key).strip('/')}")
        elif name and isinstance(value, dict):
            yield name, dict(_dotted(value, ""))


def _dotted(tree: dict, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
