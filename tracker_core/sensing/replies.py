"""The reply of a radar beacon: a Morse letter that runs outwards from just behind its buoy."""

import math

from tracker_core.kernels.arrays import Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, CellIndex
from tracker_core.kernels.plane import load, squared, transformed
from tracker_core.messages.geometry import POLAR, cell_axes, places_in_row, to_grid, window_at
from tracker_core.messages.posterior import heaviest_of
from tracker_core.sensing.copies import REPLY
from tracker_core.sensing.echoes import OBJECT, RING
from tracker_core.sensing.memory import Tracks, is_established

_LEAST_DASH = 3.5  # pulse lengths
_IN_LINE = 0.4  # beamwidths, by which marks may lie off their buoy's bearing
_DELAY, _SPACE = 1.2, 0.7  # dashes, before the letter and between two of its marks
_WIDEST = 2.8  # beamwidths, as the even width of a strong mark's amplitudes
_MOST_MARKS = 4
_CLEAR = 4.0  # noise powers, as the mean under an echo's shape


@kernel(entry=True)
def excuse_replies(sizes: Record, grid: Record, tracks: Tracks, echoes: Records) -> None:
    """A streak that runs outwards from an established track is no land, however long."""
    widths = sizes.widths[1] / grid.column_step, sizes.widths[0] / grid.row_step
    for echo in echoes:
        if (
            grid.kind != POLAR
            or echo.longest < _LEAST_DASH * sizes.widths[1]
            or echo.verdict == RING
        ):
            continue
        spread = transformed(load(echo.spread), cell_axes(grid, echo.x, echo.y))
        length, width = math.sqrt(12 * abs(spread.xx)), math.sqrt(12 * abs(spread.yy))
        if length < _LEAST_DASH * widths[0] or width > _WIDEST * widths[1]:
            continue
        column, row = to_grid(grid, echo.x, echo.y)
        for number, bernoulli in enumerate(tracks.bernoullis):
            if is_established(tracks, number):
                centre = tracks.components[heaviest_of(bernoulli, tracks.components)].centre
                buoy = to_grid(grid, centre[0], centre[1])
                in_line = abs(rows_between(grid, buoy[1], row)) < _IN_LINE * widths[1] + 0.5
                if in_line and 1 / 3 < (column - buoy[0]) / length < 0.5 + _DELAY:
                    echo.verdict, echo.is_reply = OBJECT, True


@kernel
def rows_between(grid: Record, one: float, other: float) -> float:
    turn: float = 360 / grid.row_step
    return (other - one + turn / 2) % turn - turn / 2


@kernel
def mark_replies(grid: Record, beam: Record, index: CellIndex, plots: Records) -> None:
    """Every letter begins with a dash, which is long in range and only as wide as the beam."""
    for number, dash in enumerate(plots):
        if dash.cells < _LEAST_DASH * beam.widths[1] or dash.resemblance.kind:
            continue
        length, width = _size_of(grid, dash)
        if length < _LEAST_DASH * beam.widths[1] or width > max(2 * beam.widths[0], 1.0):
            continue
        buoy = _next_in_line(grid, beam, index, plots, number, -_DELAY * length)
        if buoy == VACANT:
            continue
        origin, mark = to_grid(grid, plots[buoy].x, plots[buoy].y), number
        for _ in range(_MOST_MARKS):
            seen, (column, row) = (
                plots[mark].resemblance,
                to_grid(grid, plots[mark].x, plots[mark].y),
            )
            seen.kind, seen.offset[0] = REPLY, column - origin[0]
            seen.offset[1] = rows_between(grid, origin[1], row)
            seen.slack[0], seen.slack[1] = length / 4, _IN_LINE * beam.widths[0] + 0.3
            mark = _next_in_line(grid, beam, index, plots, mark, _SPACE * length)
            if mark == VACANT:
                break


@kernel
def _size_of(grid: Record, plot: Record) -> tuple[float, float]:
    """In columns and rows, without the beam's share."""
    spread = transformed(squared(load(plot.hull)), cell_axes(grid, plot.x, plot.y))
    return math.sqrt(12 * abs(spread.xx)), math.sqrt(12 * abs(spread.yy))


@kernel
def _next_in_line(
    grid: Record, beam: Record, index: CellIndex, plots: Records, number: int, gap: float
) -> int:
    """The nearest clear plot on the same bearing, within a gap beyond one, or before it."""
    (column, row), length = (
        to_grid(grid, plots[number].x, plots[number].y),
        _size_of(grid, plots[number])[0],
    )
    side, rows = math.copysign(1.0, gap), _IN_LINE * beam.widths[0] + 0.5
    reach = length / 2 + 2 * abs(gap)
    window = window_at(grid, column + side * reach / 2, row, reach / 2, rows)
    found, least = VACANT, abs(gap)
    for line in range(window.first_row, window.end_row):
        for other in range(*places_in_row(grid, index, window, line)):
            plot = plots[other]
            step = side * (to_grid(grid, plot.x, plot.y)[0] - column)
            between = step - (length + _size_of(grid, plot)[0]) / 2
            if step > length / 4 and between < least and plot.power > _CLEAR:
                found, least = other, between
    return found
