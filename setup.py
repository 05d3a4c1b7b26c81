"""Serves pip: the library and the `nsr` command. colcon builds from CMakeLists.txt instead.

Ubuntu 22.04's pip builds with the system's setuptools 59 whatever pyproject.toml asks for, and
that reads no [project] table. So all that an installation needs is given here.
"""

import re
from pathlib import Path

from setuptools import find_packages, setup

ROOT = Path(__file__).parent
project = dict(re.findall(r'^([\w-]+) = "(.*)"$', (ROOT / "pyproject.toml").read_text(), re.M))
lines = (ROOT / "requirements" / "runtime.txt").read_text().splitlines()

setup(
    name=project["name"],
    version=project["version"],
    python_requires=project["requires-python"],
    packages=find_packages(include=["nsr_planner", "nsr_planner.*"]),
    package_data={"nsr_planner": ["py.typed"]},
    install_requires=[line for line in lines if line and not line.startswith("#")],
    # For `nsr calibrate` on ROS 2 bags, PX4 logs and ArduPilot logs.
    extras_require={"logs": ["rosbags>=0.11", "pyulog>=1.3", "pymavlink>=2.4.50"]},
    entry_points={"console_scripts": ["nsr = nsr_planner.cli:main"]},
)
