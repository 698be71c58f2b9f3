"""Plots: what a sensor knows of each cell or echo, and the detections that the filter gets."""

import math

import numpy as np

from tracker_core.kernels.arrays import Floats, Ints, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT
from tracker_core.kernels.plane import Ellipse, load, store
from tracker_core.messages.geometry import POLAR, RANGE_DOPPLER, cell_centres
from tracker_core.messages.measurement import DETECTION
from tracker_core.sensing.copies import NO_COPY, RESEMBLANCE

_OCTAVES_OF_OBJECTS = 12  # over which the sizes of new objects' echoes are spread
_NEAR_ANTENNA = 40  # columns, within which the cells are many and hold almost no water

PLOT = record_type(
    cell="i8",
    x="f8",
    y="f8",
    radii="(3,)f8",  # the square root of the covariance of its cells' centres
    hull="(3,)f8",  # the same without the beam's share, where that is known
    error="(3,)f8",  # the covariance that noise gives its centre; 0 for "in this cell"
    cells="f8",
    power="f8",  # a cell's, or the greatest mean under the echo's shape in units of the noise
    total="f8",  # an echo's sum G
    surprise="f8",  # how much less likely that is in noise than the threshold, as a logarithm
    crowding="f8",  # the density of such false plots in its district, over that in the whole grid
    recurring="f8",  # the share of the clutter there that is expected back at an earlier spot
    threshold="f8",  # that it had to pass
    level="f8",  # of the noise there, over the floor
    strength="f8",  # its size in cells, or for a cell of video its level's rise
    rarity="f8",  # 1 over the share of clutter that is of this strength; 0 if that is unknown
    room="f8",  # for new objects, relative to the usual
    owner="i8",  # the Bernoulli whose part of a shared echo this is, or VACANT
    overlap="f8",  # of such a part with the others, from 0 to 1
    resemblance=RESEMBLANCE,
    by_land="?",  # whether it touches land, and so is no new object
    faint="?",  # whether it has no outline
)


@kernel
def start_plot(plot: Record, cell: int, x: float, y: float, power: float) -> None:
    """Describe a single cell."""
    plot.cell, plot.x, plot.y, plot.power = cell, x, y, power
    for stored in (plot.radii, plot.hull, plot.error):
        store(stored, Ellipse(0.0, 0.0, 0.0))
    plot.cells = plot.level = plot.strength = plot.room = 1.0
    plot.threshold = plot.rarity = plot.overlap = 0.0
    plot.total = plot.surprise = plot.crowding = plot.recurring = 0.0
    plot.owner, plot.by_land, plot.faint = VACANT, False, False
    plot.resemblance.kind = NO_COPY


@kernel(entry=True)
def cell_plots(grid: Record, cells: Ints, powers: Floats, video: bool) -> Records:
    plots, centres = np.empty(len(cells), PLOT), cell_centres(grid, cells)
    for place, cell in enumerate(cells):
        start_plot(plots[place], cell, centres[place, 0], centres[place, 1], powers[place])
        if video:
            plots[place].strength = powers[place]
    return plots


@kernel(entry=True)
def detections_of(grid: Record, plots: Records, extended: bool) -> Records:
    detections = np.zeros(len(plots), DETECTION)
    for place, plot in enumerate(plots):
        detection = detections[place]
        detection.cell, detection.x, detection.y = plot.cell, plot.x, plot.y
        store(detection.error, load(plot.error))
        store(detection.radii, load(plot.hull))
        detection.flicker = extended * flicker_of(plot)
        detection.size, detection.rarity = octave_of(plot.strength), plot.rarity
        detection.total, detection.surprise = plot.total, plot.surprise
        detection.recurring = plot.recurring
        detection.owner, detection.room = plot.owner, plot.room
        if plot.by_land or plot.owner != VACANT:
            continue
        of_size = 0.3 + 0.7 * plot.rarity / _OCTAVES_OF_OBJECTS if plot.rarity else 1.0
        detection.birth = plot.room * of_size
        if extended and grid.kind == POLAR:
            columns_out = math.hypot(plot.x - grid.x, plot.y - grid.y) / grid.column_step
            detection.birth *= min(columns_out / min(grid.columns / 8, _NEAR_ANTENNA), 1.0) ** 2
    return detections


def lengths_of(grid: Record, plots: Records) -> Floats:
    """The `extent.length` that a track of each plot would have."""
    a, b, c = plots["radii"].T
    xx, xy, yy = a * a + b * b, b * (a + c), b * b + c * c
    if grid.kind == RANGE_DOPPLER:
        return np.asarray(np.sqrt(12 * xx + grid.column_step**2))
    deep, wide, bearings = grid.column_step, grid.row_step, np.radians(grid.heading + 90)
    if grid.kind == POLAR:
        east, north = plots["x"] - grid.x, plots["y"] - grid.y
        wide, bearings = np.hypot(east, north) * np.radians(wide), np.arctan2(east, north)
    sin, cos = np.sin(bearings), np.cos(bearings)
    xx = 12 * xx + (deep * sin) ** 2 + (wide * cos) ** 2
    yy = 12 * yy + (deep * cos) ** 2 + (wide * sin) ** 2
    xy = 12 * xy + (deep**2 - wide**2) * sin * cos
    return np.asarray(np.sqrt((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)))


@kernel
def flicker_of(plot: Record) -> float:
    """A few cells, or a part of a shared echo, place its centre less well."""
    return float(0.05 + 1 / plot.cells + 2 * plot.overlap)


@kernel
def octave_of(strength: float) -> float:
    return 0.0 if strength == 1 else math.log2(max(strength, 1e-30))
