"""The established tracks in a frame, and the echo that holds each."""

import math
from typing import NamedTuple

from tracker_core.kernels.arrays import Floats, Ints, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, CellIndex, first_at_least, root_of
from tracker_core.kernels.plane import (
    circle,
    inverse,
    load,
    log_density,
    outer,
    plus,
    quadratic,
    scaled,
    squared,
    store,
)
from tracker_core.messages.geometry import (
    cell_spread,
    folded,
    offset_from,
    places_in_row,
    window_around,
)
from tracker_core.messages.posterior import moments_of
from tracker_core.sensing.copies import is_copy
from tracker_core.sensing.echoes import (
    OBJECT,
    Outlines,
)
from tracker_core.sensing.fragments import axis_of, is_ragged, is_solid
from tracker_core.sensing.memory import Tracks, is_established

_HOLDS = 4.0  # A track lies in an echo within this squared distance, in their joint spreads.
_ASTRAY = 0.1  # of the longest object, by which a ragged hull's track may be off along it
_OUTSHINES = 4.0  # times a track's usual power or cells
# What a moving track's cells add to the chart of land: little, or a long ship's wake would become
# land, but some unless its motion is beyond doubt, or false tracks would shield real land.
_LAND_WEIGHT_UNDER_WAY = 0.3

# An established track, and the echo that it most likely lies in.
MEMBER = record_type(
    bernoulli="i8",  # VACANT for the rest of an echo that engulfs its tracks
    size="f8",
    power="f8",
    ragged="i8",
    hidden="i8",  # whether it is the track of a copy
    x="f8",
    y="f8",
    vx="f8",
    vy="f8",
    speed_variance="f8",
    under_way="i8",
    land_weight="f8",
    echo="(3,)f8",  # the spread of its own, with that of a cell
    spread="(3,)f8",  # and with its position's as well
    host="i8",
    earlier="i8",  # the next member of the same host
    share="f8",  # of the cell in hand
    gain="f8",  # of its echo there
    overlap="f8",
    lesser="i8",  # whether it shares an echo that outshines it,
    expected="f8",  # and then its own power over the cells of that,
    masked="f8",  # and the part of it that others drown
    paired="i8",  # whether its host has been resolved into two points
)


class Grouping(NamedTuple):
    """A frame's outlines, and the echoes that they make."""

    outlines: Outlines
    centres: Floats
    labels: Ints  # each cell's piece
    echoes: Records  # one for each piece; only the roots of `parents` count
    parents: Ints
    order: Ints  # the pieces by cell
    pieces: CellIndex


@kernel
def list_members(sizes: Record, grid: Record, tracks: Tracks, members: Records) -> int:
    count = 0
    for number, bernoulli in enumerate(tracks.bernoullis):
        memory = tracks.memories[number]
        is_likely = bernoulli.existence > 0.5 and memory.hits >= 2
        is_hidden = is_likely and is_copy(memory.company.mimicry)
        if not (is_hidden or is_established(tracks, number)):
            continue
        place, member = moments_of(bernoulli, tracks.components), members[count]
        member.bernoulli, member.x, member.y = number, place.x, place.y
        member.size, member.power = memory.size, memory.power * math.exp(-memory.level)
        member.hidden, member.ragged = is_hidden, is_ragged(memory.company.raggedness)
        member.vx, member.vy, member.speed_variance = place.vx, place.vy, place.speed_variance
        fast = math.hypot(place.vx, place.vy) > sizes.stationary_speed
        member.under_way = place.moving > 0.9 and fast
        doubtful = place.vx**2 + place.vy**2 < 9 * place.speed_variance
        member.land_weight = _LAND_WEIGHT_UNDER_WAY * doubtful if member.under_way else 1.0
        member.land_weight *= not is_hidden
        echo = plus(squared(load(memory.radii)), cell_spread(grid, place.x, place.y), 1.0)
        store(member.echo, echo)
        store(
            member.spread,
            plus(plus(echo, place.spread, 1.0), circle(1.0), memory.wander.variance[0]),
        )
        if member.ragged:
            along = outer(*axis_of(squared(load(memory.hull))))
            store(member.spread, plus(load(member.spread), along, (_ASTRAY * sizes.max_size) ** 2))
        # A track that could be anywhere, or that is not looked at, has no say in grouping.
        doubt = quadratic(inverse(echo), 1, 0) * place.spread.xx
        doubt += quadratic(inverse(echo), 0, 1) * place.spread.yy
        count += doubt < 100 and tracks.visible[bernoulli.first] > 0
    return count


@kernel
def host_of(grid: Record, member: Record, found: Grouping) -> int:
    """The echo that best holds a track. One much weaker than its own counts for little."""
    window = window_around(grid, member.x, member.y, scaled(load(member.spread), 25.0))
    host, best = VACANT, -math.inf
    for row in range(window.first_row, window.end_row):
        first, end = places_in_row(grid, found.pieces, window, row)
        for piece in found.order[first:end]:
            number = root_of(found.parents, piece)
            echo = found.echoes[number]
            dx, dy = offset_from(grid, echo.x, echo.y, member.x, member.y)
            joint = plus(load(member.spread), load(echo.spread), 1.0)
            if member.hidden and _OUTSHINES * echo.cells < 2**member.size:
                continue  # A reply has paused, and this is its buoy.
            if echo.verdict == OBJECT and quadratic(inverse(joint), dx, dy) < 2 * _HOLDS:
                fit = log_density(joint, dx, dy) + 0.5 * math.log(echo.cells)
                if fit > best:
                    host, best = number, fit
    return host


@kernel
def echo_under(grid: Record, member: Record, found: Grouping) -> int:
    """The echo with the nearest cell: that of a large object, at whose edge the track lies."""
    window = window_around(grid, member.x, member.y, load(member.spread))
    cells, closeness = found.outlines.cells, inverse(load(member.spread))
    host, nearest = VACANT, 1.0
    for row in range(window.first_row, window.end_row):
        start = folded(grid, row)[0] * grid.columns
        first = first_at_least(cells, start + window.first_column)
        for place in range(first, first_at_least(cells, start + window.end_column)):
            x, y, label = found.centres[place, 0], found.centres[place, 1], found.labels[place]
            distance = quadratic(closeness, *offset_from(grid, x, y, member.x, member.y))
            if label != VACANT and distance < nearest:
                host, nearest = root_of(found.parents, label), distance
    return host if host != VACANT and found.echoes[host].verdict == OBJECT else VACANT


@kernel
def is_outshone(member: Record, echo: Record) -> bool:
    return bool(echo.power > _OUTSHINES * member.power or echo.cells > _OUTSHINES * 2**member.size)


@kernel
def is_fragment(memory: Record) -> bool:
    """Whether a track may be of a mere part of a ragged hull."""
    return not is_solid(memory.company.raggedness)
