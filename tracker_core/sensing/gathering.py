"""Joining the pieces that an established track knows to be of one echo."""

import numpy as np

from tracker_core.kernels.arrays import Ints, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, root_of, vacancies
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
    squared,
)
from tracker_core.messages.geometry import (
    offset_from,
    places_in_row,
    window_around,
)
from tracker_core.sensing.echoes import (
    OBJECT,
    absorb,
    could_be_one,
    is_within,
)
from tracker_core.sensing.fragments import axis_of, is_ragged, learn_raggedness
from tracker_core.sensing.members import (
    MEMBER,
    Grouping,
    echo_under,
    host_of,
    is_fragment,
    is_outshone,
    list_members,
)
from tracker_core.sensing.memory import Tracks

_WITHIN = 5.0  # A piece lies within a track's echo within this squared distance, in its spread.
_FRAGMENT_REACH = 6.0  # standard deviations of a ragged hull,
_LEAST_REACH, _MOST_REACH = 0.45, 0.7  # and shares of the longest object
_CORRIDOR = 0.15  # of its reach, by which the pieces may lie off the line
_MOST_BESIDE, _KEPT_IN_A_CROWD = 1, 0.7  # pieces, and of its raggedness


@kernel(entry=True)
def find_members(
    sizes: Record, grid: Record, tracks: Tracks, found: Grouping
) -> tuple[Records, Ints]:
    """Find each established track's echo, and let that absorb the pieces that it explains."""
    members = np.zeros(len(tracks.bernoullis), MEMBER)
    members = members[: list_members(sizes, grid, tracks, members)]
    latest = vacancies(len(found.echoes))
    for number, member in enumerate(members):
        member.host = host_of(grid, member, found)
        is_whole = not is_fragment(tracks.memories[member.bernoulli])
        if member.host == VACANT and is_whole and not member.hidden:
            member.host = echo_under(grid, member, found)
        if member.host != VACANT:
            member.earlier, latest[member.host] = latest[member.host], number
    for number, member in enumerate(members):
        if member.host == VACANT:
            continue
        memory = tracks.memories[member.bernoulli]
        _gather_pieces(sizes, grid, memory, member, found, latest)
        ragged, host = memory.company.raggedness, found.echoes[member.host]
        dx, dy = offset_from(grid, host.x, host.y, member.x, member.y)
        if latest[member.host] != number or member.earlier != VACANT:
            dx = dy = 0.0
        if is_fragment(memory) or not is_outshone(member, host):
            learn_raggedness(ragged, sizes, grid, host, dx, dy)
    for member in members:
        raggedness = tracks.memories[member.bernoulli].company.raggedness
        if member.host != VACANT and is_ragged(raggedness):
            _gather_fragments(sizes, grid, tracks.memories, members, member, found, latest)
    return members, latest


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
def _gather_fragments(
    sizes: Record,
    grid: Record,
    memories: Records,
    members: Records,
    member: Record,
    found: Grouping,
    latest: Ints,
) -> None:
    """Take the pieces in line with a ragged hull, unless the track of a solid echo holds them."""
    memory, host = memories[member.bernoulli], found.echoes[member.host]
    hull = plus(squared(load(memory.hull)), load(host.spread), 0.5)
    along = _FRAGMENT_REACH**2 * principal_variances(hull)[0]
    least, most = _LEAST_REACH * sizes.max_size, _MOST_REACH * sizes.max_size
    along = min(max(along, least**2), most**2)
    reach = plus(scaled(load(member.spread), _WITHIN), outer(*axis_of(hull)), along)
    reach = plus(reach, circle(_CORRIDOR), along)
    window, closeness = window_around(grid, member.x, member.y, reach), inverse(reach)
    if _is_crowded(grid, member, found, latest, closeness, along):
        memory.company.raggedness.share *= _KEPT_IN_A_CROWD
        return
    for row in range(window.first_row, window.end_row):
        first, end = places_in_row(grid, found.pieces, window, row)
        for piece in found.order[first:end]:
            number = root_of(found.parents, piece)
            echo = found.echoes[number]
            if number == member.host or echo.verdict != OBJECT or echo.attached:
                continue
            dx, dy = offset_from(grid, echo.x, echo.y, member.x, member.y)
            is_in_line = quadratic(closeness, dx, dy) < 1
            other = latest[number]
            while other != VACANT and is_fragment(memories[members[other].bernoulli]):
                other = members[other].earlier
            if other == VACANT and is_in_line and could_be_one(sizes, grid, host, echo):
                absorb(host, grid, echo)
                found.parents[number] = member.host
                while latest[number] != VACANT:
                    moved, other = latest[number], members[latest[number]].earlier
                    members[moved].host, members[moved].earlier = member.host, latest[member.host]
                    latest[member.host], latest[number] = moved, other


@kernel
def _is_crowded(
    grid: Record, member: Record, found: Grouping, latest: Ints, closeness: Ellipse, reach: float
) -> bool:
    """Whether pieces lie beside the line too, as in clutter, so that those in it do by chance."""
    window = window_around(grid, member.x, member.y, scaled(circle(1.0), reach))
    beside = 0
    for row in range(window.first_row, window.end_row):
        first, end = places_in_row(grid, found.pieces, window, row)
        for piece in found.order[first:end]:
            echo = found.echoes[piece]
            dx, dy = offset_from(grid, echo.x, echo.y, member.x, member.y)
            is_loose = latest[root_of(found.parents, piece)] == VACANT and echo.cells > 1
            beside += is_loose and dx * dx + dy * dy < reach and quadratic(closeness, dx, dy) > 1
    return beside > _MOST_BESIDE
