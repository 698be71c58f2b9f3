"""Clutter that comes back to one spot: a breaking wave, a rock awash, a shower's edge.

Each false plot raises the intensity of clutter around it in the scans that follow, as in a Hawkes
process. Spots lie on the ground, so they stay put while the sensor moves.
"""

import math

import numpy as np

from tracker_core.kernels.arrays import Floats, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.gaussian import decay
from tracker_core.kernels.lookup import CellIndex
from tracker_core.kernels.plane import (
    circle,
    determinant,
    inverse,
    load,
    plus,
    quadratic,
    scaled,
    squared,
    store,
)
from tracker_core.messages.geometry import (
    cell_at,
    cell_spread,
    offset_from,
    places_in_row,
    window_around,
)
from tracker_core.video.clutter.strengths import CLASSES, set_blends

# The ways of coming back: at once, at once but having drifted, and now and then.
KERNELS = 3
_BRIEF, _LASTING = 2.0, 10.0  # scans, over which a spot is forgotten
_WIDENING = 3.0  # times the variance of one plot: both plots have it, and the spot shifts too
_DRIFTED = 6.0  # times the variance
_REACH = 8.0  # squared deviations of a spot that has drifted
_FAINTEST = 0.08  # weight for which a spot is kept
_MOST_SPOTS = 4000
_CROWDED = 1000.0  # plots a scan of one class, among which spots are not followed

SPOT = record_type(
    x="f8",
    y="f8",
    spread="(3,)f8",  # the covariance of the next plot about it
    strength="i8",
    brief="f8",  # its weight under each of the two memories
    lasting="f8",
)


@kernel(allocates=True)
def add_recurrence(
    spots: Records,
    grid: Record,
    watched: float,
    index: CellIndex,
    plots: Records,
    samples: Records,
    out: Floats,
) -> None:
    """Add each kernel's density at each plot, over the mean in the `watched` cells, to `out`."""
    totals, blends = np.zeros((2, CLASSES)), np.empty((2, CLASSES, 4))
    for spot in spots:
        totals[0, spot.strength] += spot.brief
        totals[1, spot.strength] += spot.lasting
    for memory in range(2):
        set_blends(totals[memory], blends[memory])
    for spot in spots:
        spread, is_fresh = load(spot.spread), spot.brief > _FAINTEST
        cell_area = 12 * math.sqrt(abs(determinant(cell_spread(grid, spot.x, spot.y))))
        peak = watched * cell_area / (2 * math.pi)
        peak /= math.sqrt(abs(determinant(spread)))
        closeness, reach = inverse(spread), _REACH * (_DRIFTED if is_fresh else 1.5)
        window = window_around(grid, spot.x, spot.y, scaled(spread, reach))
        for row in range(window.first_row, window.end_row):
            for place in range(*places_in_row(grid, index, window, row)):
                strength = samples[place].strength
                step = spot.strength - strength + 1
                if not 0 <= step < 3:
                    continue
                dx, dy = offset_from(grid, plots[place].x, plots[place].y, spot.x, spot.y)
                half_square = abs(quadratic(closeness, dx, dy)) / 2
                near, brief = peak * decay(-half_square), spot.brief * blends[0, strength, step]
                out[place, 0] += brief * near
                out[place, 1] += brief * peak * decay(-half_square / _DRIFTED) / _DRIFTED
                out[place, 2] += spot.lasting * blends[1, strength, step] * near


@kernel(allocates=True)
def renewed_spots(
    spots: Records,
    strengths: Records,
    grid: Record,
    looked: Floats,
    plots: Records,
    samples: Records,
    wander: float,
) -> Records:
    """The frame's false plots, and then the old spots, aged as far as the frame looked at them."""
    renewed, count = np.empty(min(len(spots) + len(plots), _MOST_SPOTS), SPOT), 0
    for place, sample in enumerate(samples):
        is_followed = strengths[sample.strength].rate < _CROWDED and count < _MOST_SPOTS
        if sample.weight > _FAINTEST and is_followed:
            spot, plot, count = renewed[count], plots[place], count + 1
            spot.x, spot.y, spot.strength = plot.x, plot.y, sample.strength
            spot.brief = spot.lasting = sample.weight
            spread = plus(cell_spread(grid, plot.x, plot.y), load(plot.error), 1.0)
            spread = plus(spread, squared(load(plot.radii)), 0.25)
            store(spot.spread, scaled(plus(spread, circle(wander), 1.0), _WIDENING))
    for spot in spots:
        cell = cell_at(grid, spot.x, spot.y)
        share = looked[cell // grid.columns * len(looked) // grid.rows] if cell >= 0 else 1.0
        spot.brief *= 1 - share / _BRIEF
        spot.lasting *= 1 - share / _LASTING
        if spot.lasting > _FAINTEST and cell >= 0 and count < len(renewed):
            renewed[count], count = spot, count + 1
    return renewed[:count]
