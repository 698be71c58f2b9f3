"""Where sensing and the filter meet: a frame's detections, and its measurement model.

A rule that has to steer the filter does so here: through the clutter intensity, the birth
intensity, or what the sensor expects to see of each object.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.config.sections import Objects
from tracker_core.kernels.arrays import Floats, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.gaussian import mass_between
from tracker_core.kernels.plane import Ellipse, load, plus, squared

LEVELS = 12  # of SNR
CLUTTER = LEVELS  # the row of `Scan.likelihoods` that follows the levels'

# It says that an object, plus Gaussian noise, lies at x, y. If it has no `error` of its own, it
# says so only of a box of one cell's size around x, y.
DETECTION = record_type(
    cell="i8",
    x="f8",
    y="f8",
    error="(3,)f8",  # the covariance that the sensor's noise gives it
    radii="(3,)f8",  # the square root of the echo's spread
    flicker="f8",  # how far an echo's centre strays, as a share of its spread
    size="f8",  # in octaves
    rarity="f8",  # 1 over the share of clutter that is of this size; 0 if size tells nothing
    total="f8",  # an echo's sum, of which its likelihoods are densities
    surprise="f8",  # how much less likely that is in noise than the threshold, as a logarithm
    recurring="f8",  # the share of the clutter there that is expected back at an earlier spot
    birth="f8",  # the intensity of new objects here, relative to the usual
    room="f8",  # the same for every object that is not yet established
    owner="i8",  # the only Bernoulli that may have given it, or VACANT
    lag="f8",  # seconds before the frame's time at which it was made
)

# What a sensor expects of one object.
SIGNATURE = record_type(
    misses=f"({LEVELS},)f8",  # L of an empty cell, at each level
    shows="f8",  # the probability that it returns an echo at all, which `misses` allows for
    wander="(3,)f8",  # the covariance of its echo's centre about it
    error="(3,)f8",  # of its usual detection, which the gate must allow for
    radii="(3,)f8",
    size="f8",
    size_std="f8",
    steady="f8",  # the probability that its sum is log-normal, and does not follow its SNR
    octave="f8",  # the mean of that law
    octave_std="f8",
    established="i8",
    survival="f8",  # the probability that it has lasted, beyond what holds for all objects
    lag="f8",  # seconds before the frame's time at which the sensor looked at it
)

MEASUREMENT_MODEL = record_type(
    observed="f8",  # the share of the region that this frame observes
    cell_share="f8",  # and that one cell covers
    learnt="i8",  # whether `echo_ratio` applies
    extended="i8",  # whether detections are the centres of echoes, and not cells
    shared="i8",  # whether other sensors look too, so that an object may live beyond the grid
    lagging="i8",  # whether any detection or signature has a lag
)


class Scan(NamedTuple):
    """One frame as the mixture filter takes it. Detections are in the order of their cells."""

    model: Record
    grid: Record  # at this frame's pose
    detections: Records
    likelihoods: Floats  # L is likelihoods[level, m] / likelihoods[CLUTTER, m]
    signatures: Records  # one for each Bernoulli; the last serves for all beyond it, and for λ
    visible: Floats  # the share of each component that is observed; the last serves likewise


class ImageScan(NamedTuple):
    """One frame as the particle filter takes it: every cell, in units of its noise power."""

    grid: Record
    powers: Floats  # 0 in an empty cell
    thresholds: Floats  # infinite in a cell that is not observed


class Region(NamedTuple):
    """The space in which objects are born and live."""

    radial: bool  # a state is a range and a range rate
    edge_per_area: float


def snr_levels(objects: Objects) -> tuple[Floats, Floats]:
    """Levels at equal ratios, and the prior's mass around each."""
    if objects.snr_range is None:
        assert objects.snr_db_range is not None
        decibels = np.linspace(*objects.snr_db_range, 2 * LEVELS + 1)[1::2]
        return 10 ** (decibels / 10), np.full(LEVELS, 1 / LEVELS)
    edges = np.geomspace(1 + objects.snr_range[0], 1 + objects.snr_range[1], LEVELS + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    return np.maximum(middles - 1, 1e-12), middles / middles.sum()


@kernel(inline=True)
def entry_for(values: Records, number: int) -> Record:
    """A Bernoulli's signature, or a component's visibility."""
    return values[min(number, len(values) - 1)]


@kernel(inline=True)
def mean_over_levels(masses: Floats, values: Floats) -> float:
    total = 0.0
    for level in range(LEVELS):
        total += masses[level] * values[level]
    return total


@kernel(inline=True)
def mean_likelihood(masses: Floats, likelihoods: Floats, detection: int) -> float:
    total = 0.0
    for level in range(LEVELS):
        total += masses[level] * likelihoods[level, detection]
    return total


@kernel
def measurement_noise(detection: Record, radii: Ellipse, wander: Ellipse) -> Ellipse:
    """How far a detection may lie from an object whose echo has these radii."""
    noise = plus(load(detection.error), wander, 1.0)
    if detection.flicker:
        seen = load(detection.radii)
        noise = plus(noise, squared(plus(radii, seen, 1.0)), detection.flicker / 4)
        # An echo that has lost or gained a part has its centre displaced.
        noise = plus(noise, squared(plus(radii, seen, -1.0)), 1.5)
    return noise


@kernel
def steady_density(signature: Record, detection: Record) -> float:
    """Of a detection's sum, if the object's echo is steady."""
    deviation = (math.log2(detection.total) - signature.octave) / signature.octave_std
    scale = math.sqrt(2 * math.pi) * math.log(2) * signature.octave_std * detection.total
    return math.exp(-(deviation**2) / 2) / float(scale)


@kernel
def echo_ratio(signature: Record, detection: Record) -> float:
    """How much likelier an echo of this size and place is from this object than from clutter."""
    room: float = signature.shows * (1.0 if signature.established else detection.room)
    if not detection.rarity:
        return room
    low, high = detection.size - 0.5, detection.size + 0.5
    usual = mass_between(signature.size, signature.size_std, low, high)
    odd = mass_between(signature.size, 3 * signature.size_std, low, high)
    return room * (0.01 + float(detection.rarity) * (0.89 * usual + 0.1 * odd))
