"""Echoes that look like more objects, fewer or other ones than there are."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from tests.situations import misleading_cases as cases
from tests.situations.cases import line
from tests.situations.sweeping import SMALL, assert_within_limits, swept
from tests.situations.world import Marine, follow
from tracker_core import Tracker

NEAR = Marine(spokes=360, ranges=180)
HALO = Path(__file__).parents[3] / "shared" / "sensors" / "navico-halo.npz"


@pytest.mark.parametrize(
    ("sectors", "how"),
    [(32, {"length": 150}), (64, {"rotating": True}), (50, {"split_spokes": False, "across": 3})],
)
def test_a_ship_on_the_border_of_narrow_sectors_has_one_track(sectors, how):
    case = cases.ship_on_a_border(1, sectors, radar=NEAR, **how)
    del case.frames[14 * sectors :]

    assert_within_limits(case)


def to_and_fro():
    """A sector of 70° in frames of 5°, with a boat near each end."""
    strokes = [*itertools.pairwise(range(0, 71, 5)), *itertools.pairwise(range(70, -1, -5))]
    paths = {"first": line(100, 1200, 0, 4), "last": line(1100, 520, 4, 2)}
    return swept(1, paths, strokes, frames=10 * len(strokes), radar=SMALL)


def test_narrow_sectors_that_are_gathered_are_not_lost_when_the_antenna_turns_back():
    assert_within_limits(to_and_fro())


def test_narrow_sectors_that_are_gathered_survive_a_snapshot():
    case = to_and_fro()
    steady, restored = Tracker(case.config), Tracker(case.config)
    for frame in case.frames[:45]:
        restored = Tracker.restore(restored.snapshot())
        assert restored.update(**frame) == steady.update(**frame)
    assert len(steady.report.tracks) == 2


@pytest.mark.parametrize(("depth", "tracks"), [(0, 3), (900, 0)])
def test_an_object_is_sized_without_its_beam_and_pulse(depth, tracks):
    """At 30 km a strong point's echo is over 2 km wide. Land of less than that is still land."""
    reports = follow(cases.far_echoes(1, depth))

    assert len(reports[-1]["tracks"]) == tracks


@pytest.mark.skipif(not HALO.exists(), reason="the real recording is not here")
def test_a_yacht_radar_tracks_lone_echoes_at_long_range():
    recording = np.load(HALO)
    radar = Marine(spokes=2048, ranges=1024, cell=float(recording["range_step"]))
    tracker = Tracker(radar.config(amplitude={"scale": "video", "threshold": 0}))
    for time, image in zip(recording["times"], recording["frames"], strict=True):
        report = tracker.update(np.flatnonzero(image), image[image > 0], time)

    assert sum(np.hypot(*track.position) > 20_000 for track in report.tracks) >= 7
