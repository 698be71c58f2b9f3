"""The intensity of clutter at each plot: a rate for its strength, times a pattern over the grid.

A frame is judged before the filter sees it. Afterwards each plot is learnt, as far as no lasting
track explains it.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import CellIndex
from tracker_core.video.clutter.faint_objects import hidden_in_noise, untracked_plots
from tracker_core.video.clutter.forecasts import (
    DISTRICT,
    FIRST_SPOT,
    FORECASTS,
    apportion,
    fitted_weights,
    tile_forecasts,
)
from tracker_core.video.clutter.spots import add_recurrence, renewed_spots
from tracker_core.video.clutter.strengths import (
    CLASSES,
    RATE_MEMORY,
    classify,
    follow_jump,
    rate_of,
    slope_of,
)
from tracker_core.video.clutter.tiles import (
    EXPOSURE,
    count_samples,
    expose,
    pattern_of,
)

_PATTERN_MEMORY, _WEIGHT_MEMORY = 20.0, 8.0  # scans
# How far each kernel's plots are spots. The wide one also serves a steep slope of the density.
_IS_A_SPOT = (1.0, 0.5, 1.0)
_OWN_SPOTS = 3.0  # that objects make while they have no track yet

SAMPLE = record_type(
    row="i8",  # of tiles
    column="i8",
    strength="i8",
    height="f8",  # within that class
    scale="f8",  # of the height, for a unit of surprise
    weight="f8",  # the probability that it is clutter
)


class Learnt(NamedTuple):
    strengths: Records
    past: Floats  # tiles
    present: Floats  # tiles, as of the last look at each
    credits: Floats  # the plots that each forecast has explained in each class
    spots: Records


class Judgement(NamedTuple):
    densities: Floats  # at each plot, in one cell and for a unit of surprise
    samples: Records
    shares: Floats  # of each forecast in each density
    rise: float  # in false plots a scan


@kernel(entry=True)
def judge(
    learnt: Learnt,
    grid: Record,
    looked: Floats,
    index: CellIndex,
    plots: Records,
    recurring_prior: float,
) -> Judgement:
    """Also sets each plot's `crowding` and `recurring`.

    `looked` is the share of each row of tiles that the frame observes.
    """
    samples = _samples_of(learnt.past, grid, plots)
    expose(learnt.present, grid, looked, 1.0)
    count_samples(learnt.present, samples)
    past, present = pattern_of(learnt.past, grid), pattern_of(learnt.present, grid)
    watched, rise = max(present.sums[-1, -1, EXPOSURE], 1.0), 0.0  # A sensor may see only a part.
    for number, strength in enumerate(learnt.strengths):
        seen = present.sums[-1, -1, number]
        rise += follow_jump(strength, seen, grid.rows * grid.columns / watched)
    shares = tile_forecasts(past, present, samples)
    add_recurrence(learnt.spots, grid, watched, index, plots, samples, shares[:, FIRST_SPOT:])
    hidden = hidden_in_noise(learnt.strengths, learnt.credits)
    weights = fitted_weights(learnt.credits, samples, shares, hidden, recurring_prior)

    laws, densities = _laws_of(learnt.strengths, grid, samples, hidden), np.empty(len(plots))
    for place, sample in enumerate(samples):
        slope, at_bottom = laws[sample.strength, 0], laws[sample.strength, 1]
        densities[place] = at_bottom * math.exp(slope * sample.height)
        plot, own = plots[place], shares[place]
        plot.crowding = own[DISTRICT]
        densities[place] *= sample.scale * apportion(weights[sample.strength], own)
        plot.recurring = 0.0
        for share in own[FIRST_SPOT:]:
            plot.recurring += share
    return Judgement(densities, samples, shares, rise)


@kernel(entry=True)
def learn(
    learnt: Learnt,
    grid: Record,
    looked: Floats,
    plots: Records,
    judgement: Judgement,
    of_objects: Floats,
    wander: float,
) -> Records:
    """Count each plot as far as no object explains it, and return the new spots.

    `of_objects` has that share of each plot, and how many earlier plots to take back there.
    """
    strengths, samples, observed = learnt.strengths, judgement.samples, 0.0
    for share in looked:
        observed += share / len(looked)
    for number, strength in enumerate(strengths):
        strength.scans = min(strength.scans + observed, RATE_MEMORY)
        strength.rate *= 1 - observed / max(strength.scans, 1.0)
        strength.of_objects *= 1 - observed
        strength.count *= 1 - observed / RATE_MEMORY
        strength.height *= 1 - observed / RATE_MEMORY
        for forecast in range(FORECASTS):
            learnt.credits[number, forecast] *= 1 - observed / _WEIGHT_MEMORY
    for place, sample in enumerate(samples):
        strength, sample.weight = strengths[sample.strength], 1 - of_objects[place, 0]
        strength.of_objects += of_objects[place, 0]
        strength.count += sample.weight
        strength.height += sample.weight * sample.height
        sample.weight -= of_objects[place, 1]
        strength.rate = max(strength.rate + sample.weight / max(strength.scans, 1.0), 0.0)
        credits = learnt.credits[sample.strength]
        for forecast, share in enumerate(judgement.shares[place]):
            credits[forecast] = max(credits[forecast] + sample.weight * share, 0.0)
    expose(learnt.past, grid, looked, _PATTERN_MEMORY)
    count_samples(learnt.past, samples)
    return renewed_spots(learnt.spots, strengths, grid, looked, plots, samples, wander)


def lasting_spots(credits: Floats) -> Floats:
    """At each edge of the classes, the spots of clutter above it that show in a scan."""
    recurring = credits[:, FIRST_SPOT:] @ _IS_A_SPOT / _WEIGHT_MEMORY
    above: Floats = np.append(np.cumsum(recurring[::-1])[::-1], 0.0)
    return np.maximum(above - _OWN_SPOTS, 0.0)


@kernel(allocates=True)
def _samples_of(tiles: Floats, grid: Record, plots: Records) -> Records:
    samples = np.empty(len(plots), SAMPLE)
    for place, sample in enumerate(samples):
        row, column = divmod(plots[place].cell, grid.columns)
        sample.row = row * tiles.shape[0] // grid.rows
        sample.column, sample.weight = column * tiles.shape[1] // grid.columns, 1.0
        sample.strength, sample.height, sample.scale = classify(plots[place].surprise)
    return samples


@kernel(allocates=True)
def _laws_of(strengths: Records, grid: Record, samples: Records, hidden: Floats) -> Floats:
    """Each class's slope, and the density in a cell at its bottom."""
    laws = np.empty((CLASSES, 2))
    for number, strength in enumerate(strengths):
        laws[number, 0], laws[number, 1] = strength.count, strength.height
    for sample in samples:
        laws[sample.strength, 0] += 1
        laws[sample.strength, 1] += sample.height
    untracked = untracked_plots(strengths)
    for number, law in enumerate(laws):
        law[0], law[1] = slope_of(law[0], law[1])
        rate = rate_of(strengths, number, untracked * hidden[number])
        law[1] *= rate / (grid.rows * grid.columns)
    return laws
