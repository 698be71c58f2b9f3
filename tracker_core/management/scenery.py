"""Telling tracks of objects from tracks of the shore and of copies, which are kept but hidden.

Keeping them is useful: they explain fixed echoes that would otherwise mislead passing tracks.
"""

import math

from tracker_core.kernels.arrays import Record, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.plane import load, principal_variances
from tracker_core.messages.geometry import cell_axes
from tracker_core.messages.posterior import Moments, Posterior
from tracker_core.sensing.copies import is_copy
from tracker_core.sensing.land import Land, is_near_land
from tracker_core.sensing.surroundings import Surroundings

_STEADY, _STEADY_GAIN = 0.6, 0.1
_LOW, _HIGH = math.log(3.0), math.log(10.0)  # levels of the noise

VOYAGE = record_type(
    birthplace="(2,)f8",
    travelled="i8",  # whether it has ever left its birthplace
    clear="i8",  # whether it has been seen outside land and heavy rain
    steady="f8",  # how often of late it had an echo that was clearly its own
)


@kernel
def start_voyage(voyage: Record, place: Moments) -> None:
    voyage.birthplace[0], voyage.birthplace[1], voyage.travelled = place.x, place.y, False


@kernel
def is_scenery(
    around: Surroundings, posterior: Posterior, number: int, voyage: Record, place: Moments
) -> bool:
    """A track by the land is a part of it, unless it has travelled and has an echo of its own."""
    land, grid, memory = around.land, around.grid, around.memories[number]
    outcome, existence = posterior.outcomes[number], posterior.bernoullis[number].existence
    if is_copy(memory.company.mimicry):
        return True
    under_way = place.vx**2 + place.vy**2 > 6 * place.speed_variance
    clearly_own = outcome.detected - (0.0 if under_way else memory.by_land)
    voyage.steady += _STEADY_GAIN * outcome.looked * (clearly_own - voyage.steady)
    length = math.sqrt(12) * principal_variances(load(memory.radii))[0]
    if voyage.steady > _STEADY and memory.hits >= 5 and existence > 0.99:
        voyage.travelled |= _has_travelled(land, grid, voyage, place, length)
    if voyage.travelled and voyage.steady > _STEADY:
        return False
    scenery = is_near_land(land, place.x, place.y, _blur(land, around.sizes, grid, place, length))
    # Wide land is not charted, as it raises the noise as rain does. Its bright points never leave.
    voyage.clear |= memory.hits >= 3 and memory.level < _LOW
    scenery |= memory.level > _HIGH and not voyage.clear
    if scenery and voyage.travelled and not under_way:
        start_voyage(voyage, place)
    return scenery


@kernel
def _blur(land: Land, sizes: Record, grid: Record, place: Moments, length: float) -> float:
    """How far an echo reaches. The beam blurs it into the land, the more so the farther out."""
    beam = math.radians(sizes.beamwidth) * math.hypot(place.x - grid.x, place.y - grid.y)
    return length / 2 + min(0.65 * beam, 6 * float(land.chart.margin))


@kernel
def _has_travelled(land: Land, grid: Record, voyage: Record, place: Moments, length: float) -> bool:
    """Whether a track has left its birthplace, and is moving on."""
    dx, dy = place.x - voyage.birthplace[0], place.y - voyage.birthplace[1]
    a, b, c, d = cell_axes(grid, place.x, place.y)
    cells = math.hypot(a * dx + b * dy, c * dx + d * dy)
    far = cells > 3 and math.hypot(dx, dy) > 1.5 * land.chart.margin + length / 2
    return bool(far and place.moving > 0.9)
