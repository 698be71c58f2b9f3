"""Video's levels, against the powers that they were made from."""

import numpy as np
import pytest

from tracker_core.config import parse_config
from tracker_core.sensing.grid import grid_record
from tracker_core.video.noise.levels import LEVELS, SPECKLE, video_powers

SIDE = 400
AXIS = {"step": 1, "count": SIDE}
SETTINGS = {"grid": {"kind": "cartesian", "x": AXIS, "y": AXIS}, "amplitude": {"threshold": 1}}
GRID = grid_record(parse_config(SETTINGS).grid)


def converted(threshold, to_levels, boat=False):
    """The true powers of the last frame's lit cells, and those that its levels give."""
    rng, scale, bands = np.random.default_rng(1), np.zeros(1, LEVELS)[0], np.zeros(4, SPECKLE)
    for _ in range(15):
        image = rng.exponential(size=(SIDE, SIDE))
        image[100:120, 100:120] *= 1000 if boat else 1
        cells = np.flatnonzero(image > threshold)
        true, thresholds = image.flat[cells], np.full(SIDE, threshold)
        found = video_powers(
            scale, bands, GRID, cells, to_levels(true / threshold), thresholds, 1.0
        )
    return true, found


def in_steps_of(decibels):
    return lambda ratios: np.ceil(10 * np.log10(ratios) / decibels)


@pytest.mark.parametrize("threshold", [2.3, 4.5, 7.0])
@pytest.mark.parametrize("to_levels", [in_steps_of(0.05), in_steps_of(0.5), np.sqrt, np.positive])
def test_fine_levels_of_any_law_give_the_powers_of_the_noise(threshold, to_levels):
    true, found = converted(threshold, to_levels)

    assert np.median(np.abs(found / true - 1)) < 0.05


@pytest.mark.parametrize("threshold", [2.3, 7.0])
@pytest.mark.parametrize("decibels", [2.0, 6.0, 60.0])
def test_coarse_levels_keep_the_mean_of_the_noise(threshold, decibels):
    _, found = converted(threshold, in_steps_of(decibels))

    assert found.mean() == pytest.approx(threshold + 1, rel=0.06)


def test_neither_the_gain_nor_the_cut_off_matters():
    plain = converted(4.5, in_steps_of(2.0))[1]

    assert converted(4.5, lambda ratios: 96 + 17 * in_steps_of(2.0)(ratios))[1] == pytest.approx(
        plain
    )


def test_a_bright_echo_does_not_set_the_scale():
    true, found = converted(4.5, in_steps_of(0.5), boat=True)

    assert np.median(np.abs(found / true - 1)[true < 12]) < 0.05
