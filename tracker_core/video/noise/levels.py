"""What a level of video is worth in noise powers, learnt from the speckle.

In noise, a lit cell's power exceeds the threshold by an exponential amount of mean 1. So the fall
of the speckle's histogram gives the size of a level, however coarse the levels are. Beyond the
speckle a level is taken to be a step of amplitude, which lies between a video that is linear in
power and one that is linear in decibels.
"""

import math

import numpy as np

from tracker_core.kernels.arrays import Flags, Floats, Ints, Record, Records, record_type
from tracker_core.kernels.decorator import kernel

_MEMORY, _ENOUGH = 20.0, 2000.0  # scans, or cells of speckle if those come sooner
_BAND_PRIOR = 50.0  # cells, with which a band leans on the whole grid
_ECHO_EXCESS = 8.0  # of a usual lit cell, which sets the scale where there is no speckle at all
_SHOWS_LOWEST = 200  # lit cells, among which one is surely at the lowest level
_CLIPPED = 0.85  # of the range of levels
_MOST_SAMPLES = 30_000  # cells a frame

SPECKLE = record_type(  # in a band of range
    cells="f8",
    raised="f8",  # those above the lowest level
    rise="f8",  # by so much in all
)
LEVELS = record_type(
    lowest="f8",  # that a lit cell has
    known="i8",
    usual_rise="f8",  # of speckle above the lowest level, before any is seen
)


@kernel(entry=True)
def video_powers(
    scale: Record,
    bands: Records,
    grid: Record,
    cells: Ints,
    levels: Floats,
    thresholds: Floats,
    observed: float,
) -> Floats:
    """Learn from a frame, and return its powers. Each column has a threshold in noise powers."""
    powers, columns = np.empty(len(cells)), grid.columns
    if not len(cells):
        return powers
    _learn_range(scale, levels)
    _count_speckle(scale, bands, grid, cells, levels, thresholds, observed)
    lines, row_start = _amplitude_lines(scale, bands, thresholds), 0
    for place, cell in enumerate(cells):
        if cell >= row_start + columns:
            row_start = cell - cell % columns
        column = cell - row_start
        amplitude = lines[column, 0] + lines[column, 1] * (levels[place] - scale.lowest)
        powers[place] = min(amplitude, 1e15) ** 2
    return powers


def unclipped(scale: Record, levels: Floats) -> Flags:
    """Whether each level is clear of the top. Saturated land has no noise to measure."""
    return np.asarray(levels < scale.lowest + _CLIPPED * (levels.max(initial=0) - scale.lowest))


@kernel
def _learn_range(scale: Record, levels: Floats) -> None:
    """A radar may cut off more than the threshold does, and what it leaves begins at `lowest`."""
    lowest, second, total = math.inf, math.inf, 0.0
    for level in levels:
        lowest, total = min(lowest, level), total + level
    if scale.known and len(levels) < _SHOWS_LOWEST:
        lowest = min(lowest, scale.lowest)
    for level in levels:
        second = min(second, level if level > lowest else math.inf)
    scale.lowest, scale.known = lowest, True
    if second < math.inf:
        usual = max(second - lowest, (total / len(levels) - lowest) / _ECHO_EXCESS)
        gain = min(len(levels) / _SHOWS_LOWEST, 1.0) if scale.usual_rise else 1.0
        scale.usual_rise += gain * (usual - scale.usual_rise)


@kernel(allocates=True)
def _count_speckle(
    scale: Record,
    bands: Records,
    grid: Record,
    cells: Ints,
    levels: Floats,
    thresholds: Floats,
    observed: float,
) -> None:
    """Speckle has no more lit neighbours than noise gives it. Its own level plays no part."""
    seen, columns = np.zeros(len(bands), SPECKLE), grid.columns
    allowed = np.empty(columns)
    for column in range(columns):
        allowed[column] = 1 + 12 * math.exp(-thresholds[column])
    above = below = 0
    for place in range(0, len(cells), len(cells) // _MOST_SAMPLES + 1):
        cell = cells[place]
        while cells[above] < cell - columns - 1:
            above += 1
        while below < len(cells) and cells[below] < cell + columns - 1:
            below += 1
        neighbours = _lit_around(cells, above, cell - columns) - 1
        neighbours += _lit_around(cells, max(place - 1, 0), cell)
        neighbours += _lit_around(cells, below, cell + columns)
        if neighbours <= allowed[cell % columns]:
            band, rise = seen[cell % columns * len(bands) // columns], levels[place] - scale.lowest
            band.cells, band.raised = band.cells + 1, band.raised + (rise > 0)
            band.rise += rise
    for number, band in enumerate(bands):
        new = seen[number]
        kept = (1 - observed / _MEMORY) * math.exp(-new.cells / _ENOUGH)
        band.cells, band.raised = kept * band.cells + new.cells, kept * band.raised + new.raised
        band.rise = kept * band.rise + new.rise


@kernel(inline=True)
def _lit_around(cells: Ints, first: int, middle: int) -> int:
    """Of a cell and the two beside it, which are at `first` or soon after."""
    count = 0
    for place in range(first, min(first + 3, len(cells))):
        count += abs(cells[place] - middle) <= 1
    return count


@kernel(allocates=True)
def _amplitude_lines(scale: Record, bands: Records, thresholds: Floats) -> Floats:
    """For each column, the amplitude at the lowest level and its gain for a unit of level."""
    cells, raised, rise = 2.0, 1.0, scale.usual_rise or 1.0
    for band in bands:
        cells, raised, rise = cells + band.cells, raised + band.raised, rise + band.rise
    lines = np.empty((len(thresholds), 2))
    for column, threshold in enumerate(thresholds):
        band, prior = bands[column * len(bands) // len(thresholds)], _BAND_PRIOR / cells
        # The levels of exponential excesses are geometric, with this ratio from one to the next.
        ratio = min((band.raised + prior * raised) / (band.cells + _BAND_PRIOR), 1 - 1e-6)
        mean_rise = (band.rise + prior * rise) / (band.cells + _BAND_PRIOR)
        above_lowest = -ratio * math.log(ratio) / (1 - ratio)  # of the mean excess of 1
        # By so much a Rayleigh amplitude exceeds a threshold on average, to within 6%.
        excess = 1 / (math.sqrt(threshold) + math.sqrt(threshold + 4 / math.pi))
        lines[column, 0] = math.sqrt(threshold) + excess * (1 - above_lowest)
        lines[column, 1] = excess * above_lowest / mean_rise
    return lines
