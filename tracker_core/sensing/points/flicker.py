"""Fixed places that give a plot now and then, as the turbines of a wind farm do.

The clutter map spreads their plots over the water between them, so a track that hops from one to
the next would seem too lucky to be false. Here each has an intensity as sharp as a plot's error.
"""

import math

import numpy as np

from tracker_core.kernels.arrays import Floats, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT, order_of
from tracker_core.kernels.plane import determinant, inverse, load, quadratic

MOST_SPOTS = 2048
_GATE = 16.0  # a squared distance in a plot's errors. The spot's own place is as unsure at first.
_PRIOR_LOOKS, _MEMORY = 2.0, 100.0
_PATIENCE = 15.0  # looks without a plot, for each of a spot's first plots
_FIRST_PLOTS = 3.0
_NEIGHBOURS, _RECURRING = 4, 1.5  # spots within a hop, that have had more than so many plots
# Of a spot's rate. The rest is left for a still track to claim, as it may be an object.
_CLUTTER_SHARE = 0.7

# They are kept in the order of x.
SPOT = record_type(
    x="f8",
    y="f8",
    plots="f8",  # that no track explained
    looks="f8",  # since the first
    dark="f8",  # of those, the ones without any plot
    since="f8",  # looks since the last
)


@kernel
def _first_from(spots: Records, x: float) -> int:
    low, high = 0, len(spots)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if spots[middle].x < x else (low, middle)
    return low


@kernel
def _is_in_a_field(spots: Records, spot: Record, hop: float) -> bool:
    """Whether a track could hop here from others. A lone spot is left to be an object."""
    count = 0
    for other in spots[_first_from(spots, spot.x - hop) :]:
        if other.x > spot.x + hop or count > _NEIGHBOURS:
            break
        is_near = (other.x - spot.x) ** 2 + (other.y - spot.y) ** 2 < hop * hop
        count += is_near and other.plots > _RECURRING and other.dark > 0
    return count > _NEIGHBOURS


@kernel
def spot_of(spots: Records, point: Record) -> int:
    """The spot that most likely gave a point, or VACANT."""
    closeness, reach = inverse(load(point.error)), math.sqrt(_GATE * abs(point.error[0]))
    low = _first_from(spots, point.x - reach)
    found, best = VACANT, -math.inf
    while low < len(spots) and spots[low].x < point.x + reach:
        distance = quadratic(closeness, spots[low].x - point.x, spots[low].y - point.y)
        fit = math.log(spots[low].plots) - distance / 2
        if distance < _GATE and fit > best:
            found, best = low, fit
        low += 1
    return found


@kernel
def flicker_at(spots: Records, point: Record, smooth: float, hop: float) -> float:
    """The intensity at a point, beyond what the `smooth` one would have gathered by chance.

    A place that never misses a look is no clutter, but an object whose track has yet to start.
    """
    number = spot_of(spots, point)
    if number == VACANT:
        return 0.0
    spot, error = spots[number], load(point.error)
    area = math.pi * math.sqrt(abs(determinant(error)))
    rate = min(spot.plots - 1, spot.dark) / (spot.looks + _PRIOR_LOOKS) - smooth * _GATE * area / 2
    if rate <= 0 or not _is_in_a_field(spots, spot, hop):
        return 0.0
    widening = 1 + 1 / spot.plots
    distance = quadratic(inverse(error), spot.x - point.x, spot.y - point.y) / widening
    return float(_CLUTTER_SHARE * rate * math.exp(-distance / 2) / (2 * area * widening))


@kernel
def look_at(spot: Record) -> None:
    """Before the frame's points are counted."""
    spot.looks, spot.dark, spot.since = spot.looks + 1, spot.dark + 1, spot.since + 1
    if spot.looks > _MEMORY:
        kept = _MEMORY / spot.looks
        spot.plots, spot.dark, spot.looks = kept * spot.plots, kept * spot.dark, _MEMORY


@kernel
def count_points(spots: Records, count: int, points: Records, explained: Floats) -> int:
    """Add a frame's points to the first `count` spots; return how many there then are."""
    end = count
    for slot, point in enumerate(points):
        number, weight = spot_of(spots[:count], point), 1 - explained[slot]
        if number != VACANT:
            spot = spots[number]
            spot.dark, spot.since = max(spot.dark - (spot.since > 0), 0.0), 0.0
            spot.plots += weight
            spot.x += weight / spot.plots * (point.x - spot.x)
            spot.y += weight / spot.plots * (point.y - spot.y)
        elif weight > 0.5 and end < len(spots):
            spot, end = spots[end], end + 1
            spot.x, spot.y, spot.plots = point.x, point.y, weight
            spot.looks = spot.dark = spot.since = 0.0
    return end


@kernel(allocates=True)
def tidy(spots: Records) -> int:
    """Put the spots that last first, and in order; return their count."""
    old, xs, count = spots.copy(), np.empty(len(spots)), 0
    for number, spot in enumerate(old):
        xs[number] = spot.x
    for number in order_of(xs):
        if old[number].since < _PATIENCE * min(old[number].plots, _FIRST_PLOTS):
            spots[count], count = old[number], count + 1
    return count
