"""From a frame's sums to plots. A faint echo is a peak; a bright one has an outline too."""

import math

import numpy as np

from tracker_core.kernels.arrays import Floats, Ints, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, CellIndex
from tracker_core.kernels.plane import (
    Ellipse,
    circle,
    load,
    plus,
    positive_part,
    scaled,
    square_root,
    squared,
    store,
    transformed,
)
from tracker_core.messages.geometry import (
    cell_axes,
    from_cells,
    places_in_row,
    to_grid,
    to_plane,
    window_at,
)
from tracker_core.sensing.beam import summed_gain
from tracker_core.sensing.echoes import Outlines
from tracker_core.sensing.land import Land, is_land
from tracker_core.sensing.plots import PLOT, start_plot
from tracker_core.sensing.sums import Sums, scale_of_cell

BRIGHT = 6.0  # noise powers, which noise itself exceeds in one cell of 400
_BRIGHT_MEAN = 3.0  # under the echo's shape, without which a bright cell is a mere spike
_THIN = 2.2  # times a peak's least height, which a thin line of cells has where noise is sparse
_WEAK_MEAN = 2 * BRIGHT
# On land and in heavy rain the level is only roughly known, so a new track needs clear plots.
_HIGH_LEVEL, _ROOM_IN_AREAS = 10.0, 0.2
_FRINGE = 1.2  # widths from an outline, within which a peak is a part of it
_ACCURACY = 0.8  # A peak's variance is this many squared widths over its squared deflection.
_VARIANCE_A_WIDTH = 1 / (8 * math.log(2))  # of a Gaussian


@kernel(entry=True)
def outline_cells(
    sums: Sums, cells: Ints, powers: Floats, heights: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """The fields of `Outlines`: the cells that are bright, and lie in a bright echo."""
    count = 0
    for power in powers:
        count += power > BRIGHT
    found = Outlines(np.empty(count, np.int64), np.empty(count), np.empty(count), np.empty(count))
    count = 0
    for place, power in enumerate(powers):
        if power > BRIGHT:
            scale, _, threshold = scale_of_cell(sums, cells[place])
            mean = scale.dark + heights[place] * (scale.threshold - scale.dark)
            if mean > _BRIGHT_MEAN or heights[place] > _THIN:
                rise = math.sqrt(power) - math.sqrt(max(threshold, BRIGHT))
                found.cells[count], found.powers[count] = cells[place], power
                found.weights[count], found.means[count] = max(rise, 1e-12), mean
                count += 1
    return found.cells[:count], found.powers[:count], found.weights[:count], found.means[:count]


@kernel(entry=True)
def with_peaks(
    grid: Record, beam: Record, index: CellIndex, peaks: Records, plots: Records
) -> Records:
    """Check the outlines' plots against the peaks of the sum.

    An outline that holds no peak is a scrap of a stronger echo's skirt. That of a weak point is
    only its luckiest cells, and the peak places it better.
    """
    count, point_cells = 0, summed_gain(beam, 1)
    for number, plot in enumerate(plots):
        (column, row), near, last = to_grid(grid, plot.x, plot.y), 0, 0
        spread = transformed(squared(load(plot.radii)), cell_axes(grid, plot.x, plot.y))
        columns = 0.4 * beam.widths[1] + 0.5 + 2 * math.sqrt(abs(spread.xx))
        rows = 0.4 * beam.widths[0] + 0.5 + 2 * math.sqrt(abs(spread.yy))
        window = window_at(grid, column, row, columns, rows)
        for line in range(window.first_row, window.end_row):
            first, end = places_in_row(grid, index, window, line)
            near, last = near + end - first, first if end > first else last
        whole = plot.owner == VACANT and not plot.faint
        if whole and near == 1 and plot.power < _WEAK_MEAN and plot.cells < 1.5 * point_cells:
            plot.x, plot.y = to_plane(grid, peaks[last].column, peaks[last].row)
            plot.cell, plot.cells, plot.faint = peaks[last].cell, 1.0, True
        if near or not whole:
            plots[count], count = plots[number], count + 1
    return plots[:count]


@kernel(entry=True)
def faint_plots(
    sums: Sums, beam: Record, land: Land, outlines: CellIndex, peaks: Records
) -> Records:
    """A plot for each peak that is neither on land nor a part of an outline."""
    grid, plots, count = sums.grid, np.empty(len(peaks), PLOT), 0
    rows, columns = _FRINGE * beam.widths[0], _FRINGE * beam.widths[1]
    for peak in peaks:
        window, near = window_at(grid, peak.column, peak.row, columns + 0.5, rows + 0.5), 0
        for row in range(window.first_row, window.end_row):
            first, end = places_in_row(grid, outlines, window, row)
            near += end - first
        x, y = to_plane(grid, peak.column, peak.row)
        if near or is_land(land, x, y):
            continue
        scale = scale_of_cell(sums, peak.cell)[0]
        mean = scale.dark + peak.height * (scale.threshold - scale.dark)
        start_plot(plots[count], peak.cell, x, y, mean)
        plots[count].faint = True
        count += 1
    return plots[:count]


@kernel(entry=True)
def measure_plots(sums: Sums, beam: Record, plots: Records) -> None:
    """Set each plot's noise level, room, error of position, and size without the beam's."""
    grid, squares = sums.grid, (beam.widths[1] ** 2, beam.widths[0] ** 2)
    # An echo narrower than a cell does not tell where in the cell it is.
    in_cell = (_coarseness(beam, 1) / 12, _coarseness(beam, 0) / 12)
    for plot in plots:
        scale, plot.level, _ = scale_of_cell(sums, plot.cell)
        plot.threshold = min(scale.threshold, plot.power)
        plot.room = _ROOM_IN_AREAS if plot.level > _HIGH_LEVEL else 1.0
        if sums.gain == 1:
            continue  # The beam is one cell, and so is the measurement.
        blur = _ACCURACY / max(sums.cells * (plot.power - 1) ** 2, 7.0)
        error = Ellipse(blur * squares[0] + in_cell[0], 0.0, blur * squares[1] + in_cell[1])
        store(plot.error, from_cells(grid, plot.x, plot.y, error))
        point = from_cells(grid, plot.x, plot.y, Ellipse(squares[0], 0.0, squares[1]))
        point = scaled(point, _VARIANCE_A_WIDTH)
        if plot.faint:
            store(plot.radii, square_root(point))
            store(plot.hull, circle(0.0))
        else:  # An outline weighs amplitudes, whose spread is twice that of the powers.
            hull = positive_part(plus(squared(load(plot.radii)), point, -2.0))
            store(plot.hull, square_root(hull))


@kernel
def _coarseness(beam: Record, axis: int) -> float:
    """Of a position, in the variance of a cell. A width that is still a guess may be too great."""
    guessed = 1 / (1 + beam.specimens[axis] / 4) if beam.widest[axis] else 0.0
    return max(min(max(1.8 - float(beam.widths[axis]), 0.01), 1.0) ** 2, float(guessed))
