import dataclasses
import errno
import json
import os

import pytest
from instances import field

from nsr_planner.mission.store import Store
from nsr_planner.mission.survey import Learned, Survey
from nsr_planner.sites import Sites

SITES, _ = field(6)
# As release 0.1.0 wrote it. Every later release must open this.
VERSION_1 = """{"format": "nsr_planner state", "version": 1, "frame": "map",
"pois": {"007": [1.0, 2.0, 0.0], "b": [3.0, 4.0, 0.0]}, "visited": {"007": [1.0, 2.0, 0.0]},
"samples": {"007": 21.5}, "depot": [0.0, 0.5, 0.0],
"learned": {"factor": 1.25, "deviation": 0.04, "model": {"robot": "ground"}}}"""
ITS_SITES = Sites(["007", "b"], [(1, 2), (3, 4)])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.json"


def survey(*visited):
    made = Survey("map", depot=(1.0, 2.0, 0.0), learned=Learned(1.2, 0.05, {"robot": "ground"}))
    made.take_sites(SITES, 0.5)
    for name in visited:
        made.visit(name)
        made.samples[name] = 20.25
    return made


def test_a_survey_comes_back_whole(tmp_path):
    name = str(tmp_path / "new folder" / "state.json")
    Store(name).save(survey("s3", "s1"), 0)
    assert Store(name).load(SITES, "map", 0.5) == survey("s3", "s1")


def test_version_1_opens(path):
    path.write_text(VERSION_1)
    loaded = Store(str(path)).load(ITS_SITES, "map", 0.5)
    assert (list(loaded.visited), loaded.samples) == (["007"], {"007": 21.5})
    assert (loaded.depot, loaded.learned.factor) == ((0, 0.5, 0), 1.25)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VERSION_1[:90], "not a state file"),
        ("", "state.json"),
        ("\0" * 99, "state.json"),
        ("[]", "not a state file"),
        (VERSION_1.replace('"version": 1', '"version": 2'), "format version 2"),
        (VERSION_1.replace("1.25", "NaN"), "damaged"),
        (VERSION_1.replace('"depot"', '"deport"'), "damaged"),
        (VERSION_1.replace("[3.0, 4.0", "[9.0, 4.0"), "another survey"),
        (VERSION_1.replace('"map"', '"odom"'), "another survey"),
    ],
)
def test_an_unusable_file_is_kept_aside_and_reported(path, text, cause):
    for number in (1, 2):
        path.write_text(text)
        store = Store(str(path))
        assert store.load(ITS_SITES, "map", 0.5) is None and cause in store.notice
        assert path.with_name(f"state.json.kept-{number}").read_text() == text


def test_a_full_disk_spares_the_old_file_and_saving_resumes(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    store = Store(str(path))
    store.save(survey("s0"), 0)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        store.save(survey("s0", "s1"), 10)
    assert "No space" in store.error and list(path.parent.iterdir()) == [path]
    assert list(json.loads(path.read_text())["visited"]) == ["s0"]
    store.save(survey("s0", "s1"), 20)
    assert not store.error and list(json.loads(path.read_text())["visited"]) == ["s0", "s1"]


def test_a_snapshot_is_due_on_progress_and_otherwise_seldom(path):
    store, live = Store(str(path)), survey()
    assert [store.is_due(live, now) for now in (0, 0.1, 1.9)] == [True, False, False]
    live.visit("s0")
    assert [store.is_due(live, now) for now in (1.95, 2.1, 4)] == [True, False, True]


def test_a_large_field_is_not_written_again_at_once_for_what_was_learned(path):
    store, first = Store(str(path)), survey()
    first.pois |= {str(number): (0.0, 0.0, 0.0) for number in range(20_000)}
    learned = dataclasses.replace(first, learned=Learned(1.5, 0.05, {}))
    visited = dataclasses.replace(first, visited={"7": (0.0, 0.0, 0.0)})
    factors = []
    for now, state in ((0, first), (10, learned), (21, learned), (21.1, visited)):
        store.save(state, now)
        factors.append(json.loads(path.read_text())["learned"]["factor"])
    assert factors == [1.2, 1.2, 1.5, 1.2]
