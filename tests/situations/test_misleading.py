"""Echoes that look like more objects, fewer or other ones than there are."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from tests.situations import misleading_cases as cases
from tests.situations.cases import line
from tests.situations.echo_cases import long_ship
from tests.situations.sweeping import SMALL, assert_within_limits, swept
from tests.situations.world import Marine, follow
from tracker_core import Tracker

NEAR, FINE = Marine(spokes=360, ranges=180), Marine(ranges=200)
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


@pytest.mark.parametrize(("snr_db", "course"), [(8, (3, 4)), (11, (5, 0))])
def test_a_weak_hull_in_fragments_has_one_track(snr_db, course):
    assert_within_limits(long_ship(2, 350, course, snr_db, radar=FINE))


def test_weak_boats_in_line_are_not_one_hull():
    assert_within_limits(cases.convoy(2, radar=FINE))


@pytest.mark.parametrize("how", [{"gap": 50}, {"gap": 50, "course": 45, "length": 150}])
def test_a_boat_keeps_its_track_close_beside_a_still_ship(how):
    assert_within_limits(cases.close_pass(1, radar=FINE, **how))


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"ship": (0, 500, 0, 0), "velocity": (0, 1.5), "when": 20, "bounces": 3},
        {"ship": (-250, 400, 1, 0), "velocity": (-2, 1), "when": 100, "loss_db": 16},
    ],
)
def test_a_boat_where_a_reflection_would_be_has_a_track_and_the_reflection_none(how):
    assert_within_limits(cases.boat_at_a_multiple(2, radar=FINE, **how))


@pytest.mark.parametrize("how", [{}, {"dot": 40, "behind": 50, "on": 30, "racon_db": 35}])
def test_the_reply_of_a_beacon_is_neither_objects_nor_land(how):
    assert_within_limits(cases.racon(1, radar=FINE, **how))


def test_a_ship_that_looks_like_a_reply_is_reported_when_it_does_not_pause():
    assert_within_limits(cases.ship_behind_a_buoy(1, radar=FINE))


@pytest.mark.parametrize("flicker", [0.2, 0.35])
def test_no_track_hops_between_the_turbines_of_a_wind_farm(flicker):
    assert_within_limits(*cases.wind_farm(1, flicker=flicker))


def test_the_places_that_flicker_survive_a_snapshot():
    case, _ = cases.wind_farm(1, side=6)
    tracker = Tracker(case.config)
    for frame in case.frames[:40]:
        tracker.update(**frame)
    restored = Tracker.restore(tracker.snapshot())

    assert all(restored.update(**frame) == tracker.update(**frame) for frame in case.frames[40:])
