"""What a check found, and what mends it."""

from enum import Enum
from typing import NamedTuple


class Level(Enum):
    OK = "ok"
    NOTE = "note"  # not checked, or absent and optional
    WARNING = "warning"  # it works, but less well than it could
    PROBLEM = "problem"


class Finding(NamedTuple):
    level: Level
    text: str
    mend: str = ""


def ok(text: str) -> Finding:
    return Finding(Level.OK, text)


def note(text: str) -> Finding:
    return Finding(Level.NOTE, text)


def warning(text: str, mend: str) -> Finding:
    return Finding(Level.WARNING, text, mend)


def problem(text: str, mend: str) -> Finding:
    return Finding(Level.PROBLEM, text, mend)
