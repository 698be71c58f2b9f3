"""Video at any gain and threshold, from the preset and the grid alone."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from benchmarks.faint import Video, faintrack_run, ours
from benchmarks.recordings import scores
from tracker_core.evaluation import FaintScene

SHARED = Path(__file__).parents[3] / "shared"
needs_real_data = pytest.mark.skipif(not SHARED.exists(), reason="the real recordings are not here")


@pytest.mark.parametrize("threshold", [3.5, 8.1])
def test_video_holds_what_the_powers_of_its_cells_hold(threshold):
    scene = FaintScene(3, 0)
    on_powers = ours(scene, threshold)[0]

    assert on_powers > 0.85
    for video in (Video(8, 5.0), Video(256, 0.2)):
        coverage, false_tracks, _ = ours(scene, threshold, video)
        assert coverage > on_powers - 0.1
        assert false_tracks < 0.2


@pytest.mark.parametrize("seed", [2, 4])
def test_a_light_speckle_starts_no_tracks(seed):
    assert faintrack_run(FaintScene(9, seed), 3.9).score[1] < 0.1


@pytest.fixture(scope="module")
def sea():
    return runpy.run_path(str(SHARED / "sea" / "sea.py"))


@needs_real_data
@pytest.mark.parametrize(("level", "least"), [(0, 0.5), (5, 0.93), (10, 0.96)])
def test_boats_are_held_in_real_sea_clutter(sea, level, least):
    runs = [sea["measure"](level, seed, 4) for seed in (1, 2)]
    coverage, moving, _, still = np.mean(runs, axis=0)

    assert coverage >= least
    assert moving <= 0.35
    assert still <= 1


@needs_real_data
def test_boats_are_found_from_a_start_inside_the_clutter(sea):
    frames, times = sea["load"]()
    frames, truth = sea["add_boats"](frames, 10, 1)
    rough = slice(sea["ROUGH"], None)

    assert sea["score"](truth[rough], sea["follow"](frames[rough], times[rough], 4)).coverage >= 0.8


@needs_real_data
@pytest.mark.parametrize("threshold", [2, 12, 40])
def test_dim_ships_with_trails_are_held_at_any_threshold(threshold):
    assert scores(SHARED / "recordings", "fairway", threshold)["coverage"] >= 0.95
