"""What the sensor can tell of each belief, given where that lies."""

import math

from tracker_core.arrays import Flags, Ints, Record, Records
from tracker_core.jit import kernel, subkernel
from tracker_core.mixture.beliefs import Whereabouts, heaviest_of, position_spread, whereabouts
from tracker_core.numerics.lookup import VACANT, index_cells, place_of
from tracker_core.numerics.plane import load, plus, principal_variances, square_root, squared
from tracker_core.sensor.amplitude import threshold_at
from tracker_core.sensor.clutter import tile_of
from tracker_core.sensor.grid import cell_at, cell_axes, nearest_cell
from tracker_core.sensor.land import Land, is_land, is_near_land
from tracker_core.sensor.view import Masks, is_observed

# Over land an object may well go unseen, but a track must not live there for ever.
_SEEN_OVER_LAND = 0.3
_SAMPLES = ((0.0, 0.0), (1.6, 0.0), (-1.6, 0.0), (0.0, 1.6), (0.0, -1.6))  # standard deviations


@kernel
def mark_visibility(
    view: Record, masks: Masks, grid: Record, beliefs: Records, components: Records
) -> None:
    for belief in beliefs:
        echo = squared(load(belief.radii))
        for component in components[belief.first : belief.end]:
            axes = square_root(plus(position_spread(component), echo, 1.0))
            observed = 0
            for along, across in _SAMPLES:
                x = component.mean[0] + axes.xx * along + axes.xy * across
                y = component.mean[1] + axes.xy * along + axes.yy * across
                observed += is_observed(view, masks, grid, x, y)
            component.visible = observed / len(_SAMPLES)


@kernel
def mark_cover(
    land: Land, grid: Record, cells: Ints, left_out: Flags, beliefs: Records, components: Records
) -> None:
    """Lower the visibility of beliefs whose echo would be lost in land or a larger echo."""
    index = index_cells(cells, grid.rows * grid.columns)
    for belief in beliefs:
        for component in components[belief.first : belief.end]:
            x, y = component.mean[0], component.mean[1]
            cell = cell_at(grid, x, y) if belief.tracked else VACANT
            place = VACANT if cell == VACANT else place_of(index, cell)
            if is_land(land, x, y) or (place != VACANT and left_out[place]):
                component.visible *= _SEEN_OVER_LAND


@kernel
def mark_thresholds(
    layout: Record, tiles: Records, grid: Record, law: Record, beliefs: Records, components: Records
) -> None:
    """Give each belief the threshold where it is: the map's if there is one, else the law's."""
    for belief in beliefs:
        mean = components[heaviest_of(belief, components)].mean
        cell = nearest_cell(grid, mean[0], mean[1])
        if len(tiles):
            belief.threshold = tiles[tile_of(layout, grid, cell)].threshold
        else:
            belief.threshold = threshold_at(law, grid, cell)


@kernel
def mark_scenery(
    land: Land, sizes: Record, grid: Record, beliefs: Records, components: Records
) -> None:
    """A track that has gone nowhere is scenery if it lies by the land or is as weak as speckle."""
    for belief in beliefs:
        if not belief.tracked or belief.travelled:
            continue
        place = whereabouts(belief, components)
        length = math.sqrt(12) * principal_variances(load(belief.radii))[0]
        belief.travelled = _has_travelled(land, grid, belief, place, length)
        # The beam blurs land and echo together, the more so the farther out they are.
        blur = math.radians(sizes.beamwidth) * math.hypot(place.x - grid.x, place.y - grid.y)
        reach = (length + min(blur, 6 * land.chart.margin)) / 2
        belief.scenery = not belief.travelled and (
            belief.speckle or is_near_land(land, place.x, place.y, reach)
        )


@subkernel
def _has_travelled(
    land: Land, grid: Record, belief: Record, place: Whereabouts, length: float
) -> bool:
    """Whether a sure track has left its birthplace, and is moving on."""
    dx, dy = place.x - belief.birthplace[0], place.y - belief.birthplace[1]
    a, b, c, d = cell_axes(grid, place.x, place.y)
    in_cells = math.hypot(a * dx + b * dy, c * dx + d * dy)
    far = min(in_cells / 3, math.hypot(dx, dy) / (land.chart.margin + length / 2 + 1e-9))
    sure = belief.hits >= 5 and belief.existence > 0.99 and place.moving > 0.9
    return bool(sure and far > (3 if belief.speckle else 1))
