"""Every release must open what version 1 stored. Never make these fixtures again.

Each session has a snapshot, and five frames after it. What was reported must come back exactly.
Further tracking need only be close, as the filter may improve.
"""

import json
import math
import shutil
from pathlib import Path

import pytest

from tests.support.frames import post_frame, stream
from tests.support.server import Server
from tracker_core.tracker import Tracker

FIXTURES = Path(__file__).parent / "fixtures/version-1"
EXPECTED = json.loads((FIXTURES / "expected.json").read_text())


@pytest.fixture(scope="module")
def reopened(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("version-1"), args=["--retention-days", "1e6"])
    shutil.copytree(FIXTURES / "data", server.data_dir)
    with server:
        yield server


@pytest.mark.parametrize("name", EXPECTED)
def test_a_stored_session_answers_as_it_did_and_carries_on(reopened, name):
    expected = EXPECTED[name]
    latest = expected["answers"]["/tracks"]
    with reopened.http() as http:
        assert http.put(f"/v1/sessions/{name}", json=expected["submitted"]).status_code == 200
        for path, answer in expected["answers"].items():
            assert http.get(f"/v1/sessions/{name}{path}").json() == answer
        assert post_frame(http, name, expected["last_frame"]) == latest
        cell_size = max(axis["step"] for axis in grid_axes(http, name))
    report = stream(reopened, name, expected["next_frames"])[-1]
    (track,) = (track for track in report["tracks"] if track["id"] == expected["track"])
    assert report["seq"] == latest["seq"] + 5
    assert math.dist(track["position"], expected["position_after"]) < cell_size
    assert "replaying from the first frame" not in reopened.log


def grid_axes(http, name):
    grid = http.get(f"/v1/sessions/{name}").json()["config"]["grid"]
    return [axis for axis in grid.values() if isinstance(axis, dict)]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_snapshot_restores(name):
    report = Tracker.restore((FIXTURES / f"{name}.snapshot").read_bytes()).report
    assert report.seq == EXPECTED[name]["answers"]["/tracks"]["seq"] - 5
    assert EXPECTED[name]["track"] in [track.id for track in report.tracks]
