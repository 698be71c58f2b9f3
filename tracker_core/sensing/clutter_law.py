"""The density of clutter at each plot, from the counts of the clutter map.

Each estimate leans on its tile, then on the eight around it, then on the whole grid. Each plot is
left out of its own estimate.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.sensing.amplitude import VIDEO, threshold_at
from tracker_core.sensing.clutter_map import count_frame

_MANY = 100  # plots in a tile, among which leaving one out changes nothing
_EULER = 0.5772156649
_VIDEO_THRESHOLD = 5.0  # Video has no noise level; this stands for its threshold in noise powers.


class Judgement(NamedTuple):
    """The clutter at each plot."""

    powers: Floats  # in units of the local noise
    densities: Floats  # of clutter at those powers, in one cell
    samples: Records  # what each added to the map


@kernel(entry=True)
def judge(
    layout: Record,
    tiles: Records,
    view: Record,
    grid: Record,
    law: Record,
    highest: float,
    plots: Records,
) -> Judgement:
    """Learn from a frame, set each plot's rarity, and say how clutter explains it."""
    samples, pools = count_frame(layout, tiles, view, grid, law, plots)
    for number, tile in enumerate(tiles):
        if tile.exposure > 0:
            threshold = threshold_at(law, grid, _middle_cell(layout, grid, number))
            local = pools[number].local
            local[0], local[1], local[2] = rate, _, noise = _local(
                layout, law, tile, pools[number], threshold, 0.0, 0.0
            )
            video_threshold = min(-math.log(rate), _VIDEO_THRESHOLD)
            tile.threshold = video_threshold if law.scale == VIDEO else threshold / noise
    judgement = Judgement(np.empty(len(plots)), np.empty(len(plots)), samples)
    _judge_each(layout, tiles, pools, grid, law, highest, plots, judgement)
    return judgement


@kernel
def _middle_cell(layout: Record, grid: Record, tile: int) -> int:
    row = min((2 * (tile // layout.across) + 1) * layout.tile_rows // 2, grid.rows - 1)
    column = min((2 * (tile % layout.across) + 1) * layout.tile_columns // 2, grid.columns - 1)
    return int(row * grid.columns + column)


@kernel
def _shrunk(count: float, exposure: float, prior: float, weight: float) -> float:
    """The mean of a rate whose gamma prior has this mean, and is worth `weight` plots."""
    return min((max(count, 0.0) + weight) / (exposure + weight / prior), 1.0)


@kernel
def _local(
    layout: Record,
    law: Record,
    tile: Record,
    pool: Record,
    threshold: float,
    own: float,
    own_log: float,
) -> tuple[float, float, float]:
    """The rate, the scale of the excess over the threshold, and the noise power."""
    rate = _shrunk(pool.count - own, pool.exposure, layout.rate, 0.5)
    rate = _shrunk(tile.count - own, tile.exposure, rate, 1.0)
    if law.scale == VIDEO:
        return rate, 1.0, 1.0
    # In Rayleigh noise the rate alone gives the scale, which serves until excesses are seen.
    log_rate = math.log(rate)
    guess = 1.0 if law.knows_noise or threshold == 0 else threshold / max(-log_rate, 0.05)
    prior = math.log(guess) - _EULER
    prior = (pool.log_excess - own_log + 4 * prior) / (max(pool.count - own, 0.0) + 4)
    mean_log = (tile.log_excess - own_log + 16 * prior) / (max(tile.count - own, 0.0) + 16)
    scale = math.exp(mean_log + _EULER)
    # This is the most likely noise, given that cells under the threshold are censored.
    noise = 1.0 if law.knows_noise else (threshold + rate * scale) / (rate - log_rate)
    return rate, scale, noise


@kernel
def _judge_each(
    layout: Record,
    tiles: Records,
    pools: Records,
    grid: Record,
    law: Record,
    highest: float,
    plots: Records,
    judgement: Judgement,
) -> None:
    # The excess has a generalised Pareto law, whose shape follows from the share of spikes.
    spikes = (layout.spikes + 1.0) / (layout.samples + 50.0)
    shape = min(max((spikes - 0.0067) / 0.092, 0.03), 0.7)
    narrowing = math.exp(-shape / 2)
    for place, plot in enumerate(plots):
        sample = judgement.samples[place]
        tile, threshold = tiles[sample.tile], threshold_at(law, grid, plot.cell)
        pool = pools[sample.tile]
        if tile.count > _MANY and law.profile_points == 0 and tile.exposure > 0:
            rate, scale, noise = pool.local[0], pool.local[1], pool.local[2]
        else:
            rate, scale, noise = _local(layout, law, tile, pool, threshold, 1.0, sample.log_excess)
        if law.scale == VIDEO:
            prior = rate * layout.classes[sample.strength]
            of_class = _shrunk(tile.classes[sample.strength] - 1, tile.exposure, prior, 0.5)
            plot.rarity = min(rate / of_class, 1e6)
            judgement.powers[place], judgement.densities[place] = tile.threshold, rate
            continue
        power = min(plot.power / noise, highest)
        excess = max(power - threshold / noise, 0.0) * noise
        sample.spike = excess > 5 * scale
        if layout.heavy_tailed:
            scale *= narrowing
            tail = math.exp(-(1 / shape + 1) * math.log1p(shape * excess / scale))
            density = rate * tail * noise / scale
        else:
            density = math.exp(-power)
        judgement.powers[place], judgement.densities[place] = power, max(density, 1e-65)
