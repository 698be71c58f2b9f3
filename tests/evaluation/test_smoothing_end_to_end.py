"""Smoothing as a user asks for it, judged by the truth."""

import csv
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest

from tests.support.server import Server, clean_environment
from tracker_client import Client
from tracker_core.evaluation import Gospa, gospa, paper_scenario

FRAMES = paper_scenario(0, threshold=0.0)
IMAGES = np.array([frame.amplitudes for frame in FRAMES]).reshape(-1, 32, 32)


def mean_gospa(points):
    at_time = defaultdict(list)
    for time, position in points:
        at_time[time].append(position)
    errors = [gospa(frame.truth.positions, at_time[frame.time]) for frame in FRAMES]
    return Gospa(*np.mean(errors, axis=0))


def by_command(folder, *flags):
    command = [sys.executable, "-m", "tracker_cli", "track", "scene.npz", "--preset", "paper"]
    output = subprocess.check_output([*command, *flags], cwd=folder, env=clean_environment())
    rows = csv.DictReader(output.decode().splitlines())
    return mean_gospa((float(row["time"]), (float(row["x"]), float(row["y"]))) for row in rows)


def by_route(folder):
    with Server(folder) as server, Client(server.url) as client:
        session = client.create_session({"preset": "paper"})
        reports = [session.send_image(image, time=time) for time, image in enumerate(IMAGES)]
        ids = {track.id for report in reports for track in report.tracks}
        points = [point for track_id in ids for point in session.history(track_id, smooth=True)]
    return mean_gospa((point.time, point.track.position) for point in points)


def test_the_command_and_the_route_lower_the_error_alike(tmp_path):
    np.savez(tmp_path / "scene.npz", frames=IMAGES, times=[frame.time for frame in FRAMES])
    filtered, smoothed = by_command(tmp_path), by_command(tmp_path, "--smooth")
    assert smoothed.total < 0.8 * filtered.total
    assert smoothed.false < filtered.false / 2  # the coasts
    assert by_route(tmp_path) == pytest.approx(tuple(smoothed), rel=1e-4)
