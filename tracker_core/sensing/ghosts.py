"""The clutter that a strong echo makes by repeating itself.

Side lobes repeat it at its range on other bearings, and reflections on its bearing at multiples of
its range. A long tail breaks into pieces behind it. On a range-Doppler grid, limbs and wheels
repeat it at other speeds. The clutter intensity is raised there, so a track that crosses a ghost
keeps to its own plots. A ghost also lasts and moves as an object does, so no track may start from
one. A reflection is the exception: its place is so well foretold that `copies.py` can judge its
track.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import CellIndex
from tracker_core.kernels.plane import inverse, load, plus, quadratic, scaled, squared, transformed
from tracker_core.messages.geometry import (
    CARTESIAN,
    POLAR,
    RANGE_DOPPLER,
    Window,
    cell_axes,
    offset_from,
    places_in_row,
    to_grid,
    window_around,
    window_at,
    window_cells,
)
from tracker_core.messages.posterior import Moments, moments_of
from tracker_core.sensing.copies import REFLECTION
from tracker_core.sensing.echoes import Outlines
from tracker_core.sensing.fragments import is_ragged
from tracker_core.sensing.memory import Tracks, is_established
from tracker_core.sensing.replies import mark_replies, rows_between


class _Kind(NamedTuple):
    source: float  # its least power, in noise powers
    weakest: float  # ghost, over its source
    strongest: float
    expected: float  # ghosts of one source


_SIDE_LOBE = _Kind(10**3.2, 10**-5.2, 10**-1.5, 4.0)
_REFLECTION = _Kind(10**2.5, 10**-5.5, 10**-0.5, 0.3)
_TAIL = _Kind(10**0.7, 10**-5.0, 10**-0.5, 0.5)
_LIMB = _Kind(10**1.0, 10**-3.5, 1.0, 2.0)
_TAIL_REACH = 7.0  # times the standard deviation of its own length
_BOUNCES = 4
_STRAY_IN_BEAM = 0.25  # of a width, by which a reflection's place varies
# And of its source's standard deviation. Under a power, only its brightest part shows.
_STRAY_ON_HULL, _WHOLE, _STRAY_IN_PART = 0.45, 20.0, 1.5
_ON_HULL, _FRAGMENTS = 9.0, 0.5  # a squared distance in its spread, and faint plots a scan
_LIMB_REACH = 0.5  # metres from the body
_LIMB_SPEED = 2.0  # times the body's, by which a limb may be faster or slower

_SOURCE = record_type(
    y="f8", column="f8", row="f8", columns="f8", rows="f8", tail="f8", power="f8", hull="(2,)f8"
)


@kernel(entry=True)
def expect_ghosts(
    grid: Record, beam: Record, tracks: Tracks, index: CellIndex, plots: Records, tails: bool
) -> Floats:
    """The intensity of ghosts at each plot, in a cell and in a factor of e of power.

    A track counts as a source too, as its echo may fade while its ghost does not. `tails` is
    false where they have been cut off as skirts.
    """
    ghosts = np.zeros(len(plots))
    sources, count = np.empty(len(plots) + len(tracks.bernoullis), _SOURCE), 0
    least = _TAIL.source
    for plot in plots:  # over its own surroundings, or a whole coast would bar the water
        if plot.power > least:
            _describe(sources[count], grid, beam, plot.x, plot.y, plot.hull)
            sources[count].power, count = plot.power, count + 1
    for number, bernoulli in enumerate(tracks.bernoullis):
        memory = tracks.memories[number]
        if grid.kind == POLAR and memory.power > least and is_established(tracks, number):
            place = moments_of(bernoulli, tracks.components)
            _describe(sources[count], grid, beam, place.x, place.y, memory.hull)
            sources[count].power, sources[count].tail, count = memory.power, 0.0, count + 1
    if grid.kind == POLAR:
        _add_rings(grid, sources[:count], plots, np.zeros((grid.columns, 2)), ghosts)
    for source in sources[:count]:
        if tails and grid.kind != CARTESIAN and source.tail > 1:
            first, end = _columns(grid, source.column + source.tail / 2, source.tail / 2)
            _add_along(_TAIL, grid, source, (first, end), index, plots, ghosts)
        if grid.kind == POLAR:
            _add_reflections(grid, beam, source, index, plots)
        elif grid.kind == RANGE_DOPPLER:
            _add_limbs(grid, source, index, plots, ghosts)
    if grid.kind == POLAR:
        mark_replies(grid, beam, index, plots)
    for number, bernoulli in enumerate(tracks.bernoullis):
        memory = tracks.memories[number]
        if is_ragged(memory.company.raggedness) and is_established(tracks, number):
            place = moments_of(bernoulli, tracks.components)
            _add_fragments(grid, place, memory, index, plots, ghosts)
    return ghosts


@kernel(entry=True)
def spare_rings(
    grid: Record, beam: Record, tracks: Tracks, outlines: Outlines, inks: Floats
) -> None:
    """Side lobes linger on a slow ship's ring, but must not be charted as land."""
    sources, rings = np.empty(len(tracks.bernoullis), _SOURCE), np.zeros(grid.columns)
    for number, bernoulli in enumerate(tracks.bernoullis):
        memory, source = tracks.memories[number], sources[number]
        if memory.power > _SIDE_LOBE.source and is_established(tracks, number):
            place = moments_of(bernoulli, tracks.components)
            _describe(source, grid, beam, place.x, place.y, memory.hull)
            for column in range(*_columns(grid, source.column, source.columns + beam.widths[1])):
                rings[column] = max(rings[column], memory.power)
    for number, cell in enumerate(outlines.cells):
        if outlines.means[number] < _SIDE_LOBE.strongest * rings[cell % grid.columns]:
            inks[number] = 0.0


@kernel
def _describe(source: Record, grid: Record, beam: Record, x: float, y: float, hull: Floats) -> None:
    """Its place, and how far from it the centre of a copy of it may lie, in cells."""
    spread = transformed(squared(load(hull)), cell_axes(grid, x, y))
    source.y, (source.column, source.row) = y, to_grid(grid, x, y)
    source.columns = 0.75 * beam.widths[1] + 0.5 + 2 * math.sqrt(abs(spread.xx))
    source.hull[0], source.hull[1] = math.sqrt(abs(spread.xx)), math.sqrt(abs(spread.yy))
    source.tail = _TAIL_REACH * math.sqrt(abs(spread.xx))
    source.rows = 0.75 * beam.widths[0] + 0.5 + 2 * math.sqrt(abs(spread.yy))


@kernel(inline=True)
def _may_repeat(kind: _Kind, source: float, power: float) -> bool:
    return source > kind.source and kind.weakest * source < power < kind.strongest * source


@kernel(inline=True)
def _mark(kind: _Kind, source: float, cells: float, plot: Record) -> float:
    """Bar a plot that may be a ghost from starting a track; return the ghosts' intensity there."""
    if not _may_repeat(kind, source, plot.power):
        return 0.0
    plot.room = 0.0
    return kind.expected / (cells * math.log(kind.strongest / kind.weakest))


@kernel(inline=True)
def _columns(grid: Record, middle: float, reach: float) -> tuple[int, int]:
    first, end = max(middle - reach, 0.0), min(middle + reach + 1, grid.columns)
    return int(min(first, grid.columns)), int(max(end, 0.0))


@kernel
def _add_rings(
    grid: Record, sources: Records, plots: Records, rings: Floats, ghosts: Floats
) -> None:
    for source in sources:
        for column in range(*_columns(grid, source.column, source.columns)):
            if source.power > rings[column, 0]:
                rings[column, 0], rings[column, 1] = source.power, 2 * source.columns * grid.rows
    for place, plot in enumerate(plots):
        ring = rings[plot.cell % grid.columns]
        ghosts[place] = _mark(_SIDE_LOBE, ring[0], ring[1], plot)


@kernel
def _add_reflections(
    grid: Record, beam: Record, source: Record, index: CellIndex, plots: Records
) -> None:
    """This frame's plot of a source comes before its track, and places a reflection better."""
    start = grid.column_start / grid.column_step
    for bounces in range(2, _BOUNCES + 1 if source.power > _REFLECTION.source else 0):
        middle = bounces * (source.column + start) - start
        reach = math.sqrt(bounces) * source.columns
        window = window_at(grid, middle, source.row, reach, source.rows)
        for row in range(window.first_row, window.end_row):
            for place in range(*places_in_row(grid, index, window, row)):
                plot, seen = plots[place], plots[place].resemblance
                if seen.kind or not _may_repeat(_REFLECTION, source.power, plot.power):
                    continue
                column, line = to_grid(grid, plot.x, plot.y)
                if abs(column - middle) > reach:
                    continue
                seen.kind, seen.offset[0] = REFLECTION, column - middle
                seen.offset[1] = rows_between(grid, source.row, line)
                error = transformed(load(plot.error), cell_axes(grid, plot.x, plot.y))
                stray = _STRAY_ON_HULL if plot.power > _WHOLE else _STRAY_IN_PART
                seen.slack[0] = _slack(beam.widths[1], stray * bounces * source.hull[0], error.xx)
                seen.slack[1] = _slack(beam.widths[0], stray * source.hull[1], error.yy)


@kernel
def _slack(width: float, hull: float, variance: float) -> float:
    """Any part of a hull may give the reflection, and noise moves its plot."""
    return _STRAY_IN_BEAM * width + hull + 2 * math.sqrt(abs(variance))


@kernel
def _add_fragments(
    grid: Record, place: Moments, memory: Record, index: CellIndex, plots: Records, ghosts: Floats
) -> None:
    """The faint plots along a ragged hull are more of it."""
    reach = scaled(plus(squared(load(memory.radii)), place.spread, 1.0), _ON_HULL)
    window, closeness = window_around(grid, place.x, place.y, reach), inverse(reach)
    for row in range(window.first_row, window.end_row):
        for number in range(*places_in_row(grid, index, window, row)):
            plot = plots[number]
            step = offset_from(grid, plot.x, plot.y, place.x, place.y)
            if plot.faint and quadratic(closeness, *step) < 1:
                plot.room = 0.0
                ghosts[number] += _FRAGMENTS / (2**memory.size + 1)


@kernel
def _add_along(
    kind: _Kind,
    grid: Record,
    source: Record,
    columns: tuple[int, int],
    index: CellIndex,
    plots: Records,
    ghosts: Floats,
) -> None:
    """Between two columns of the source's own rows."""
    rows = min(source.rows, grid.rows / 2)
    window = Window(math.floor(source.row - rows), int(source.row + rows) + 1, *columns)
    for row in range(window.first_row, window.end_row):
        if grid.wraps or 0 <= row < grid.rows:
            for place in range(*places_in_row(grid, index, window, row)):
                found = _mark(kind, source.power, window_cells(window), plots[place])
                ghosts[place] = max(ghosts[place], found)


@kernel
def _add_limbs(
    grid: Record, source: Record, index: CellIndex, plots: Records, ghosts: Floats
) -> None:
    first, end = _columns(grid, source.column, max(_LIMB_REACH / grid.column_step, source.columns))
    window, reach = Window(0, grid.rows, first, end), _LIMB_SPEED * abs(source.y)
    cells = (end - first) * (2 * reach / grid.row_step + 1)
    for row in range(grid.rows):
        for place in range(*places_in_row(grid, index, window, row)):
            if abs(offset_from(grid, 0.0, plots[place].y, 0.0, source.y)[1]) < reach:
                ghosts[place] = max(ghosts[place], _mark(_LIMB, source.power, cells, plots[place]))
