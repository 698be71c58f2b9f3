"""Telling tracks of objects from tracks of the scenery, which are kept but not reported.

Keeping them is useful: they explain fixed echoes that would otherwise mislead passing tracks.
"""

import math

from tracker_core.arrays import Record, Records
from tracker_core.jit import kernel, subkernel
from tracker_core.mixture.beliefs import Whereabouts, whereabouts
from tracker_core.numerics.plane import load, principal_variances
from tracker_core.sensor.grid import cell_axes
from tracker_core.sensor.land import Land, is_near_land

_STEADY = 0.6
_STEADY_GAIN = 0.1


@kernel
def mark_scenery(
    land: Land, sizes: Record, grid: Record, ledger: Record, beliefs: Records, components: Records
) -> None:
    """By the land, or as weak as speckle, a track must have travelled and must be steady.

    Elsewhere one of the two is enough, and in clutter that does not linger it needs neither.
    """
    for belief in beliefs:
        if not belief.tracked:
            continue
        place, speckle = whereabouts(belief, components), belief.speckle > 0.4
        under_way = place.vx**2 + place.vy**2 > 6 * place.speed_variance
        clearly_own = belief.detected
        if not under_way:
            clearly_own = 0.0 if speckle else belief.detected - belief.by_land
        belief.steady += _STEADY_GAIN * belief.looked * (clearly_own - belief.steady)
        steady = belief.steady > _STEADY
        length = math.sqrt(12) * principal_variances(load(belief.radii))[0]
        belief.travelled |= steady and _has_travelled(land, grid, belief, place, length)
        belief.scenery = False
        if belief.travelled and steady:
            continue
        if speckle or is_near_land(land, place.x, place.y, _blur(land, sizes, grid, place, length)):
            belief.scenery = True
            if belief.travelled and not under_way:
                belief.travelled, belief.birthplace[0], belief.birthplace[1] = 0, place.x, place.y
        else:
            belief.scenery = ledger.lingers and not (steady or belief.travelled)


@subkernel
def _blur(land: Land, sizes: Record, grid: Record, place: Whereabouts, length: float) -> float:
    """How far an echo reaches. The beam blurs it into the land, the more so the farther out."""
    beam = math.radians(sizes.beamwidth) * math.hypot(place.x - grid.x, place.y - grid.y)
    return (length + min(beam, 6 * float(land.chart.margin))) / 2


@subkernel
def _has_travelled(
    land: Land, grid: Record, belief: Record, place: Whereabouts, length: float
) -> bool:
    """Whether a sure track has left its birthplace, and is moving on."""
    dx, dy = place.x - belief.birthplace[0], place.y - belief.birthplace[1]
    a, b, c, d = cell_axes(grid, place.x, place.y)
    cells = math.hypot(a * dx + b * dy, c * dx + d * dy)
    far = cells > 3 and math.hypot(dx, dy) > land.chart.margin + length / 2
    return bool(far and belief.hits >= 5 and belief.existence > 0.99 and place.moving > 0.9)
