"""What it costs to end a scan so many rows before the end of the antenna's path."""

import math

import numpy as np

from tracker_core.kernels.arrays import Floats, Ints, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.plane import load, plus, quadratic, squared
from tracker_core.messages.geometry import along_sweep
from tracker_core.messages.measurement import entry_for
from tracker_core.messages.posterior import Prediction, moments_of

_REACH = 3.0  # standard deviations of a track's echo and position
_BY_CHANCE = 0.05  # runs of noise across a cut that pass for an echo
_LONGEST_RUN = 8  # rows


@kernel(entry=True)
def cost_to_tracks(grid: Record, prior: Prediction, memories: Records, most: int) -> Floats:
    """Up to 1 for each track that is near the cut.

    It must stay clear for as long as a sweep takes, either way, or a track could cross it unseen.
    """
    sweep, costs = grid.sweep, np.zeros(most + 1)
    duration, turn = sweep.lags[1, 0], sweep.turns[1, 0]
    for number, bernoulli in enumerate(prior.bernoullis):
        if not bernoulli.tracked:
            continue
        place = moments_of(bernoulli, prior.components)
        east, north = place.x - grid.x, place.y - grid.y
        per_metre = math.degrees(1.0) / max(east * east + north * north, grid.column_step**2)
        by_x, by_y = north * per_metre, -east * per_metre  # degrees of azimuth
        spread = plus(place.spread, squared(load(entry_for(memories, number).radii)), 1.0)
        drift = (by_x * (place.vx - sweep.vx) + by_y * (place.vy - sweep.vy)) * duration - turn
        reach = (
            _REACH * math.sqrt(abs(quadratic(spread, by_x, by_y))) + abs(drift)
        ) / grid.row_step
        azimuth = math.degrees(math.atan2(east, north)) - grid.heading
        before_end = (sweep.width - along_sweep(sweep, azimuth, sweep.width)) / grid.row_step
        for rows in range(most + 1):
            nearness = 1 - ((rows - before_end) / (reach + 1)) ** 2
            costs[rows] += bernoulli.existence * max(nearness, 0.0)
    return costs


@kernel(entry=True)
def cost_to_echoes(grid: Record, rows_back: Ints, cells: Ints, most: int) -> Floats:
    """Up to 1 for the columns that are lit across the cut for more rows than noise lasts.

    Each cell lies so many rows before the last. The rows that are yet to come may all be lit.
    """
    lit, count = np.zeros((most + 1, grid.columns), np.bool_), 0
    for place, row in enumerate(rows_back):
        if 0 <= row <= most:
            lit[row, cells[place] % grid.columns], count = True, count + 1
    share, run = count / lit.size, 2
    while run < _LONGEST_RUN and grid.columns * share**run > _BY_CHANCE:
        run += 1
    costs, runs = np.zeros(most + 1), np.empty(grid.columns, np.int64)
    for column in range(grid.columns):
        runs[column] = run
    for row in range(most + 1):
        crossing = 0
        for column in range(grid.columns):
            runs[column] = (runs[column] + 1) * lit[row, column]
            crossing += runs[column] >= run
        for cut in range(max(row - run + 2, 0), row + 1):
            costs[cut] = max(costs[cut], crossing / (crossing + 4))
    return costs
