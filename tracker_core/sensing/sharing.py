"""Regrouping echoes by what the established tracks know.

A piece that lies within a track's usual echo is part of it. An echo that holds several tracks is
divided among them, so that each keeps its id while they touch.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats, Ints, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, CellIndex, root_of, vacancies
from tracker_core.kernels.plane import (
    Ellipse,
    circle,
    inverse,
    load,
    log_density,
    plus,
    quadratic,
    scaled,
    squared,
    store,
)
from tracker_core.messages.geometry import (
    cell_spread,
    offset_from,
    places_in_row,
    window_around,
)
from tracker_core.messages.posterior import moments_of
from tracker_core.sensing.echoes import (
    ECHO,
    OBJECT,
    Outlines,
    absorb,
    add_to_echo,
    could_be_one,
    is_within,
)
from tracker_core.sensing.memory import Tracks, is_established

_HOLDS = 4.0  # A track lies in an echo within this squared distance, in their joint spreads,
_WITHIN = 5.0  # and a piece within a track's echo.
_PAST_KEPT = 0.99
# What a moving track's cells add to the chart of land: little, or a long ship's wake would become
# land, but some unless its motion is beyond doubt, or false tracks would shield real land.
_LAND_WEIGHT_UNDER_WAY = 0.3

# An established track, and the echo that it most likely lies in.
_MEMBER = record_type(
    bernoulli="i8",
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
    overlap="f8",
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


class Sharing(NamedTuple):
    members: Records
    latest: Ints  # each echo's last member
    parts: Records  # each member's part of an echo that it shares
    land_weights: Floats  # how much each cell counts towards land


@kernel(entry=True)
def find_members(
    sizes: Record, grid: Record, tracks: Tracks, found: Grouping
) -> tuple[Records, Ints]:
    """Find each established track's echo, and let that absorb the pieces that it explains."""
    members = np.zeros(len(tracks.bernoullis), _MEMBER)
    members = members[: _list_members(sizes, grid, tracks, members)]
    latest = vacancies(len(found.echoes))
    for number, member in enumerate(members):
        member.host = _host_of(grid, member, found)
        if member.host != VACANT:
            member.earlier, latest[member.host] = latest[member.host], number
    for member in members:
        if member.host != VACANT:
            _gather_pieces(sizes, grid, tracks.memories[member.bernoulli], member, found, latest)
    return members, latest


@kernel(entry=True)
def divide_echoes(
    sizes: Record, grid: Record, memories: Records, found: Grouping, members: Records, latest: Ints
) -> tuple[Records, Floats]:
    """The last two fields of a `Sharing`."""
    for echo in range(len(latest)):
        if latest[echo] != VACANT:
            latest[echo] = _end_duplicates(sizes, memories, members, latest[echo])
    parts, land_weights = np.zeros(len(members), ECHO), np.empty(len(found.labels))
    sharing = Sharing(members, latest, parts, land_weights)
    for place, label in enumerate(found.labels):
        last = VACANT if label == VACANT else latest[root_of(found.parents, label)]
        if last == VACANT:
            land_weights[place] = 1.0
        elif members[last].earlier == VACANT:
            land_weights[place] = members[last].land_weight
        else:
            land_weights[place] = _divide_cell(grid, memories, found, sharing, last, place)
    return parts, land_weights


@kernel
def _list_members(sizes: Record, grid: Record, tracks: Tracks, members: Records) -> int:
    count = 0
    for number, bernoulli in enumerate(tracks.bernoullis):
        memory = tracks.memories[number]
        if not is_established(tracks, number):
            continue
        place, member = moments_of(bernoulli, tracks.components), members[count]
        member.bernoulli, member.x, member.y = number, place.x, place.y
        member.vx, member.vy, member.speed_variance = place.vx, place.vy, place.speed_variance
        fast = math.hypot(place.vx, place.vy) > sizes.stationary_speed
        member.under_way = place.moving > 0.9 and fast
        doubtful = place.vx**2 + place.vy**2 < 9 * place.speed_variance
        member.land_weight = _LAND_WEIGHT_UNDER_WAY * doubtful if member.under_way else 1.0
        echo = plus(squared(load(memory.radii)), cell_spread(grid, place.x, place.y), 1.0)
        store(member.echo, echo)
        store(
            member.spread,
            plus(plus(echo, place.spread, 1.0), circle(1.0), memory.wander.variance[0]),
        )
        # A track that could be anywhere, or that is not looked at, has no say in grouping.
        doubt = quadratic(inverse(echo), 1, 0) * place.spread.xx
        doubt += quadratic(inverse(echo), 0, 1) * place.spread.yy
        count += doubt < 100 and tracks.visible[bernoulli.first] > 0
    return count


@kernel
def _host_of(grid: Record, member: Record, found: Grouping) -> int:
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
            if echo.verdict == OBJECT and quadratic(inverse(joint), dx, dy) < 2 * _HOLDS:
                fit = log_density(joint, dx, dy) + 0.5 * math.log(echo.cells)
                if fit > best:
                    host, best = number, fit
    return host


@kernel
def _gather_pieces(
    sizes: Record, grid: Record, memory: Record, member: Record, found: Grouping, latest: Ints
) -> None:
    """Bridge gaps of up to thrice the usual. A large piece that stays apart is another object."""
    window = window_around(grid, member.x, member.y, scaled(load(member.echo), _WITHIN))
    host, closeness = found.echoes[member.host], inverse(load(member.echo))
    lasting_gaps = 1.7 if member.under_way else 1.0
    broken = False
    for row in range(window.first_row, window.end_row):
        first, end = places_in_row(grid, found.pieces, window, row)
        for piece in found.order[first:end]:
            number = root_of(found.parents, piece)
            echo = found.echoes[number]
            if latest[number] != VACANT or echo.verdict != OBJECT:
                continue
            dx, dy = offset_from(grid, echo.x, echo.y, member.x, member.y)
            if quadratic(closeness, dx, dy) > _WITHIN:
                continue
            large = echo.weight > host.weight / 3
            broken |= large
            gaps = lasting_gaps if large and memory.company.broken > 0.5 else 3.0
            if is_within(sizes, grid, host, echo, gaps) and could_be_one(sizes, grid, host, echo):
                absorb(host, grid, echo)
                found.parents[number] = member.host
    memory.company.broken += max(1 / (memory.hits - 1), 0.15) * (broken - memory.company.broken)


@kernel
def _end_duplicates(sizes: Record, memories: Records, members: Records, last: int) -> int:
    """End the members of one echo that have spent most of their lives in step with the eldest.

    Return the last of those that remain.
    """
    eldest = number = last
    while number != VACANT:
        if memories[members[number].bernoulli].hits > memories[members[eldest].bernoulli].hits:
            eldest = number
        number = members[number].earlier
    elder, number, remaining = members[eldest], last, VACANT
    while number != VACANT:
        member, earlier = members[number], members[number].earlier
        company = memories[member.bernoulli].company
        slip = (member.vx - elder.vx) ** 2 + (member.vy - elder.vy) ** 2
        in_step = slip < 2 * (
            member.speed_variance + elder.speed_variance + sizes.stationary_speed**2
        )
        apart = number == eldest or member.paired
        company.together = _PAST_KEPT * company.together + (in_step and not apart)
        company.alone = _PAST_KEPT * company.alone + apart
        if company.together > company.alone + 2 and number != eldest:
            company.duplicate = True
        else:
            member.earlier, remaining = remaining, number
        number = earlier
    return remaining


@kernel
def _divide_cell(
    grid: Record, memories: Records, found: Grouping, sharing: Sharing, last: int, place: int
) -> float:
    """Give each member its likely share of a cell, and return the cell's land_weight."""
    members, parts = sharing.members, sharing.parts
    x, y = found.centres[place, 0], found.centres[place, 1]
    number, total = last, 0.0
    while number != VACANT:
        member = members[number]
        dx, dy = offset_from(grid, x, y, member.x, member.y)
        fit = log_density(load(member.spread), dx, dy) + memories[member.bernoulli].size * math.log(
            2
        )
        member.share = math.exp(max(fit, -600.0))
        number, total = member.earlier, total + member.share
    rise = max(found.outlines.weights[place], 1e-12)
    number, land_weight = last, 0.0
    while number != VACANT:
        member, share = members[number], members[number].share / total
        if share > 1e-6:
            add_to_echo(parts[number], grid, x, y, Ellipse(0.0, 0.0, 0.0), share * rise)
            parts[number].cells += share
            parts[number].power = max(parts[number].power, share * found.outlines.means[place])
            member.overlap += share * rise * (1 - share)
        number, land_weight = member.earlier, land_weight + share * member.land_weight
    return land_weight
