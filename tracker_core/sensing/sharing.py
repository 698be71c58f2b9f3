"""Dividing an echo that holds several tracks, so that each keeps its id while they touch.

A track that runs into a far larger echo keeps its own part too, whether or not that has a track.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats, Ints, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, root_of
from tracker_core.kernels.plane import (
    Ellipse,
    determinant,
    inverse,
    load,
    log_density,
    plus,
    quadratic,
    store,
)
from tracker_core.messages.geometry import (
    cell_spread,
    offset_from,
)
from tracker_core.sensing.echoes import (
    ECHO,
    add_to_echo,
)
from tracker_core.sensing.fragments import is_ragged, is_solid
from tracker_core.sensing.members import (
    MEMBER,
    Grouping,
    is_fragment,
    is_outshone,
)
from tracker_core.sensing.memory import Tracks

_PEAK = 2.0  # the highest amplitude in a track's echo, over the root of its usual mean power
_MASKED, _SEEN_MASKED = 0.6, 0.05  # the share of its echo without which it is seldom seen
_ENGULFS = 3.0  # times the area of its tracks' own echoes
_LONGEST_ENGULFED = 16  # looks, after which the larger echo is taken for the track's own
_PASSING = 9.0  # the squared difference of two velocities, in its variance
_PAST_KEPT = 0.99


class Sharing(NamedTuple):
    members: Records
    latest: Ints  # each echo's last member
    parts: Records  # each member's part of an echo that it shares
    land_weights: Floats  # how much each cell counts towards land


@kernel(entry=True)
def divide_echoes(
    sizes: Record, grid: Record, tracks: Tracks, found: Grouping, members: Records, latest: Ints
) -> tuple[Records, Ints, Records, Floats]:
    """The fields of a `Sharing`."""
    tracked, count, memories = members, len(members), tracks.memories
    members = np.zeros(2 * count, MEMBER)
    for number in range(count):
        members[number] = tracked[number]
    for echo in range(len(latest)):
        if latest[echo] != VACANT:
            latest[echo] = _end_duplicates(sizes, memories, members, latest[echo])
            if _add_rest(grid, memories, members, latest[echo], found.echoes[echo], members[count]):
                latest[echo], count = count, count + 1
    for member in members[: len(tracked)]:
        member.lesser = member.host != VACANT and is_outshone(member, found.echoes[member.host])
    parts, land_weights = np.zeros(len(members), ECHO), np.empty(len(found.labels))
    sharing = Sharing(members, latest, parts, land_weights)
    for place, label in enumerate(found.labels):
        last = VACANT if label == VACANT else latest[root_of(found.parents, label)]
        if last == VACANT:
            land_weights[place] = 1.0
        elif members[last].earlier == VACANT:
            land_weights[place] = members[last].land_weight
        else:
            land_weights[place] = _divide_cell(grid, found, sharing, last, place)
        if label != VACANT and found.echoes[label].is_reply:
            land_weights[place] = 0.0
    for number, member in enumerate(members):
        if member.expected:
            _allow_for_masking(grid, tracks, member, parts[number])
    return members, latest, parts, land_weights


@kernel
def _add_rest(
    grid: Record, memories: Records, members: Records, last: int, echo: Record, rest: Record
) -> bool:
    """If an echo is far larger than its tracks explain, describe the rest as one more member."""
    spread = plus(load(echo.spread), cell_spread(grid, echo.x, echo.y), 1.0)
    number, area, size, sure = last, 0.0, 0.0, True
    while number != VACANT:
        member, memory = members[number], memories[members[number].bernoulli]
        area, size = area + math.sqrt(abs(determinant(load(member.echo)))), size + 2**member.size
        sure &= not is_fragment(memory) and memory.company.engulfed < _LONGEST_ENGULFED
        number = member.earlier
    ratio, number = math.sqrt(abs(determinant(spread))) / area, last
    while number != VACANT:
        company = memories[members[number].bernoulli].company
        company.engulfed = (company.engulfed + 1) * (ratio > _ENGULFS)
        number = members[number].earlier
    rest.bernoulli, rest.earlier, rest.land_weight = VACANT, last, 1.0
    rest.x, rest.y, rest.size = echo.x, echo.y, math.log2(size * ratio)
    store(rest.spread, spread)
    return sure and ratio > _ENGULFS


@kernel
def _end_duplicates(sizes: Record, memories: Records, members: Records, last: int) -> int:
    """End the members of one echo that have spent most of their lives in step with the eldest.

    Return the last of those that remain.
    """
    eldest, number, ragged = last, last, 0.0
    while number != VACANT:
        ragged = max(ragged, memories[members[number].bernoulli].company.raggedness.share)
        if memories[members[number].bernoulli].hits > memories[members[eldest].bernoulli].hits:
            eldest = number
        number = members[number].earlier
    elder, number, remaining = members[eldest], last, VACANT
    raggedness = memories[elder.bernoulli].company.raggedness
    raggedness.share = raggedness.share if is_solid(raggedness) else ragged
    while number != VACANT:
        member, earlier = members[number], members[number].earlier
        company = memories[member.bernoulli].company
        slip = (member.vx - elder.vx) ** 2 + (member.vy - elder.vy) ** 2
        doubt = member.speed_variance + elder.speed_variance + sizes.stationary_speed**2
        in_step = slip < 2 * doubt
        apart = number == eldest or member.paired
        company.together = _PAST_KEPT * company.together + (in_step and not apart)
        company.alone = _PAST_KEPT * company.alone + apart
        of_the_hull = is_ragged(raggedness) and is_fragment(memories[member.bernoulli])
        passes = member.under_way and elder.under_way and slip > _PASSING * doubt
        of_the_hull &= not (member.paired or passes)
        if (company.together > company.alone + 2 or of_the_hull) and number != eldest:
            company.duplicate = True
        else:
            member.earlier, remaining = remaining, number
        number = earlier
    return remaining


@kernel
def _divide_cell(grid: Record, found: Grouping, sharing: Sharing, last: int, place: int) -> float:
    """Give each member its likely share of a cell, and return the cell's land_weight."""
    members, parts = sharing.members, sharing.parts
    x, y = found.centres[place, 0], found.centres[place, 1]
    number, total, rise = last, 0.0, max(found.outlines.weights[place], 1e-12)
    while number != VACANT:
        member = members[number]
        dx, dy = offset_from(grid, x, y, member.x, member.y)
        fit = log_density(load(member.spread), dx, dy) + member.size * math.log(2)
        if member.lesser:  # It cannot have given a cell that is far brighter than its own.
            member.gain = math.exp(-min(quadratic(inverse(load(member.spread)), dx, dy), 50.0) / 2)
            fit -= math.log1p((rise / (_PEAK * math.sqrt(member.power) * member.gain + 1e-9)) ** 6)
        member.share = math.exp(max(fit, -600.0))
        number, total = member.earlier, total + member.share
    number, land_weight = last, 0.0
    while number != VACANT:
        member, share = members[number], members[number].share / total
        member.expected += member.gain**2
        member.masked += member.gain**2 * (1 - share)
        if share > 1e-6:
            add_to_echo(parts[number], grid, x, y, Ellipse(0.0, 0.0, 0.0), share * rise)
            parts[number].cells += share
            parts[number].power = max(parts[number].power, share * found.outlines.means[place])
            member.overlap += share * rise * (1 - share)
        number, land_weight = member.earlier, land_weight + share * member.land_weight
    return land_weight


@kernel
def _allow_for_masking(grid: Record, tracks: Tracks, member: Record, part: Record) -> None:
    """What a greater echo drowns says neither where an object is, nor that it is gone."""
    masked, bernoulli = member.masked / member.expected, tracks.bernoullis[member.bernoulli]
    if masked > _MASKED:
        part.cells = 0.0
        for component in range(bernoulli.first, bernoulli.end):
            tracks.visible[component] *= _SEEN_MASKED
        return
    dx, dy = offset_from(grid, part.x, part.y, member.x, member.y)
    trust = (1 - masked / _MASKED) ** 2
    part.x, part.y = member.x + trust * dx, member.y + trust * dy
    member.overlap = max(member.overlap, part.weight * masked)
