"""Systematic resampling, without a branch for each particle."""

import numpy as np

from tracker_core.arrays import Ints
from tracker_core.jit import kernel
from tracker_core.particle.layout import COORDINATES, Indexes, Singles, single

_FRACTION_BITS = 32


@kernel
def resample(
    weights: Singles, bounds: Ints, groups: Ints, mass: float, count: int, draw: float
) -> Indexes:
    """Pick `count` particles of some sets, whose weights add up to `mass`.

    Each particle writes its index where the running sum stands. One too light to move the sum to
    the next place is overwritten; a heavy one leaves a gap, which is then filled with its copies.
    """
    picks = np.zeros(count + 1, np.uint32)
    scale = single(count * 2.0**_FRACTION_BITS / mass)
    running, last = np.uint64(draw * 2.0**_FRACTION_BITS), np.uint64(count)
    place = np.uint64(0)
    for group in groups:
        first = bounds[group]
        own = weights[first : bounds[group + 1]]
        for i in range(len(own)):
            picks[place] = first + i
            running += np.uint64(np.int64(own[i] * scale))
            place = min(running >> np.uint64(_FRACTION_BITS), last)
    picks[place] = 0  # If rounding has left the sum short, the last pick is repeated.
    latest = np.uint32(0)
    for i in range(count):
        latest = max(latest, picks[i])
        picks[i] = latest
    return picks[:count]


@kernel
def copy_picks(source: Singles, picks: Indexes, target: Singles, first: int) -> None:
    for i in range(len(picks)):
        pick, place = picks[i], np.uint64(first + i)
        for coordinate in range(COORDINATES):
            target[coordinate, place] = source[coordinate, pick]


@kernel
def picked_labels(picks: Indexes, bounds: Ints, labels: Ints, set_labels: Ints) -> Ints:
    """The labels of rising picks. The first set has one for each particle, the others one each."""
    picked, place = np.empty(len(picks), np.int64), np.uint64(0)
    for group in range(len(set_labels)):
        end, label = bounds[group + 1], set_labels[group]
        while place < len(picks) and picks[place] < end:
            picked[place] = label if group else labels[picks[place]]
            place += np.uint64(1)
    return picked
