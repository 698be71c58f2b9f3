"""Judging each track of a real sensor: is it an object, lingering clutter, or part of the shore?"""

import math

import numpy as np

from tracker_core.kernels.arrays import Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT
from tracker_core.management.lingering import (
    LIFE,
    chance_under_way,
    follow_life,
    spot_ratio,
    survival_of,
)
from tracker_core.management.scenery import VOYAGE, is_scenery, start_voyage
from tracker_core.management.twins import lesser_twins
from tracker_core.messages.geometry import cell_axes
from tracker_core.messages.posterior import STANDING, Posterior, moments_of
from tracker_core.sensing.echo_weights import points_in
from tracker_core.sensing.surroundings import Surroundings
from tracker_core.sensing.tails import peak_lead
from tracker_core.sensing.wander import slow_variance
from tracker_core.video.clutter.strengths import at_strength

_ABOUT_AS_STRONG = 0.3  # times a track's surprise, from which a spot could be taken for it
_ALIKE = 0.3  # the share of all tracks that are about as strong as any one
_IN_NOISE = 10.0  # faint objects that seem to be spots, as they flicker and are slow to show motion
_TWIN = 0.2  # the probability that a track which keeps step with another has its own object
# The slope and the shift of Platt's scaling, fitted on the faint scenes. The filter errs low, as it
# expects no more faint objects than bright ones, and as losing one is feared in every scan.
_CALIBRATION = (1.6, 0.35)

DOSSIER = record_type(
    voyage=VOYAGE,
    life=LIFE,
    twinned="f8",
    unplaced="i8",  # if it began elsewhere
    by_hand="i8",  # An operator's word holds for as long as it is tracked.
)


@kernel(entry=True)
def vet(
    before: Records, posterior: Posterior, around: Surroundings, still_objects: float
) -> tuple[Records, Records]:
    """The dossier and the standing of each of the posterior's Bernoullis."""
    dossiers = np.zeros(len(posterior.outcomes), DOSSIER)
    standings = np.zeros(len(posterior.outcomes), STANDING)
    twins = lesser_twins(posterior, around.memories)
    tracked_spots = _tracked_spots(before, posterior)
    for number, outcome in enumerate(posterior.outcomes):
        bernoulli, dossier = posterior.bernoullis[number], dossiers[number]
        standing, place = standings[number], moments_of(bernoulli, posterior.components)
        if outcome.parent != VACANT:
            dossiers[number] = before[outcome.parent]
        if outcome.parent == VACANT or dossier.unplaced:
            start_voyage(dossier.voyage, place)
            dossier.voyage.steady, dossier.unplaced = 0.5, False
        if outcome.newborn:
            dossier.voyage.steady = 0.5
        dossier.by_hand &= bernoulli.tracked and not outcome.newborn
        under_way = chance_under_way(place, around.sizes.speed_std) * bernoulli.tracked
        follow_life(dossier.life, outcome, under_way)
        others = max(tracked_spots - bernoulli.existence * dossier.life.unnoticed, 0.0)
        standing.genuine = _genuine(around, number, dossier.life, others, still_objects)
        standing.by_hand = dossier.by_hand
        if bernoulli.tracked:
            standing.scenery = is_scenery(around, posterior, number, dossier.voyage, place)
        if dossier.by_hand:
            standing.genuine, standing.scenery = 1.0, False
        dossier.twinned = (dossier.twinned + outcome.looked) * twins[number]
        standing.genuine *= _TWIN if dossier.twinned > 1.5 else 1.0
        standing.survival = survival_of(
            dossier.life, outcome, bernoulli.faded, standing.genuine, around.observed
        )
    return dossiers, standings


@kernel
def _genuine(
    around: Surroundings, number: int, life: Record, tracked_spots: float, still_objects: float
) -> float:
    """The probability that a Bernoulli is no spot of clutter."""
    memory = around.memories[number]
    surprise = memory.fluctuation.surprise
    spots = at_strength(around.spots, _ABOUT_AS_STRONG * surprise) * memory.crowding
    spots = max(spots / _ALIKE + tracked_spots - _IN_NOISE * around.noisiness, 0.0)
    ratio = spot_ratio(life)
    genuine = 1 / (1 + ratio * float(spots) / still_objects)
    life.unnoticed = genuine * ratio / (1 + ratio)
    return genuine


@kernel
def _tracked_spots(before: Records, posterior: Posterior) -> float:
    """The spots that the clutter's counts lack, as their tracks have been taken for objects."""
    count = 0.0
    for number, outcome in enumerate(posterior.outcomes):
        if not outcome.newborn:
            count += posterior.bernoullis[number].existence * before[outcome.parent].life.unnoticed
    return count


@kernel(entry=True)
def vetted(
    estimates: Records, bernoullis: Records, standings: Records, around: Surroundings
) -> Records:
    """The estimates that are not of the shore, with the doubts that the filter cannot have."""
    row = kept = 0
    for number, bernoulli in enumerate(bernoullis):
        if not bernoulli.tracked:
            continue
        estimates[kept] = estimates[row]
        estimate, pool = estimates[kept], around.wander_pool
        if around.summed_gain > 1:
            estimate.existence = calibrated(estimate.existence)
        estimate.existence *= standings[number].genuine
        estimate.snr_db -= summed_gain_db(around, around.memories[number])
        state = estimate.state
        dx, dy = step_to_peak(around.grid, state[0], state[1], around.memories[number])
        state[0], state[1] = state[0] + dx, state[1] + dy
        for axis in range(2 if pool.planar else 1):
            estimate.covariance[axis, axis] += slow_variance(pool, around.memories[number].wander)
        row, kept = row + 1, kept + (not standings[number].scenery)
    return estimates[:kept]


@kernel
def summed_gain_db(around: Surroundings, memory: Record) -> float:
    """From the SNR of the cell at an echo's centre to that of its sum."""
    points = points_in(2**memory.size, memory.power * math.exp(-memory.level), around.summed_gain)
    return 10 * math.log10(around.summed_gain * points)


@kernel
def calibrated(existence: float) -> float:
    slope, shift = _CALIBRATION
    return min(
        1 / (1 + math.exp(-slope * (math.log(existence / (1 - existence)) + shift))), 1 - 1e-9
    )


@kernel
def step_to_peak(grid: Record, x: float, y: float, memory: Record) -> tuple[float, float]:
    """From the centre of an echo that has a tail."""
    a, b, _, _ = cell_axes(grid, x, y)
    back = -peak_lead(memory.tail) / (a * a + b * b)
    return back * a, back * b
