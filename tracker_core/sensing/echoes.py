"""Describing pieces as echoes, and joining nearby ones."""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats, Ints, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, CellIndex, root_of
from tracker_core.kernels.plane import (
    Ellipse,
    circle,
    inverse,
    load,
    outer,
    plus,
    principal_variances,
    quadratic,
    scaled,
    store,
)
from tracker_core.messages.geometry import (
    POLAR,
    cell_spread,
    nearest_cell,
    offset_from,
    places_in_row,
    window_around,
    window_cells,
)
from tracker_core.sensing.sizes import is_too_long, longest_object

ECHO = record_type(
    weight="f8",  # its cells' summed rise over the threshold
    x="f8",
    y="f8",
    spread="(3,)f8",
    peak_y="f8",  # the centre of its cubed powers, which a flat top does not mislead
    peak_weight="f8",
    cells="f8",
    power="f8",
    top="f8",  # the power of its highest cell,
    at_top="f8",  # and the cells that have it, which are many if it is saturated
    longest="f8",  # the length of its longest piece
    innermost="f8",  # its cells in the first column
    outermost="f8",
    cell="i8",
    verdict="i8",
    attached="i8",  # whether it touches land
    is_reply="i8",  # whether it may be a beacon's
)
OBJECT, TOO_LARGE, RING, RESOLVED = range(4)  # A resolved echo has been found to be two.

_TILES, _OCTAVES = 16, 12  # along each axis and of size, by which pieces are counted
_OF_ONE_OBJECT = 4  # pieces
_BY_CHANCE = 0.03  # An echo absorbs others only if fewer of its own size are expected around it.
_SAME = 0.98  # of a power


class Outlines(NamedTuple):
    """The cells that stand out of the noise each by itself."""

    cells: Ints
    powers: Floats
    weights: Floats  # in an echo's centre: how far each amplitude is above the threshold
    means: Floats  # of the power under a point's echo there


@kernel(inline=True)
def add_to_echo(
    echo: Record, grid: Record, x: float, y: float, spread: Ellipse, weight: float
) -> None:
    """Add a cell or a piece, keeping the moments of the whole."""
    dx, dy = offset_from(grid, x, y, echo.x, echo.y) if echo.weight else (x, y)
    echo.weight += weight
    share = weight / echo.weight
    echo.x, echo.y = echo.x + share * dx, echo.y + share * dy
    kept = scaled(plus(load(echo.spread), outer(dx, dy), share), 1 - share)
    store(echo.spread, plus(kept, spread, share))


@kernel(inline=True)
def _add_to_peak(echo: Record, grid: Record, y: float, weight: float) -> None:
    dy = offset_from(grid, 0.0, y, 0.0, echo.peak_y)[1] if echo.peak_weight else y
    echo.peak_weight += weight
    echo.peak_y += weight / echo.peak_weight * dy


@kernel
def absorb(echo: Record, grid: Record, piece: Record) -> None:
    add_to_echo(echo, grid, piece.x, piece.y, load(piece.spread), piece.weight)
    _add_to_peak(echo, grid, piece.peak_y, piece.peak_weight)
    echo.cells, echo.power = echo.cells + piece.cells, max(echo.power, piece.power)
    echo.longest, echo.at_top = max(echo.longest, piece.longest), max(echo.at_top, piece.at_top)


@kernel
def could_be_one(sizes: Record, grid: Record, echo: Record, piece: Record) -> bool:
    """Whether two echoes together are short enough for an object's."""
    share = piece.weight / (echo.weight + piece.weight)
    step = outer(*offset_from(grid, piece.x, piece.y, echo.x, echo.y))
    spread = plus(
        scaled(plus(load(echo.spread), step, share), 1 - share), load(piece.spread), share
    )
    return not is_too_long(sizes, grid, echo.x, echo.y, spread)


@kernel(entry=True)
def describe(
    sizes: Record,
    grid: Record,
    observed: float,
    outlines: Outlines,
    centres: Floats,
    labels: Ints,
    count: int,
) -> Records:
    """An ECHO for each label."""
    echoes, row_start = np.zeros(count, ECHO), 0
    for place, label in enumerate(labels):
        if label == VACANT:
            continue
        echo, cell, x, y = (
            echoes[label],
            outlines.cells[place],
            centres[place, 0],
            centres[place, 1],
        )
        if cell >= row_start + grid.columns:
            row_start = cell - cell % grid.columns
        add_to_echo(echo, grid, x, y, circle(0.0), max(outlines.weights[place], 1e-12))
        _add_to_peak(echo, grid, y, outlines.powers[place] ** 3 + 1e-100)
        echo.cells, echo.power = echo.cells + 1, max(echo.power, outlines.means[place])
        power = outlines.powers[place]
        echo.at_top = (power > _SAME * echo.top) + echo.at_top * (echo.top > _SAME * power)
        echo.top = max(echo.top, power)
        echo.innermost += cell == row_start
        echo.outermost += cell == row_start + grid.columns - 1
        echo.cell = cell
    for echo in echoes:
        if echo.cells > 1:
            echo.cell = nearest_cell(grid, echo.x, echo.y)
            echo.longest = math.sqrt(12 * principal_variances(load(echo.spread))[0])
            echo.verdict = _verdict(sizes, grid, observed, echo)
            if echo.outermost and grid.kind == POLAR:  # It may be the tip of land out of range.
                fourfold = scaled(load(echo.spread), 16.0)
                echo.attached = is_too_long(sizes, grid, echo.x, echo.y, fourfold)
    return echoes


@kernel
def _verdict(sizes: Record, grid: Record, observed: float, echo: Record) -> int:
    spread = load(echo.spread)
    if grid.kind == POLAR:
        off_centre, size = (echo.x - grid.x) ** 2 + (echo.y - grid.y) ** 2, spread.xx + spread.yy
        surrounds = off_centre < 0.6 * size and size < (sizes.max_size / 2) ** 2
        if surrounds or echo.innermost > max(observed * grid.rows / 2, 4):
            return RING
    return TOO_LARGE if is_too_long(sizes, grid, echo.x, echo.y, spread) else OBJECT


@kernel
def outline_of(grid: Record, echo: Record) -> Ellipse:
    """The ellipse that reaches an echo's edge: √3 standard deviations, as for an even bar."""
    return scaled(plus(load(echo.spread), cell_spread(grid, echo.x, echo.y), 1.0), 3.0)


@kernel
def gap_reach(sizes: Record) -> Ellipse:
    """The widest gap within one object's echo, along x and along y."""
    return Ellipse(sizes.gap**2, 0.0, sizes.gap_y**2)


@kernel
def is_within(sizes: Record, grid: Record, one: Record, other: Record, gaps: float) -> bool:
    """Whether two echoes are so many gaps apart at most, along the line between their centres."""
    dx, dy = offset_from(grid, one.x, one.y, other.x, other.y)
    reaches = gaps * math.sqrt(quadratic(gap_reach(sizes), dx, dy))
    for echo in (one, other):
        reaches += math.sqrt(quadratic(outline_of(grid, echo), dx, dy))
    return dx * dx + dy * dy <= reaches


@kernel(entry=True)
def join_pieces(
    sizes: Record, grid: Record, observed: float, echoes: Records, order: Ints, index: CellIndex
) -> Ints:
    """Let each echo absorb smaller ones within the gap; return the forest of who joined whom.

    `order` sorts the echoes by cell, and `index` holds those cells.
    """
    parents, crowds = np.empty(len(echoes), np.int64), _crowds(grid, observed, echoes)
    weights = np.empty(len(echoes))
    pairs, count = np.empty((4 * len(echoes), 2), np.int64), 0
    for number, echo in enumerate(echoes):
        parents[number], weights[number] = number, echo.weight
    for number, echo in enumerate(echoes):
        crowd = crowds[_tile_of(grid, echo)]
        if echo.verdict != OBJECT or echo.attached or 20 * crowd[_size_octave(echo)] > _BY_CHANCE:
            continue
        outline = outline_of(grid, echo)
        reach = plus(scaled(outline, 6.0), gap_reach(sizes), 2.0)
        window = window_around(grid, echo.x, echo.y, reach)
        within_gap = window_cells(window) / 4
        if crowd[_size_octave(echo)] * within_gap > _BY_CHANCE:
            continue
        near_for_a_speck = inverse(plus(scaled(outline, 2.0), gap_reach(sizes), 3.0))
        for row in range(window.first_row, window.end_row):
            first, end = places_in_row(grid, index, window, row)
            for other in order[first:end]:
                piece = echoes[other]
                if (piece.cells, other) >= (echo.cells, number) or piece.verdict != OBJECT:
                    continue
                dx, dy = offset_from(grid, echo.x, echo.y, piece.x, piece.y)
                if (
                    16 * piece.cells >= echo.cells
                    and crowd[_size_octave(piece)] * within_gap > _BY_CHANCE
                ):
                    continue
                if 16 * piece.cells < echo.cells and quadratic(near_for_a_speck, dx, dy) > 1:
                    continue
                near = not piece.attached and is_within(sizes, grid, echo, piece, 1.0)
                if near and count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = number, other
                    count += 1
    for pair in pairs[:count]:
        _join(sizes, grid, echoes, parents, pair[0], pair[1], weights[pair[1]])
    for pair in pairs[:count]:
        echo = echoes[root_of(parents, pair[0])]
        verdict = _verdict(sizes, grid, observed, echo)
        echo.verdict = RING if verdict == RING else OBJECT
        echo.attached |= verdict == TOO_LARGE and not echo.is_reply  # It may start no track.
    return parents


@kernel
def _join(
    sizes: Record, grid: Record, echoes: Records, parents: Ints, one: int, other: int, link: float
) -> None:
    """Unite two pieces' echoes. `link` is the smaller piece's own weight."""
    one, other = root_of(parents, one), root_of(parents, other)
    if echoes[other].weight > echoes[one].weight:
        one, other = other, one
    echo, piece = echoes[one], echoes[other]
    dx, dy = offset_from(grid, echo.x, echo.y, piece.x, piece.y)
    fits = math.hypot(dx, dy) < 0.6 * longest_object(sizes, grid, echo.x, echo.y, dx, dy)
    # A speck between two echoes does not make them one.
    if one != other and fits and link > piece.weight / 4:
        absorb(echo, grid, piece)
        parents[other] = one


@kernel(inline=True)
def _size_octave(echo: Record) -> int:
    octave = 0
    while octave < _OCTAVES - 1 and echo.cells >= 2 << octave:
        octave += 1
    return octave


@kernel(inline=True)
def _tile_of(grid: Record, echo: Record) -> tuple[int, int]:
    row, column = divmod(echo.cell, grid.columns)
    return int(row * _TILES // grid.rows), int(column * _TILES // grid.columns)


@kernel(allocates=True)
def _crowds(grid: Record, observed: float, echoes: Records) -> Floats:
    """The pieces a cell around each tile, of at least each size, beyond those of one object."""
    crowds, everywhere = np.zeros((_TILES, _TILES, _OCTAVES)), np.zeros(_OCTAVES)
    for echo in echoes:
        for octave in range(_size_octave(echo) + 1):
            everywhere[octave] += 1
        row, column = _tile_of(grid, echo)
        for near in range(row - 1, row + 2):
            for beside in range(max(column - 1, 0), min(column + 2, _TILES)):
                if grid.wraps or 0 <= near < _TILES:
                    crowds[near % _TILES, beside, _size_octave(echo)] += 1
    cells = min(3 / _TILES, observed) * 3 / _TILES * grid.rows * grid.columns
    for row in range(_TILES):
        for crowd in crowds[row]:
            larger = 0.0
            for octave in range(_OCTAVES - 1, -1, -1):
                larger += crowd[octave]
                near = (larger - _OF_ONE_OBJECT) / max(cells, 1.0)
                far = (everywhere[octave] - _OF_ONE_OBJECT) / max(
                    observed * grid.rows * grid.columns, 1.0
                )
                crowd[octave] = max(near, far, 0.0)
    return crowds
