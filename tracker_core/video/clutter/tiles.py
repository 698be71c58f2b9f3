"""Where the false plots lie on the grid: counts in tiles, read at several scales."""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.video.clutter.strengths import CLASSES, set_blends

_MOST_TILES, _LEAST_TILE = 32, 8  # along an axis, and cells along a tile's side
EXPOSURE = CLASSES  # A tile has a count for each class, and then the cells that were looked at.
ALL = _MOST_TILES  # a reach that spans an axis


def blank_tiles(shape: tuple[int, int]) -> Floats:
    down, across = (min(math.ceil(cells / _LEAST_TILE), _MOST_TILES) for cells in shape)
    return np.zeros((down, across, CLASSES + 1))


@kernel(inline=True)
def first_of(tile: int, tiles: int, cells: int) -> int:
    """The first row or column of a tile."""
    return -(-tile * cells // tiles)


@kernel
def expose(tiles: Floats, grid: Record, looked: Floats, memory: float) -> None:
    """Forget, and add the cells of a frame that observes these shares of each row of tiles."""
    down, across, _ = tiles.shape
    for row in range(down):
        rows = first_of(row + 1, down, grid.rows) - first_of(row, down, grid.rows)
        kept = 1 - looked[row] / memory
        for column in range(across if looked[row] else 0):
            tile = tiles[row, column]
            for entry in range(CLASSES + 1):
                tile[entry] = kept * tile[entry] if tile[entry] > 1e-9 else 0.0
            columns = first_of(column + 1, across, grid.columns)
            columns -= first_of(column, across, grid.columns)
            tile[EXPOSURE] += looked[row] * rows * columns


class Pattern(NamedTuple):
    sums: Floats  # of the tiles before each row and column
    blends: Floats
    wraps: bool


@kernel(allocates=True)
def pattern_of(tiles: Floats, grid: Record) -> Pattern:
    down, across, entries = tiles.shape
    sums, blends = np.zeros((down + 1, across + 1, entries)), np.empty((CLASSES, 4))
    for row in range(down):
        for column in range(across):
            out, tile = sums[row + 1, column + 1], tiles[row, column]
            above, before, both = sums[row, column + 1], sums[row + 1, column], sums[row, column]
            for entry in range(entries):
                out[entry] = tile[entry] + above[entry] + before[entry] - both[entry]
    set_blends(sums[down, across], blends)
    return Pattern(sums, blends, grid.wraps != 0)


@kernel
def crowding(pattern: Pattern, sample: Record, reach: tuple[int, int], own: float) -> float:
    """The density of plots like this one within so many tiles of it, over their mean density.

    `own` is what the plot itself has added to the counts, and is left out.
    """
    sums, blends = pattern.sums, pattern.blends[sample.strength]
    down, across = sums.shape[0] - 1, sums.shape[1] - 1
    top, bottom = sample.row - reach[0], sample.row + reach[0] + 1
    if not pattern.wraps or bottom - top >= down:
        top, bottom = max(top, 0), min(bottom, down)
    box = top, bottom, max(sample.column - reach[1], 0), min(sample.column + reach[1] + 1, across)
    exposure = _sum_in(sums, box, EXPOSURE)
    if exposure < 1e-6:
        return 1.0
    share = -own * blends[1]
    for other in range(max(sample.strength - 1, 0), min(sample.strength + 2, CLASSES)):
        share += blends[other - sample.strength + 1] * _sum_in(sums, box, other)
    return float(blends[3] + max(share, 0.0) * sums[down, across, EXPOSURE] / exposure)


@kernel(inline=True)
def _sum_in(sums: Floats, box: tuple[int, int, int, int], entry: int) -> float:
    """The rows may run beyond either end, where the grid wraps."""
    (top, bottom, left, right), down, total = box, sums.shape[0] - 1, 0.0
    if top < 0 or bottom > down:
        top, bottom = (top + down, bottom) if top < 0 else (top, bottom - down)
        total = sums[down, right, entry] - sums[down, left, entry]
    total += sums[bottom, right, entry] - sums[bottom, left, entry]
    return float(total - sums[top, right, entry] + sums[top, left, entry])


@kernel
def count_samples(tiles: Floats, samples: Records) -> None:
    for sample in samples:
        tile = tiles[sample.row, sample.column]
        tile[sample.strength] = max(tile[sample.strength] + sample.weight, 0.0)
