import json

import pytest

from nsr_planner.cli import main


@pytest.fixture
def nsr(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as exit:
            code = exit.code
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def plan(nsr):
    def run(*words):
        code, out, err = nsr("plan", *words, "--json")
        assert code == 0, err
        return json.loads(out) | {"stderr": err}

    return run
