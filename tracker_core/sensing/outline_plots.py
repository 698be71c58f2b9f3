"""The plots of echoes that have an outline: whole ones, shared ones, and pairs of points."""

import math

import numpy as np

from tracker_core.kernels.arrays import Ints, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT
from tracker_core.kernels.plane import load, scaled, square_root, store
from tracker_core.messages.geometry import (
    RANGE_DOPPLER,
    alias_span,
    nearest_cell,
    offset_from,
    to_plane,
    window_around,
)
from tracker_core.sensing.beam import summed_gain
from tracker_core.sensing.echoes import OBJECT, RESOLVED, outline_of
from tracker_core.sensing.members import Grouping
from tracker_core.sensing.pairs import Picture, Point, fit_pair, is_pair, is_single
from tracker_core.sensing.plots import PLOT, start_plot
from tracker_core.sensing.sharing import Sharing

_PAIR_OVERLAP = 0.01  # Slight, but neither point then teaches the shape of an echo.
_RAGGED_OVERLAP = 0.09  # What shows of a ragged hull is placed as poorly as a part of an echo.
_RECHECK_EVERY = 5  # plots, for an echo that has long been one, as the fit is slow
_LARGEST_PAIR = 40.0  # in areas of a point's echo


@kernel(entry=True)
def resolve_pairs(
    picture: Picture, memories: Records, echoes: Records, members: Records, latest: Ints
) -> Records:
    """Two plots for each tracked echo that has been two points for some scans."""
    grid, plots, count = picture.grid, np.empty(2 * len(members), PLOT), 0
    for number, member in enumerate(members):
        if member.host == VACANT or latest[member.host] != number:
            continue
        echo, shared = echoes[member.host], member.earlier != VACANT
        if shared and members[member.earlier].earlier != VACANT:
            continue
        if echo.cells > _LARGEST_PAIR * summed_gain(picture.beam, 1):
            continue
        partner = members[member.earlier] if shared else member
        pairing = memories[member.bernoulli].company.pairing
        other_pairing = memories[partner.bernoulli].company.pairing
        if other_pairing.fits > pairing.fits:
            pairing = other_pairing
        if is_single(pairing) and int(memories[member.bernoulli].hits) % _RECHECK_EVERY:
            continue
        window = window_around(grid, echo.x, echo.y, scaled(outline_of(grid, echo), 2.5))
        fits, one, other = fit_pair(picture, window, pairing)
        if not (fits and is_pair(pairing)):
            continue
        if _distance(grid, member, one) > _distance(grid, member, other):
            one, other = other, one
        for point in (one, other):
            _describe_point(picture, plots[count], point, echo)
            count += 1
        if not shared:  # The other plot may start the second track.
            plots[count - 2].owner = member.bernoulli
        echo.verdict, member.paired, partner.paired = RESOLVED, True, True
    return plots[:count]


@kernel
def _distance(grid: Record, member: Record, point: Point) -> float:
    x, y = to_plane(grid, point.column, point.row)
    return math.hypot(*offset_from(grid, x, y, member.x, member.y))


@kernel
def _describe_point(picture: Picture, plot: Record, point: Point, echo: Record) -> None:
    x, y = to_plane(picture.grid, point.column, point.row)
    mean = 1 + point.power * summed_gain(picture.beam, 2) / summed_gain(picture.beam, 1)
    start_plot(plot, nearest_cell(picture.grid, x, y), x, y, mean)
    plot.by_land, plot.faint, plot.overlap = echo.attached, True, _PAIR_OVERLAP


@kernel(entry=True)
def outline_plots(grid: Record, found: Grouping, sharing: Sharing) -> Records:
    """A plot for each echo, or for each track's part of it."""
    members = sharing.members
    plots, count = np.empty(len(found.echoes) + len(members), PLOT), 0
    for number, echo in enumerate(found.echoes):
        last = sharing.latest[number]
        if found.parents[number] != number or echo.verdict != OBJECT:
            continue
        if last == VACANT or members[last].earlier == VACANT:
            _describe(grid, plots[count], echo)
            if grid.kind == RANGE_DOPPLER:  # The body is stronger than its limbs.
                _place(grid, plots[count], echo.x, echo.peak_y)
            if last != VACANT and members[last].ragged:
                plots[count].owner, plots[count].overlap = members[last].bernoulli, _RAGGED_OVERLAP
            count += 1
            continue
        while last != VACANT:
            member, part = members[last], sharing.parts[last]
            if part.cells > 0.1:
                plot = plots[count]
                _describe(grid, plot, part)
                plot.owner, plot.by_land = member.bernoulli, echo.attached
                plot.power, plot.overlap = part.power, member.overlap / part.weight
                count += 1
            last = member.earlier
    return plots[:count]


@kernel
def _describe(grid: Record, plot: Record, echo: Record) -> None:
    start_plot(plot, 0, echo.x, echo.y, echo.power)
    _place(grid, plot, echo.x, echo.y)
    if echo.cells != 1:
        store(plot.radii, square_root(load(echo.spread)))
        store(plot.hull, load(plot.radii))
    plot.cells, plot.by_land = max(echo.cells, 1.0), echo.attached
    plot.strength = plot.cells


@kernel
def _place(grid: Record, plot: Record, x: float, y: float) -> None:
    """Where speeds alias, in the grid's own span."""
    span = alias_span(grid)
    plot.x, plot.y = x, grid.row_start + (y - grid.row_start) % span if span else y
    plot.cell = nearest_cell(grid, x, y)
