"""The C front end, built with sanitizers and run against the real service."""

import csv
import io
import json
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from tests.support.server import Server
from tracker_core import Tracker, TrackerConfig

SOURCE = Path(__file__).parents[2] / "clients" / "c"
TOKEN = "a-token-for-the-c-client"
PAPER = {"preset": "paper"}
DOPPLER = {
    "grid": {
        "kind": "range-doppler",
        "range": {"step": 1, "count": 32},
        "range_rate": {"start": -5.25, "step": 0.5, "count": 32},
    },
    "amplitude": {"threshold": 3, "noise": 1},
    "frame_interval": 0.5,
}


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    libraries = "pkg-config libcurl && (pkg-config msgpack-c || pkg-config msgpack)"
    if not shutil.which("cc") or subprocess.run(libraries, shell=True).returncode:
        pytest.skip("needs a C compiler, pkg-config, libcurl and msgpack-c")
    path = tmp_path_factory.mktemp("c") / "front_end"
    flags = "-g -Wall -Wextra -Wpedantic -Werror -fsanitize=address,undefined"
    subprocess.run(["make", "-C", SOURCE, f"OUT={path}", f"CFLAGS={flags}"], check=True)
    return path


@pytest.fixture(scope="module")
def server(program, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data"), env={"FAINTRACK_TOKEN": TOKEN}) as server:
        yield server


@pytest.fixture
def start(program, server):
    def start(name, config=PAPER, token=TOKEN, url=server.url):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        environment = {**os.environ, "FAINTRACK_TOKEN": token}
        return subprocess.Popen([program, url, name, json.dumps(config)], env=environment, **pipes)

    return start


def images(count=12):
    """One bright object in noise, and a frame with nothing at all."""
    frames = np.random.default_rng(0).rayleigh(size=(count, 32, 32)).astype("<f4")
    frames[:, 10, 20] = 7
    frames[5] = 0
    return frames


def printed_rows(process, data):
    output, errors = process.communicate(data, timeout=120)
    assert (process.returncode, errors.decode()) == (0, "")
    return [
        [float(text) for text in row] for row in list(csv.reader(io.StringIO(output.decode())))[1:]
    ]


def assert_like_a_local_tracker(rows, config, frames):
    tracker = Tracker(TrackerConfig.model_validate(config))
    reports = [tracker.update(np.arange(image.size), image.ravel()) for image in frames]
    expected = [
        [report.time, track.id, track.existence, *track.position, *track.velocity]
        for report in reports
        for track in report.tracks
    ]
    assert len(expected) >= len(frames) / 2
    np.testing.assert_allclose(np.array(rows)[:, :-1], expected, atol=1e-6)


@pytest.mark.parametrize(("name", "config"), [("plane", PAPER), ("doppler", DOPPLER)])
def test_a_second_run_rejoins_and_the_tracks_are_a_local_trackers(start, name, config):
    frames = images()
    rows = printed_rows(start(name, config), frames[:7].tobytes())
    rows += printed_rows(start(name, config), frames[7:].tobytes())
    assert_like_a_local_tracker(rows, config, frames)


def test_it_rides_through_a_killed_service(start, server):
    frames = images()
    process = start("killed")
    process.stdin.write(frames[:4].tobytes())
    process.stdin.flush()
    with server.http(headers={"Authorization": f"Bearer {TOKEN}"}) as http:
        while http.get("/v1/sessions/killed").json().get("seq") != 4:
            assert process.poll() is None
            time.sleep(0.05)
    server.kill()
    process.stdin.write(frames[4:8].tobytes())
    process.stdin.flush()
    server.start()
    assert_like_a_local_tracker(printed_rows(process, frames[8:].tobytes()), PAPER, frames)


@pytest.mark.parametrize(
    ("arguments", "data", "complaint"),
    [
        ({"token": "wrong"}, b"", "401: "),
        ({"config": {"preset": "paper", "amplitud": {}}}, b"", "amplitude"),
        ({"name": "a b?c"}, b"", "a b?c"),
        ({}, np.full(1024, np.inf, "<f4").tobytes(), "must be finite"),
        ({}, bytes(100), "the last image has 100 of its 4096 bytes"),
    ],
    ids=["token", "config", "name", "frame", "short"],
)
def test_a_refusal_is_explained(start, arguments, data, complaint):
    process = start(**{"name": "refused", **arguments})
    errors = process.communicate(data, timeout=60)[1].decode()
    assert process.returncode == 1
    assert complaint in errors
    assert errors.count("\n") == 1


def test_a_service_that_is_not_there_is_reported_at_once(start):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        process = start("absent", url=f"http://127.0.0.1:{deaf.getsockname()[1]}")
        assert b"no answer" in process.communicate(timeout=30)[1]
