"""Keeping a survey on disk, so that a restarted planner goes on where it was."""

import dataclasses
import os
from pathlib import Path

from nsr_planner.errors import InputError
from nsr_planner.mission.state_file import keep_aside, read_state, write_state
from nsr_planner.mission.survey import Survey
from nsr_planner.sites import Sites

# What is learned changes all the time, and a flash card should not have to follow it.
_QUIET_SECONDS = 2.0
# Each write holds every PoI, so a large field follows it more slowly still.
_POIS_A_SECOND = 1000


class Store:
    """It never raises. `notice` tells of a file set aside, and `error` of a failing disk."""

    def __init__(self, name: str) -> None:
        self._path = Path(os.path.expanduser(name))  # noqa: PTH111  (this one cannot raise)
        self.notice = self.error = ""
        self._saved: Survey | None = None
        self._tried = -_QUIET_SECONDS
        self._looked = -1, 0.0  # the survey's changes, and when
        self._may_write, self.loaded = True, False

    def peek(self) -> Survey | None:
        """The stored survey, before there are PoIs to check it against."""
        try:
            return read_state(self._path)
        except InputError:
            return None

    def load(self, sites: Sites, frame: str, radius: float) -> Survey | None:
        """The stored survey, if there is one and it is of these PoIs."""
        self.loaded = True
        if not os.path.isfile(self._path):  # noqa: PTH113  (nor can this)
            return None
        try:
            survey = read_state(self._path)
            if survey.continues_with(sites, frame, radius):
                return survey
            trouble = f"{self._path} is from another survey"
        except InputError as error:
            trouble = str(error)
        try:
            self.notice = f"{trouble}; kept it as {keep_aside(self._path)} and started afresh"
        except InputError as error:
            self._may_write, self.error = False, f"{trouble}; {error}, so nothing is saved"
        return None

    def is_due(self, survey: Survey, now: float) -> bool:
        """Whether a snapshot of this live survey is worth taking for `save`."""
        changes, looked = self._looked
        if survey.changes == changes and now - looked < _QUIET_SECONDS:
            return False
        self._looked = survey.changes, now
        return True

    def save(self, survey: Survey, now: float) -> None:
        """Write progress at once. `now` is in seconds, on any steady clock."""
        saved = self._saved
        if not self._may_write or survey == saved:
            return
        progress = saved is None or dataclasses.replace(survey, learned=saved.learned) != saved
        quiet = max(_QUIET_SECONDS, 0 if progress else len(survey.pois) / _POIS_A_SECOND)
        if (self.error or not progress) and now - self._tried < quiet:
            return
        self._tried = now
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_state(self._path, survey)
        except (InputError, OSError) as error:
            self.error = f"progress is not being saved: {error}"
        else:
            self._saved, self.error = survey, ""
