"""How many false plots a scan has of each strength.

A plot's strength is its surprise: how much less likely it is in noise than the threshold, as a
logarithm. Strengths fall into classes, each with its own rate and its own slope within it.
"""

import math

from tracker_core.kernels.arrays import Floats, Record, Records, record_type
from tracker_core.kernels.decorator import kernel

_OFFSET = 2.0  # Classes are even in ln(surprise + this).
_EDGES = tuple(
    math.log(edge + _OFFSET) for edge in (0, 1.5, 4, 8, 16, 40, 120, 400, 1500, 6e3, 3e4, 3e5)
)
CLASSES = len(_EDGES) - 1
RATE_MEMORY = 12.0  # scans
_FAINT = 10.0  # the surprise by which the plots of objects without a track fall off
_SLOPE_PRIOR = 6.0  # plots
_LEAK, _LEAST_RATE = 0.03, 1e-3  # A class has this share of its neighbours' rates, and a floor.
_UNSEEN = 2.0  # plots a scan that a tail may have, until scans show where it ends
_LAST_OF_NOISE = 4  # the strongest class that the tail of noise reaches
_DEVIATIONS = 1.5  # by which a scan's count may differ from the rate for no reason
_ALIKE = 0.4  # the weight of a neighbouring class in the pattern of a class
_FEW = 10.0  # plots, from which a class has a pattern worth sharing

STRENGTH = record_type(
    rate="f8",  # false plots in a whole scan
    scans="f8",  # that the rate has been learnt from
    of_objects="f8",  # plots that tracks have lately explained in a whole scan
    count="f8",
    height="f8",  # the sum of so many plots' places in the class, each from 0 to 1
)


@kernel(inline=True)
def classify(surprise: float) -> tuple[int, float, float]:
    """The class, the place within it, and that place's change for a unit of surprise."""
    level, number = min(math.log(surprise + _OFFSET), _EDGES[CLASSES]), 0
    while level > _EDGES[number + 1]:
        number += 1
    width = _EDGES[number + 1] - _EDGES[number]
    return number, (level - _EDGES[number]) / width, 1 / (width * (surprise + _OFFSET))


@kernel
def at_strength(values: Floats, surprise: float) -> float:
    """Between values at the edges of the classes."""
    number, height, _ = classify(surprise)
    return float(values[number] + height * (values[number + 1] - values[number]))


@kernel
def faintness(surprise: float) -> float:
    """How long an object of this strength goes without a track, from 1 for the faintest to 0."""
    return math.exp(-surprise / _FAINT)


@kernel
def least_of(number: int) -> float:
    """The surprise at the bottom of a class."""
    return math.exp(_EDGES[number]) - _OFFSET


@kernel
def follow_jump(strength: Record, seen: float, scale: float) -> float:
    """Move the rate as far as a count demands; return any sudden rise.

    The whole grid is `scale` times as large as what was counted.
    """
    others = max(seen - strength.of_objects / scale - 1, 0.0)
    least = scale * (others - _DEVIATIONS * math.sqrt(others) * min(strength.scans, 1.0))
    most = scale * (seen + _DEVIATIONS * (math.sqrt(seen) + _DEVIATIONS))
    before: float = strength.rate
    strength.rate = min(max(before, least), most)
    if not before / 2 <= strength.rate <= 2 * before:
        strength.scans = min(strength.scans, 1.0)
    is_sudden = strength.rate > 1.5 * before + 2 * math.sqrt(before)
    return float(strength.rate) - before if is_sudden else 0.0


@kernel
def rate_of(strengths: Records, number: int, untracked: float) -> float:
    """Of clutter, which is less by so many plots of objects that have no track."""
    beside = strengths[max(number - 1, 0)].rate + strengths[min(number + 1, CLASSES - 1)].rate
    rate = strengths[number].rate
    rate = max(rate - untracked, rate / 4)
    below = strengths[max(number - 2, 0)].rate + strengths[max(number - 1, 0)].rate
    unseen = _UNSEEN * min(below / _FEW, 1.0) / (1 + strengths[0].scans)
    unseen *= number <= _LAST_OF_NOISE
    return float(max(rate, _LEAK * beside) + unseen + _LEAST_RATE)


@kernel
def slope_of(count: float, height: float) -> tuple[float, float]:
    """The exponential on 0 to 1 that has these plots' mean: its slope, and its value at 0."""
    off_middle = (2 * height - count) / (count + _SLOPE_PRIOR)
    slope = 2 * off_middle * (3 - off_middle**2) / (1 - off_middle**2)
    slope = min(max(slope, -12.0), 12.0)
    return slope, slope / math.expm1(slope) if abs(slope) > 1e-6 else 1.0


@kernel
def set_blends(totals: Floats, blends: Floats) -> None:
    """What a plot of the class below, the same and the class above adds to each class's pattern.

    Clutter of about the same strength lies in the same places. The last column is what is left
    over for an even spread, so that a pattern of these totals sums to 1.
    """
    for number in range(CLASSES):
        whole = blends[number, 3] = 1 / (totals[number] + _FEW)
        for step in range(3):
            other, blends[number, step] = number + step - 1, 0.0
            if 0 <= other < CLASSES:
                blends[number, step] = (1.0 if step == 1 else _ALIKE) / (totals[other] + _FEW)
                whole += blends[number, step] * totals[other]
        for step in range(4):
            blends[number, step] /= whole
