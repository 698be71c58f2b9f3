"""Where land and large echoes meet tracks."""

import numpy as np

from tracker_core.kernels.arrays import Flags, Floats, Ints, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, index_cells, place_of
from tracker_core.kernels.plane import inverse, load, plus, quadratic, squared
from tracker_core.messages.geometry import cell_at, cell_spread, offset_from
from tracker_core.messages.posterior import heaviest_of, moments_of
from tracker_core.sensing.echoes import OBJECT, TOO_LARGE, outline_of
from tracker_core.sensing.land import Land, is_land
from tracker_core.sensing.memory import Tracks, is_established
from tracker_core.sensing.sizes import is_too_long, longest_object

# Over land an object may well go unseen, but a track must not live there for ever.
_SEEN_OVER_LAND = 0.3
_EXPLAINED = 0.5  # of a large echo's strength


@kernel(entry=True)
def hide_covered(land: Land, grid: Record, cells: Ints, left_out: Flags, tracks: Tracks) -> None:
    """Lower the visibility of components whose echo would be lost in land or a larger echo."""
    index = index_cells(cells, grid.rows * grid.columns)
    for bernoulli in tracks.bernoullis:
        for number in range(bernoulli.first, bernoulli.end):
            x, y = tracks.components[number].centre[0], tracks.components[number].centre[1]
            cell = cell_at(grid, x, y) if bernoulli.tracked else VACANT
            place = VACANT if cell == VACANT else place_of(index, cell)
            if is_land(land, x, y) or (place != VACANT and left_out[place]):
                tracks.visible[number] *= _SEEN_OVER_LAND


def under_tracks_by_hand(
    sizes: Record, grid: Record, tracks: Tracks, centres: Floats, wholes: Ints, on_land: Flags
) -> Flags:
    """The cells of echoes that an operator has called objects, if they stand clear of the coast.

    A boat that lies still near the shore is soon charted as a part of it.
    """
    spared, charted = np.zeros(len(wholes), np.bool_), np.flatnonzero(on_land)
    for number in np.flatnonzero(tracks.standings["by_hand"]) if len(charted) else ():
        place = moments_of(tracks.bernoullis[number], tracks.components)
        reach = plus(place.spread, cell_spread(grid, place.x, place.y), 12.0)
        dx, dy = (centres[charted] - (place.x, place.y)).T
        distances = np.asarray(quadratic(inverse(reach), dx, dy))
        if distances.min() < 1:
            echo = wholes == wholes[charted[distances.argmin()]]
            width, height = np.ptp(centres[echo], axis=0)
            if np.hypot(width, height) < longest_object(sizes, grid, *place[:2], width, height) / 2:
                spared |= echo
    return spared


@kernel(entry=True)
def excuse_ships(sizes: Record, grid: Record, tracks: Tracks, echoes: Records) -> None:
    """An echo that established tracks account for is no land, however large: two ships, say."""
    for echo in echoes:
        if echo.verdict != TOO_LARGE:
            continue
        closeness, explained = inverse(outline_of(grid, echo)), 0.0
        for number, bernoulli in enumerate(tracks.bernoullis):
            if is_established(tracks, number):
                centre = tracks.components[heaviest_of(bernoulli, tracks.components)].centre
                dx, dy = offset_from(grid, echo.x, echo.y, centre[0], centre[1])
                # A shower that has outgrown its track would otherwise excuse itself for good.
                own = squared(load(tracks.memories[number].radii))
                is_ship = not is_too_long(sizes, grid, centre[0], centre[1], own)
                if is_ship and quadratic(closeness, dx, dy) < 1.5:
                    explained += 2 ** tracks.memories[number].size
        if explained > _EXPLAINED * echo.cells:
            echo.verdict = OBJECT
