import sys
from typing import NamedTuple

import pytest

from tests.support.server import Server
from tracker_cli.main import main


class Ending(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("cli")) as running:
        yield running


@pytest.fixture
def faintrack(monkeypatch, capfd, tmp_path):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FAINTRACK_TOKEN", raising=False)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["faintrack", *map(str, words)])
        with pytest.raises(SystemExit) as ending:
            main()
        return Ending(ending.value.code, *capfd.readouterr())

    return run
