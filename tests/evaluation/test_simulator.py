import math

import numpy as np
import pytest
from matplotlib.path import Path
from scipy import stats

from tracker_core.evaluation import (
    KClutter,
    Land,
    RayleighClutter,
    Scene,
    Simulator,
    Target,
    Turn,
    WeibullClutter,
)

POLAR = {
    "kind": "polar",
    "azimuth": {"step": 1, "count": 360},
    "range": {"step": 15, "count": 200},
}
SQUARE = {"kind": "cartesian", "x": {"step": 10, "count": 99}, "y": {"step": 10, "count": 80}}
DOPPLER = {
    "kind": "range-doppler",
    "range": {"step": 1, "count": 100},
    "range_rate": {"start": -8, "step": 1, "count": 16},
}


def quiet(*targets, grid=POLAR, **settings):
    """A simulator without false alarms."""
    return Simulator(Scene(grid=grid, targets=targets, threshold=8, **settings))


def bright(**settings):
    return Target(snr_db=40, fluctuates=False, **settings)


@pytest.mark.parametrize(
    ("clutter", "draw"),
    [
        (RayleighClutter(), lambda rng, n: rng.rayleigh(1, n)),
        (WeibullClutter(1), lambda rng, n: rng.weibull(1, n)),
        (KClutter(1), lambda rng, n: rng.rayleigh(np.sqrt(rng.gamma(1, 1, n)))),
        (KClutter(0.3), lambda rng, n: rng.rayleigh(np.sqrt(rng.gamma(0.3, 1 / 0.3, n)))),
        (KClutter(50), lambda rng, n: rng.rayleigh(np.sqrt(rng.gamma(50, 1 / 50, n)))),
    ],
)
def test_clutter_is_as_if_every_cell_were_drawn(clutter, draw):
    noise = [(0, 2.0), (3000, 0.2)]
    frame = Simulator(Scene(grid=POLAR, clutter=clutter, noise=noise, threshold=2)).frame()
    sigmas = np.tile(2 * 0.1 ** ((np.arange(200) + 0.5) / 200), 360)
    image = draw(np.random.default_rng(1), 72_000) * sigmas
    assert len(frame.cells) == pytest.approx(np.count_nonzero(image > 2), rel=0.05)
    assert stats.ks_2samp(frame.amplitudes, image[image > 2]).pvalue > 0.001
    assert (frame.cells % 200).mean() == pytest.approx(
        (np.flatnonzero(image > 2) % 200).mean(), 0.06
    )


def test_a_point_is_swerling_1():
    scene = Scene(grid=POLAR, targets=[Target(position=(100, 1), snr_db=10)], threshold=5)
    lit = [89 * 200 + 6 in frame.cells for frame in Simulator(scene).frames(2000)]
    assert np.mean(lit) == pytest.approx(math.exp(-25 / 22), abs=0.03)


def test_a_huge_grid_costs_only_its_lit_cells():
    axis = {"step": 1, "count": 60_000}
    frame = Simulator(Scene(grid={"kind": "cartesian", "x": axis, "y": axis}, threshold=5)).frame()
    assert len(frame.cells) == pytest.approx(3.6e9 * math.exp(-12.5), rel=0.04)


def test_turns_and_stops():
    turning = bright(position=(0, 500), velocity=(0, 10), turns=[Turn(10, 70, 3)])
    stopping = bright(position=(0, 500), velocity=(10, 0), turns=[Turn(0, 50, 0, -1)])
    truth = quiet(turning, stopping).frame(80).truth
    assert truth.positions == pytest.approx(np.array([[1200 / math.pi, 500], [50, 500]]))
    assert truth.velocities == pytest.approx(np.array([[0, -10], [0, 0]]))


def test_the_grid_moves_with_the_own_ship():
    ship = Target(position=(0, 0), velocity=(5, 0))
    frame = quiet(bright(position=(51, -1000)), own_ship=ship).frame(10)
    assert frame.pose == {"x": 50, "y": 0, "heading": 90}
    assert frame.cells.tolist() == [89 * 200 + 66]


def test_sectors_fades_and_lifetimes():
    north = bright(position=(-1, 1000), fades=[(1, 2)], vanishes=3)
    simulator = quiet(north, bright(position=(1, -1000), appears=1))
    frames = [simulator.frame(sector=(-55, 38)) for _ in range(4)]
    assert [len(frame.cells) for frame in frames] == [1, 0, 1, 0]
    assert [frame.truth.ids.tolist() for frame in frames] == [[0], [0, 1], [0, 1], [1]]
    assert [frame.truth.visible.sum() for frame in frames] == [1, 0, 1, 0]


def test_a_broken_hull_and_a_beam_across_north():
    frame = quiet(bright(position=(1, 1500), length=298, pieces=2), beamwidth=1.8).frame()
    rows, columns = np.divmod(frame.cells, 200)
    assert set(columns) == {*range(90, 97), *range(103, 110)}
    assert set(rows) == {358, 359, 0, 1, 2}


def test_a_swing_stays_within_its_diameter():
    frames = quiet(bright(position=(505, 405), swing=120), grid=SQUARE).frames(600)
    rows, columns = np.divmod([frame.cells.item() for frame in frames], 99)
    assert 5 <= np.hypot(rows - 40, columns - 50).max() <= 6.8


@pytest.mark.parametrize("grid", [POLAR, SQUARE])
def test_land_fills_its_polygon(grid):
    polygon = [(-300, -200), (900, 111), (402, 300), (703, 950), (-100, 500)]
    frame = quiet(grid=grid, land=[Land(polygon=polygon, snr_db=120, flicker_db=3)]).frame()
    if grid is POLAR:
        azimuth, distance = np.radians(np.arange(360) + 0.5)[:, None], np.arange(7.5, 3000, 15)
        x, y = distance * np.sin(azimuth), distance * np.cos(azimuth)
    else:
        x, y = np.meshgrid(np.arange(5, 990, 10), np.arange(5, 800, 10))
    inside = Path(polygon).contains_points(np.column_stack([x.ravel(), y.ravel()]))
    assert np.array_equal(frame.cells, np.flatnonzero(inside))


def test_the_ring_and_the_gain():
    simulator = quiet(ring_range=150)
    assert np.array_equal(simulator.frame().cells, np.flatnonzero(np.arange(72_000) % 200 < 10))
    assert len(simulator.frame(gain=8).cells) / 72_000 == pytest.approx(0.626, abs=0.01)


def test_doppler_aliases():
    frame = quiet(bright(position=(20,), velocity=(10.5,)), grid=DOPPLER).frame(1)
    assert frame.cells.tolist() == [2 * 100 + 30]
    assert frame.truth.positions.tolist() == [[30.5]]


@pytest.mark.parametrize(
    "settings", [{"noise": 0}, {"noise": [(9, 1), (3, 1)]}, {"interval": 0}, {"beamwidth": 2}]
)
def test_refuses_a_bad_scene(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Simulator(Scene(grid=SQUARE, **settings))
