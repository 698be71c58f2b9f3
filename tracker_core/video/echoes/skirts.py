"""The skirt of an echo on video: what blooming, afterglow and compression light around it.

An outline is drawn at a share of its own peak, and not at the threshold. So an echo has the same
outline at any lower threshold, and its skirt neither drags its centre nor joins it to the next.
"""

import math

import numpy as np

from tracker_core.kernels.arrays import Flags, Floats, Ints, Record
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, CellIndex, first_from, root_of
from tracker_core.messages.geometry import folded

_CONTOUR = 0.25  # of the peak's power
_STEP = math.log(1.5)  # of power. A dip of under one or two steps does not part two peaks.
_STEPS = 64


@kernel(entry=True)
def in_skirts(grid: Record, index: CellIndex, powers: Floats) -> Flags:
    """Whether each cell lies far below a peak that it can reach without going much downhill.

    The cells are flooded from the top in steps, and each island keeps its highest power.
    """
    skirts, top, bottom = np.zeros(len(powers), np.bool_), 0.0, math.inf
    for power in powers:
        top, bottom = max(top, power), min(bottom, power)
    if bottom >= _CONTOUR * top:
        return skirts
    order, starts = _by_step(powers, top)
    parents, peaks = np.full(len(powers), VACANT), powers.copy()
    for step in range(_STEPS + 1):
        for place in order[starts[step] : starts[step + 1]]:
            parents[place] = place
            _join_neighbours(grid, index, parents, peaks, place)
        for place in order[starts[max(step - 1, 0)] : starts[step]]:
            skirts[place] = powers[place] < _CONTOUR * peaks[root_of(parents, place)]
    return skirts


@kernel(allocates=True)
def _by_step(powers: Floats, top: float) -> tuple[Ints, Ints]:
    """A counting sort, from the top down. A last step is empty."""
    steps, starts = np.empty(len(powers), np.int64), np.zeros(_STEPS + 3, np.int64)
    for place, power in enumerate(powers):
        steps[place] = int(min(math.log(top / power) / _STEP, _STEPS - 1))
        starts[steps[place] + 2] += 1
    for step in range(2, len(starts)):
        starts[step] += starts[step - 1]
    order = np.empty(len(powers), np.int64)
    for place, own in enumerate(steps):
        order[starts[own + 1]] = place
        starts[own + 1] += 1
    return order, starts


@kernel(inline=True)
def _join_neighbours(
    grid: Record, index: CellIndex, parents: Ints, peaks: Floats, place: int
) -> None:
    row, column = divmod(int(index.cells[place]), grid.columns)
    root = place
    for near in range(row - 1, row + 2):
        if not (grid.wraps or 0 <= near < grid.rows):
            continue
        start = folded(grid, near)[0] * grid.columns
        other, end = first_from(index, start + max(column - 1, 0)), min(column + 2, grid.columns)
        while other < len(parents) and index.cells[other] < start + end:
            if parents[other] != VACANT:
                island = root_of(parents, other)
                peaks[island] = max(peaks[island], peaks[root])
                parents[root], root = island, island
            other += 1
