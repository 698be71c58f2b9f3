"""An echo that keeps to one spot is a still object, or clutter that lasts: a wave, weed, a rock.

No filter of motion can tell the two apart, so each track has the posterior odds of the two kinds.
The prior odds are the counts of each in this scene. A spot of clutter drifts at most, and flickers.
"""

import math

from tracker_core.kernels.arrays import Record, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.gaussian import decay
from tracker_core.messages.posterior import Moments

# The shares of looks in which an echo may show, and how common each is among objects and spots.
_DUTIES = (0.98, 0.8, 0.5, 0.25)
_LOG_HITS = tuple(math.log(duty) for duty in _DUTIES)
_LOG_MISSES = tuple(math.log(1 - duty) for duty in _DUTIES)
_OF_OBJECTS = (0.625, 0.35, 0.02, 0.005)
_OF_SPOTS = (0.001, 0.15, 0.425, 0.425)
DUTY_MEMORY = 50.0  # looks
_DRIFT = 0.25  # times `objects.speed_std`, up to which wind and current carry clutter
# A false track seems to move when it hops from one spot to the next, so motion convinces by steps.
_RISES, _FALLS = 0.5, 0.03
_HAZARD = 0.1  # a scan, with which a track of clutter is given back to the clutter's intensity
_LOSS, _MOST_LOSS = 0.008, 0.15  # the chance of losing an object, for each unclear scan

LIFE = record_type(
    hits="f8",  # of late
    misses="f8",
    moved="f8",  # the probability that it has been under way
    unnoticed="f8",  # how far it looks like a spot, and yet is kept out of the clutter's counts
    unclear="f8",  # scans since it last had a plot that was clearly its own
)


@kernel
def chance_under_way(place: Moments, speed_std: float) -> float:
    """That a track moves faster than clutter drifts."""
    beyond_drift = max(place.vx**2 + place.vy**2 - (_DRIFT * speed_std) ** 2, 0.0)
    return -place.moving * math.expm1(-beyond_drift / (place.speed_variance + 1e-30))


@kernel
def follow_life(life: Record, outcome: Record, under_way: float) -> None:
    """A plot that is only probably the track's own counts as little of a miss."""
    missed, kept = max(outcome.looked - outcome.chance, 0.0) ** 2, 1 - outcome.looked / DUTY_MEMORY
    life.hits, life.misses = kept * life.hits + outcome.chance, kept * life.misses + missed
    gain = _RISES * outcome.chance**2 if under_way > life.moved else _FALLS * outcome.looked
    life.moved += gain * (under_way - life.moved)


@kernel
def spot_ratio(life: Record) -> float:
    """The likelihood of a track's past if it is a spot of clutter, over that if it is an object."""
    as_object = as_spot = 1e-300
    for kind in range(len(_DUTIES)):
        likelihood = decay(_LOG_HITS[kind] * life.hits + _LOG_MISSES[kind] * life.misses)
        as_object += _OF_OBJECTS[kind] * likelihood
        as_spot += _OF_SPOTS[kind] * likelihood
    return max(1 - float(life.moved), 0.0) * as_spot / as_object


@kernel
def survival_of(
    life: Record, outcome: Record, faded: float, genuine: float, observed: float
) -> float:
    """The probability that a track still has something under it in the next frame.

    The filter keeps only the likeliest paths, so it can lose a faint object and stay sure of it.
    That grows likelier with each scan in which no plot is clearly the track's own.
    """
    life.unclear = (life.unclear + outcome.looked * (1 - faded)) * (1 - outcome.chance)
    lost = min(_LOSS * max(float(life.unclear) - 1, 0.0), _MOST_LOSS) * float(outcome.looked)
    return (1 - _HAZARD * observed * (1 - genuine)) * (1 - lost)
