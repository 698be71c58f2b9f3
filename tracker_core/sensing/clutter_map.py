"""The clutter map: the rate, noise level and tail of false plots, learnt tile by tile.

A frame is counted before it is judged, so that a shower explains itself at once. What objects turn
out to explain is taken back afterwards.
"""

import math

import numpy as np

from tracker_core.config import GridConfig
from tracker_core.kernels.arrays import Floats, Ints, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.sensing.amplitude import VIDEO, threshold_at
from tracker_core.sensing.field_of_view import share_of_rows
from tracker_core.sensing.plots import octave_of

_MAX_TILES, _LEAST_TILE = 2048, 256
_KEPT = 1 - 1 / 20  # of the counts, from one look to the next
CLASSES, LOWEST_OCTAVE = 28, -10  # of strength, an octave each

MAP = record_type(
    tile_rows="i8",  # cells in a tile
    tile_columns="i8",
    down="i8",  # tiles in the map
    across="i8",
    heavy_tailed="i8",
    rate="f8",  # over the whole grid
    classes=f"({CLASSES},)f8",  # the share of each strength, over the whole grid
    spikes="f8",  # plots whose excess is over five times the local scale
    samples="f8",  # of how many
    scans="f8",
    surplus="f8",  # plots in the last frame, where it had far more than the past foretold
)
_COUNTS = record_type(exposure="f8", count="f8", surprising="?")
_POOL = record_type(
    exposure="f8", count="f8", log_excess="f8", local="(3,)f8"
)  # rate, scale, noise
TILE = record_type(
    exposure="f8",  # cells looked at
    count="f8",
    log_excess="f8",  # the sum of ln(power − threshold)
    threshold="f8",  # in units of the noise power
    classes=f"({CLASSES},)f4",
)
SAMPLE = record_type(tile="i8", strength="i8", log_excess="f8", spike="f8")


def clutter_map(config: GridConfig) -> tuple[Record, Records]:
    """Tiles are narrow along the axis on which clutter changes fastest."""
    rows, columns = config.grid.shape
    area = max(_LEAST_TILE, rows * columns / _MAX_TILES)
    aspect = {"cartesian": 1, "polar": 8, "range-doppler": 1 / 128}[config.grid.kind]
    height = min(max(math.sqrt(area * aspect), area / columns, 1), rows)
    layout = np.zeros(1, MAP)[0]
    layout.down = max(round(rows / height), 1)
    layout.tile_rows = math.ceil(rows / layout.down)
    layout.tile_columns = math.ceil(columns / max(round(columns * layout.tile_rows / area), 1))
    layout.down = math.ceil(rows / layout.tile_rows)
    layout.across = math.ceil(columns / layout.tile_columns)
    layout.heavy_tailed = config.amplitude.clutter == "heavy-tailed"
    return layout, np.zeros(layout.down * layout.across, TILE)


@kernel(inline=True)
def tile_of(layout: Record, grid: Record, cell: int) -> int:
    row = cell // grid.columns
    column = cell - row * grid.columns
    return int(row // layout.tile_rows * layout.across + column // layout.tile_columns)


@kernel(allocates=True)
def count_frame(
    layout: Record, tiles: Records, view: Record, grid: Record, law: Record, plots: Records
) -> tuple[Records, Records]:
    """Return what each plot added, and the sums over each tile's neighbourhood."""
    samples = np.empty(len(plots), SAMPLE)
    frame, pools = np.zeros(len(tiles), _COUNTS), np.zeros(len(tiles), _POOL)
    _sample(layout, view, grid, law, plots, samples, frame)
    _age(layout, grid, tiles, frame)
    for sample in samples:
        _count(tiles[sample.tile], sample, 1.0)
    _pool(layout, grid, tiles, pools)
    return samples, pools


@kernel(entry=True)
def take_back(layout: Record, tiles: Records, samples: Records, explained: Floats) -> None:
    """Keep only what objects did not explain."""
    for place, sample in enumerate(samples):
        _count(tiles[sample.tile], sample, -explained[place])
        layout.spikes += (1 - explained[place]) * sample.spike
        layout.samples += 1 - explained[place]


@kernel(entry=True)
def tile_thresholds(layout: Record, tiles: Records, grid: Record, cells: Ints) -> Floats:
    thresholds = np.zeros(len(cells))
    for place, cell in enumerate(cells[:-1]):
        thresholds[place] = tiles[tile_of(layout, grid, cell)].threshold
    for tile in tiles:
        thresholds[-1] += tile.threshold / len(tiles)
    return thresholds


@kernel
def _sample(
    layout: Record,
    view: Record,
    grid: Record,
    law: Record,
    plots: Records,
    samples: Records,
    frame: Records,
) -> None:
    for down in range(layout.down):
        first, end = down * layout.tile_rows, min((down + 1) * layout.tile_rows, grid.rows)
        rows = (end - first) * share_of_rows(view, grid, first, end)
        for across in range(layout.across):
            columns = min(layout.tile_columns, grid.columns - across * layout.tile_columns)
            frame[down * layout.across + across].exposure = rows * columns
    for place, plot in enumerate(plots):
        sample = samples[place]
        sample.tile, sample.spike = tile_of(layout, grid, plot.cell), 0.0
        threshold = threshold_at(law, grid, plot.cell)
        sample.log_excess = math.log(max(plot.power - threshold, 1e-4 * threshold, 1e-30))
        octave = octave_of(plot.strength) if law.scale == VIDEO else sample.log_excess / math.log(2)
        sample.strength = int(min(max(octave - LOWEST_OCTAVE + 0.5, 0), CLASSES - 1))
        frame[sample.tile].count += 1


@kernel(inline=True)
def neighbour(layout: Record, grid: Record, down: int, across: int) -> int:
    """A tile's number, or -1 beyond the map."""
    if grid.wraps and layout.down > 2:
        down %= layout.down
    inside = 0 <= down < layout.down and 0 <= across < layout.across
    return int(down * layout.across + across) if inside else -1


@kernel
def _age(layout: Record, grid: Record, tiles: Records, frame: Records) -> None:
    """Forget slowly, but at once where this frame has far more than the past foretold."""
    layout.surplus = 0.0
    for down in range(layout.down):
        for across in range(layout.across):
            seen = foretold = 0.0
            for step in range(9):
                near = neighbour(layout, grid, down + step // 3 - 1, across + step % 3 - 1)
                if near >= 0 and tiles[near].exposure > 0:
                    seen += frame[near].count
                    foretold += frame[near].exposure * tiles[near].count / tiles[near].exposure
            surprising = _is_surprising(seen, foretold)
            frame[down * layout.across + across].surprising = surprising
            layout.surplus += surprising * (seen - foretold) / 9
    for number, tile in enumerate(tiles):
        exposure = frame[number].exposure
        share = exposure / (layout.tile_rows * layout.tile_columns)
        layout.scans += share / len(tiles)
        kept = 1 - (1 - _KEPT) * share
        if frame[number].surprising and exposure > 0:
            kept = min(kept, exposure / max(tile.exposure, 1.0))
        tile.exposure = kept * tile.exposure + exposure
        if tile.count != 0:
            kept = kept if tile.count > 1e-9 else 0.0
            tile.count, tile.log_excess = kept * tile.count, kept * tile.log_excess
            for strength in range(CLASSES):
                count = tile.classes[strength]
                tile.classes[strength] = kept * count if count > 1e-9 else 0.0
    layout.spikes, layout.samples = 0.98 * layout.spikes, 0.98 * layout.samples


@kernel(inline=True)
def _is_surprising(seen: float, foretold: float) -> bool:
    return seen > 1.5 * foretold + 4 * math.sqrt(max(foretold, 0.0)) + 8


@kernel(inline=True)
def _count(tile: Record, sample: Record, weight: float) -> None:
    tile.count += weight
    tile.log_excess += weight * sample.log_excess
    tile.classes[sample.strength] += weight


@kernel
def _pool(layout: Record, grid: Record, tiles: Records, pools: Records) -> None:
    count = exposure = 0.0
    for strength in range(CLASSES):
        layout.classes[strength] = 0.0
    for down in range(layout.down):
        for across in range(layout.across):
            number = down * layout.across + across
            tile, pool = tiles[number], pools[number]
            count, exposure = count + tile.count, exposure + tile.exposure
            for strength in range(CLASSES if tile.count > 0 else 0):
                layout.classes[strength] += tile.classes[strength]
            for step in range(9):
                near = neighbour(layout, grid, down + step // 3 - 1, across + step % 3 - 1)
                if near >= 0:
                    pool.exposure += tiles[near].exposure
                    pool.count += tiles[near].count
                    pool.log_excess += tiles[near].log_excess
    layout.rate = (max(count, 0.0) + 1) / (exposure + 1)
    for strength in range(CLASSES):
        layout.classes[strength] = (max(layout.classes[strength], 0.0) + 0.1) / (count + 1)
