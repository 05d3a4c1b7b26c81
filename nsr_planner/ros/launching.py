"""What the launch files share: their common arguments, and who wins when parameters disagree.

From weakest to strongest: the robot's file, the launch file's own files and defaults, the user's
`params_file`, and arguments given on the command line.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from ament_index_python import get_package_share_path
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from nsr_planner.errors import InputError
from nsr_planner.formats.text import read_text

CONFIG = get_package_share_path("nsr_planner") / "config"
_MAX_PARAMS_BYTES = 10_000_000
_SOURCES = ("covariance_file", "readings_file", "model_file")
_FIELD_FILES = ("pois_file", *_SOURCES)
_KINDS = {name: name for name in ("ground", "aerial", "multirotor", "boat")} | {"rover": "ground"}
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}

# Each is a default and a description. An empty default leaves the choice to the parameter files.
Arguments = Mapping[str, tuple[str, str]]
_COMMON: Arguments = {
    "namespace": ("", "The namespace of every node and topic."),
    "params_file": ("", "A ROS parameter file, which wins over the package's own."),
    "use_sim_time": ("", "true to take the time from /clock."),
    "robot": ("", "The package's robot file to start from, such as ground or aerial."),
    "pois_file": ("", "A table of PoIs to publish."),
    "covariance_file": ("", "Their covariance."),
    "readings_file": ("", "Past readings, from which to estimate the covariance."),
    "model_file": ("", "A model saved by `nsr fit`."),
    "origin": ("", "LAT,LON of the frame's origin, for PoIs in latitude and longitude."),
    "state_file": ("", "Where the planner keeps the survey across restarts."),
    "rviz": ("false", "true to start RViz."),
    "rviz_config": (str(CONFIG / "survey.rviz"), "RViz's configuration."),
    "log_level": ("info", "The log level of the package's nodes."),
}


def describe(
    actions: Callable[["Survey"], list[Any]],
    arguments: Arguments | None = None,
    configs: Sequence[str] = (),
    robot: str = "ground",
    use_sim_time: bool = False,
) -> LaunchDescription:
    """A launch file whose nodes also load `configs`, and whose `actions` see the arguments."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in {**_COMMON, **(arguments or {})}.items()
    ]

    def start(context: Any) -> list[Any]:
        return actions(Survey(context.launch_configurations, configs, robot, use_sim_time))

    return LaunchDescription([*declared, OpaqueFunction(function=start)])


class Survey:
    """The arguments of one launch, and the nodes that follow from them."""

    def __init__(
        self, arguments: Mapping[str, str], configs: Sequence[str], robot: str, use_sim_time: bool
    ) -> None:
        self.arguments = dict(arguments)
        params_file = self.path("params_file")
        self._theirs = _parameters_in(params_file) if params_file else {}
        chosen = self.arguments["robot"]
        robot = chosen or self._theirs.get("robot", robot)
        if robot not in _KINDS:
            raise InputError(f"robot must be one of {', '.join(_KINDS)}, not {robot!r}")
        # The newer files describe a battery, which must not slip unasked into a user's own robot.
        own = [f"{robot}.yaml"] if chosen or robot in ("ground", "aerial") else []
        self._files = [str(CONFIG / name) for name in (*own, *configs)]
        self._files += [params_file] if params_file else []
        self._for_all: dict[str, Any] = {"robot": _KINDS[robot]}
        if self.arguments["use_sim_time"]:
            self._for_all["use_sim_time"] = self.flag("use_sim_time")
        else:
            self._for_all |= self.unless_set({"use_sim_time": use_sim_time})
        self._field: dict[str, Any] = {name: self.path(name) for name in _FIELD_FILES}
        if self.arguments["origin"]:
            self._field["origin"] = self.numbers("origin", 2)

    def flag(self, name: str) -> bool:
        if (word := self.arguments[name].lower()) not in _TRUTHS:
            raise InputError(f"{name} must be true or false, not {self.arguments[name]!r}")
        return _TRUTHS[word]

    def numbers(self, name: str, count: int) -> list[float]:
        try:
            values = [float(word) for word in self.arguments[name].strip("[] ").split(",")]
        except ValueError:
            values = []
        if len(values) != count:
            wanted = "a number" if count == 1 else f"{count} numbers with commas between them"
            raise InputError(f"{name} must be {wanted}, not {self.arguments[name]!r}")
        return values

    def path(self, name: str, must_exist: bool = True) -> str:
        """A shell leaves the tilde in `name:=~/file` alone."""
        if not self.arguments[name]:
            return ""
        path = Path(self.arguments[name]).expanduser().absolute()
        if must_exist and not path.is_file():
            raise InputError(f"{name}: there is no file {path}")
        return str(path)

    def unless_set(self, defaults: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the defaults on which the user's file is silent."""
        return {name: value for name, value in defaults.items() if name not in self._theirs}

    def field(self, name: str) -> Any:
        """The field publisher's parameter of this name, whoever set it."""
        return self._field.get(name) or self._theirs.get(name)

    def fall_back_on_example(self) -> bool:
        """Use the example's PoIs if the user gave none, and say whether that was so."""
        if self.field("pois_file"):
            return False
        self._field["pois_file"] = str(CONFIG / "example/pois.csv")
        has_kernel = any(name.startswith("kernel.") for name in self._theirs)
        if not has_kernel and not any(map(self.field, _SOURCES)):
            self._field["covariance_file"] = str(CONFIG / "example/covariance.csv")
        return True

    def node(
        self,
        name: str,
        parameters: Mapping[str, Any] | None = None,
        remappings: Mapping[str, str] | None = None,
    ) -> Node:
        """One of the package's nodes. Its `parameters` win over every file, unless empty."""
        # Launch would otherwise read each text as YAML, and take a file named 007 for a number.
        chosen = {
            key: ParameterValue(value, value_type=str) if isinstance(value, str) else value
            for key, value in {**self._for_all, **(parameters or {})}.items()
            if value != ""
        }
        return Node(
            package="nsr_planner",
            executable=name,
            name=name,
            namespace=self.arguments["namespace"],
            parameters=[*self._files, chosen],
            remappings=list((remappings or {}).items()),
            ros_arguments=["--log-level", self.arguments["log_level"]],
            output="screen",
        )

    def foreign_node(self, package: str, executable: str, **options: Any) -> Node:
        """Another package's node, in the same namespace and on the same clock."""
        clock = {"use_sim_time": (self._theirs | self._for_all)["use_sim_time"]}
        return Node(
            package=package,
            executable=executable,
            namespace=self.arguments["namespace"],
            parameters=[clock | options.pop("parameters", {})],
            output="screen",
            **options,
        )

    def planning(self, remappings: Mapping[str, str] | None = None) -> list[Node]:
        """The planner, the field publisher if there are PoIs to publish, and RViz if asked for."""
        state = {"state_file": self.path("state_file", must_exist=False)}
        nodes = [self.node("planner", state, remappings)]
        if self.field("pois_file"):
            nodes.append(self.node("field_publisher", self._field))
        elif given := [name for name in _SOURCES if self.field(name)]:
            raise InputError(f"{given[0]} needs a pois_file too")
        if self.flag("rviz"):
            words = ["-d", self.path("rviz_config")]
            words += ["-f", str(self.field("frame_id"))] if self.field("frame_id") else []
            pairs = list((remappings or {}).items())
            nodes.append(self.foreign_node("rviz2", "rviz2", arguments=words, remappings=pairs))
        return nodes


def _parameters_in(path: str) -> dict[str, Any]:
    """Every parameter that the file sets for one of the package's nodes, by dotted name."""
    try:
        document = yaml.safe_load(read_text(path, _MAX_PARAMS_BYTES))
    except yaml.YAMLError as error:
        raise InputError(f"params_file: {path} is not valid YAML: {error}") from None
    found = _flattened(document, "")
    if not any("ros__parameters." in name for name in found):
        raise InputError(
            f"params_file: {path} sets nothing: parameters go under `/**:` and `ros__parameters:`"
        )
    ours = ("*", "planner", "field_publisher", "mock_robot", "follower", "nav2_executor")
    parameters = {}
    for key, value in found.items():
        node, _, name = key.partition(".ros__parameters.")
        # The file may serve a whole robot, whose other nodes have a frame_id of their own.
        if node.replace(".", "/").replace("**", "*").split("/")[-1] in ours:
            parameters[name] = value
    return parameters


def _flattened(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        return {name: value}
    parts = (_flattened(item, f"{name}.{key}" if name else str(key)) for key, item in value.items())
    return {key: item for part in parts for key, item in part.items()}
