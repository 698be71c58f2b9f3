"""The learnt intensity of clutter, against the known one that the plots were drawn from."""

import numpy as np
import pytest

from tracker_core.config import parse_config
from tracker_core.kernels.lookup import index_cells
from tracker_core.sensing.grid import grid_record
from tracker_core.sensing.plots import PLOT
from tracker_core.video.clutter.model import Clutter
from tracker_core.video.clutter.strengths import CLASSES
from tracker_core.video.clutter.tiles import EXPOSURE, crowding, pattern_of

SIDE = 512
AXIS = {"step": 1, "count": SIDE}
SETTINGS = {"grid": {"kind": "cartesian", "x": AXIS, "y": AXIS}, "amplitude": {"threshold": 1}}


class Sea:
    def __init__(self, seen_share=1.0):
        config = parse_config(SETTINGS).of_cells()
        self.rng, self.grid = np.random.default_rng(1), grid_record(config.grid)
        self.clutter, self.warnings = Clutter(config), []
        self.looked = 1.0 * (
            np.arange(self.clutter.tile_rows) < seen_share * self.clutter.tile_rows
        )

    def scan(self, places, scale, of_objects=0.0):
        """The plots, and each one's density over that of its exponential surprise."""
        plots = np.zeros(len(places), PLOT)
        plots["x"], plots["y"] = places.T
        plots["cell"] = places.astype(int) @ (1, SIDE)
        plots["surprise"] = self.rng.exponential(scale, len(plots))
        plots = plots[np.argsort(plots["cell"])]
        index = index_cells(plots["cell"].copy(), SIDE**2)
        densities = self.clutter.densities(self.grid, self.looked, index, plots, self.warnings)
        self.clutter.learn(self.grid, np.tile([of_objects, 0.0], (len(plots), 1)), 1.0)
        return plots, densities * scale * np.exp(plots["surprise"] / scale)

    def spread(self, rate, width=SIDE, height=SIDE):
        return self.rng.random((self.rng.poisson(rate), 2)) * (width, height)


@pytest.mark.parametrize("scale", [1.0, 30.0, 2000.0])
@pytest.mark.parametrize(("width", "seen_share"), [(SIDE, 1.0), (SIDE // 4, 1.0), (SIDE, 0.25)])
def test_a_poisson_intensity_is_learnt(scale, width, seen_share):
    sea, height = Sea(seen_share), SIDE * seen_share
    for _ in range(25):
        _, rates = sea.scan(sea.spread(200, width, height), scale)

    assert np.median(rates) == pytest.approx(200 / (width * height), rel=0.35)
    assert sea.clutter.spots()[0] < 25
    assert not sea.warnings


def test_a_jump_is_followed_in_its_own_scan_and_told():
    sea = Sea()
    for _ in range(20):
        sea.scan(sea.spread(10), 100.0)
    _, rates = sea.scan(sea.spread(300, 200, 200), 100.0)

    assert 0.5 < np.median(rates) / (300 / 200**2) < 1.5
    assert [warning.code for warning in sea.warnings] == ["clutter_rise"]


def test_spots_that_come_back_are_expected_and_counted():
    sea = Sea()
    spots = 10 + sea.spread(100, SIDE - 20, SIDE - 20)
    for _ in range(25):
        shown = spots[sea.rng.random(len(spots)) < 0.5]
        plots, rates = sea.scan(shown + sea.rng.normal(0, 1, shown.shape), 30.0)

    assert np.median(rates) > 10 * len(plots) / SIDE**2
    assert sea.clutter.spots()[0] == pytest.approx(len(spots) / 2, rel=0.35)


def test_what_objects_explain_is_not_learnt():
    sea = Sea()
    ships = sea.spread(40)
    for _ in range(25):
        _, rates = sea.scan(ships, 30.0, of_objects=1.0)

    assert np.median(rates) < 0.2 * len(ships) / SIDE**2
    assert sea.clutter.spots()[0] == 0


@pytest.mark.parametrize("wraps", [False, True])
def test_the_pattern_of_tiles_is_their_plain_sum(wraps):
    rng, grid = np.random.default_rng(2), Sea().grid
    tiles, grid.wraps = rng.poisson(2, (9, 7, CLASSES + 1)) + 1.0, wraps
    pattern = pattern_of(tiles, grid)
    sample = np.rec.array([(0, 0, 4)], names="row,column,strength")[0]
    blends = pattern.blends[sample.strength]
    for sample.row, sample.column in np.ndindex(9, 7):
        rows = [row % 9 for row in range(sample.row - 2, sample.row + 3) if wraps or 0 <= row < 9]
        box = tiles[rows, max(sample.column - 1, 0) : sample.column + 2].sum((0, 1))
        expected = blends[3] + blends[:3] @ box[3:6] * tiles[..., EXPOSURE].sum() / box[EXPOSURE]
        assert crowding(pattern, sample, (2, 1), 0.0) == pytest.approx(expected)
    assert crowding(pattern, sample, (9, 9), 0.0) == pytest.approx(1)
