"""The skirts of echoes, against a flood from each cell."""

import numpy as np
import pytest
from scipy import ndimage

from tests.video.test_levels import GRID, SIDE
from tracker_core.kernels.lookup import index_cells
from tracker_core.video.echoes.skirts import in_skirts


def skirts_of(image):
    cells, skirts = np.flatnonzero(image), np.zeros(image.shape, bool)
    skirts.flat[cells] = in_skirts(GRID, index_cells(cells, image.size), image.flat[cells])
    return skirts


@pytest.mark.parametrize("seed", range(3))
def test_a_skirt_is_far_below_the_peak_that_its_own_flood_reaches(seed):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(SIDE, SIDE)), 3)
    image = np.where(field > 0, 6 * np.exp(20 * field), 0.0)
    steps = np.floor(np.log(image.max() / np.maximum(image, 1e-9)) / np.log(1.5))
    expected = np.zeros(image.shape, bool)
    for step in np.unique(steps[image > 0]):
        islands, count = ndimage.label((image > 0) & (steps <= step + 1), np.ones((3, 3)))
        peaks = ndimage.maximum(image, islands, np.arange(count + 1))[islands]
        expected |= (image > 0) & (steps == step) & (image < peaks / 4)

    assert 0.2 < expected[image > 0].mean() < 0.95
    assert np.array_equal(skirts_of(image), expected)


def test_a_trail_is_cut_off_but_a_dim_ship_beyond_a_haze_is_kept():
    image = np.zeros((SIDE, SIDE))
    image[10, :60] = [900] * 5 + [60, 70] * 10 + [8] * 30 + [70] * 5

    assert skirts_of(image)[10, :60].tolist() == [False] * 5 + [True] * 50 + [False] * 5
