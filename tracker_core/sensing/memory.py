"""What a sensor remembers of each Bernoulli's echo, and so expects of the next."""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats, Record, Records, record_type
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT
from tracker_core.kernels.plane import Ellipse, load, plus, scaled, store
from tracker_core.messages.geometry import cell_spread
from tracker_core.messages.measurement import (
    LEVELS,
    SIGNATURE,
    Scan,
    entry_for,
    mean_likelihood,
    mean_over_levels,
    measurement_noise,
)
from tracker_core.messages.posterior import Posterior
from tracker_core.sensing.copies import COPY, follow_copy, weigh_copy
from tracker_core.sensing.fragments import RAGGEDNESS
from tracker_core.sensing.pairs import PAIRING
from tracker_core.sensing.plots import octave_of
from tracker_core.sensing.tails import TAIL
from tracker_core.sensing.wander import WANDER, age_plots, learn_wander
from tracker_core.video.clutter.strengths import RATE_MEMORY
from tracker_core.video.echoes.fluctuation import (
    FLUCTUATION,
    expect_echo,
    learn_dropout,
    learn_strength,
)

_LEAST_GAIN = 0.2  # with which an echo's shape and size follow the last one
_SIZE_STD = 0.8  # octaves, of one object's echo from scan to scan
_SURE = 0.8
_PROVEN = 4  # the power of its probability at which a track's earlier plots are taken back
_MATURE = 2.0  # plots, by when a spell of clutter has mostly ended
_WORSE = 1.5  # than its usual plot, a fainter one is placed

# How a track's echo meets others. It is all that the grouping of a frame writes.
COMPANY = record_type(
    broken="f8",  # how often of late its echo was in large, distant pieces
    alone="f8",  # looks at which it had an echo to itself
    together="f8",  # and at which it shared one
    duplicate="i8",  # whether it has turned out to be a part of another track's object
    pairing=PAIRING,
    engulfed="f8",  # looks on end at which it lay in a far larger echo that had no track
    raggedness=RAGGEDNESS,
    mimicry=COPY,
)
MEMORY = record_type(
    hits="f8",  # the echoes that it has had
    radii="(3,)f8",  # These seven follow those of its plots.
    hull="(3,)f8",
    error="(3,)f8",
    size="f8",  # log₂ of the strength
    power="f8",  # over the floor
    crowding="f8",  # up to 1, where its district has its share of such clutter
    level="f8",  # the logarithm of the noise there, over the floor
    by_land="f8",  # the probability that its last echo touched land
    charged="f8",  # its plots that count as clutter
    fluctuation=FLUCTUATION,
    wander=WANDER,
    tail=TAIL,
    company=COMPANY,
)


class Tracks(NamedTuple):
    """The predicted Bernoullis as a sensor sees them. It writes only the last two fields."""

    bernoullis: Records
    components: Records
    standings: Records
    memories: Records  # with a last one for new objects
    visible: Floats


def first_memories(wander: float) -> Records:
    memories = np.zeros(1, MEMORY)
    memories["wander"]["variance"] = wander**2
    return memories


@kernel(inline=True)
def is_established(tracks: Tracks, number: int) -> bool:
    bernoulli, standing = tracks.bernoullis[number], tracks.standings[number]
    likely = bernoulli.tracked and bernoulli.existence * standing.genuine > 0.5
    return bool(likely and tracks.memories[number].hits >= 3 and not standing.scenery)


@kernel(entry=True)
def remembered(
    pool: Record, memories: Records, posterior: Posterior, scan: Scan, plots: Records, dt: float
) -> Records:
    """The memories of the posterior's Bernoullis."""
    updated = np.empty(len(posterior.outcomes) + 1, MEMORY)
    updated[len(updated) - 1] = memories[len(memories) - 1]
    usual = updated[len(updated) - 1]
    for number, outcome in enumerate(posterior.outcomes):
        updated[number] = memories[outcome.parent]  # VACANT gives the last, a new object's.
        memory, bernoulli = updated[number], posterior.bernoullis[number]
        memory.by_land = 0.0
        follow_copy(memory.company.mimicry, outcome, dt)
        age_plots(memory.wander, dt)
        if outcome.newborn:
            memory.company.broken = memory.company.together = memory.company.duplicate = 0
        if scan.model.extended:
            _learn_fluctuation(memory.fluctuation, scan, bernoulli, outcome)
        if outcome.detection == VACANT or outcome.chance <= 0.01:
            continue
        plot = plots[outcome.detection]
        if bernoulli.existence * outcome.chance > _SURE and plot.overlap < 0.1 and pool.least:
            error = _error_of(
                scan, outcome.detection, load(memory.hull if memory.hits else plot.hull)
            )
            detection = scan.detections[outcome.detection]  # It has its own time and heading.
            age_plots(memory.wander, -detection.lag)
            learn_wander(pool, usual.wander, memory.wander, detection.x, detection.y, error)
            age_plots(memory.wander, detection.lag)
        weigh_copy(memory.company.mimicry, plot, outcome.chance)
        _learn_echo(memory, plot, outcome.chance)
        memory.hits += outcome.detected
    return updated


@kernel
def _learn_fluctuation(fluctuation: Record, scan: Scan, bernoulli: Record, outcome: Record) -> None:
    signature = scan.signatures[outcome.parent]
    if not outcome.newborn:
        missed = max(outcome.looked - outcome.detected - bernoulli.faded, 0.0)
        miss = mean_over_levels(bernoulli.snr, signature.misses)
        learn_dropout(fluctuation, signature, miss, outcome.detected, missed)
    if outcome.detection != VACANT and outcome.chance > 0.01:
        swerling = mean_likelihood(bernoulli.snr, scan.likelihoods, outcome.detection)
        detection = scan.detections[outcome.detection]
        learn_strength(fluctuation, signature, detection, swerling, outcome.chance)


@kernel(entry=True)
def of_lasting_objects(posterior: Posterior, memories: Records, standings: Records) -> Floats:
    """For each detection: the probability that it is an object's, and a refund.

    A young track may yet be clutter, so its plots count as that. Once it has proved itself, the
    refund takes them back.
    """
    shares = np.zeros((len(posterior.explained), 2))
    for number, outcome in enumerate(posterior.outcomes):
        memory = memories[number]
        memory.charged *= 1 - outcome.looked / RATE_MEMORY
        if outcome.detection == VACANT:
            continue
        lasting = -math.expm1(-((memory.hits / _MATURE) ** 2))
        lasting *= posterior.bernoullis[number].existence
        lasting *= standings[outcome.parent].genuine if outcome.parent != VACANT else 1.0
        share, refund = (
            shares[outcome.detection],
            memory.charged * outcome.chance * lasting**_PROVEN,
        )
        share[0], share[1] = min(share[0] + outcome.chance * lasting, 1.0), share[1] + refund
        memory.charged += outcome.chance * (1 - lasting) - refund
    return shares


@kernel
def _error_of(scan: Scan, number: int, radii: Ellipse) -> Ellipse:
    """All that the filter allows for a detection's position, but for the wander."""
    detection = scan.detections[number]
    error = measurement_noise(detection, radii, Ellipse(0.0, 0.0, 0.0))
    return plus(error, cell_spread(scan.grid, detection.x, detection.y), detection.error[0] == 0)


@kernel
def _learn_echo(memory: Record, plot: Record, chance: float) -> None:
    """Move the remembered echo towards one that is its own with this probability."""
    gain = chance * max(1 / (memory.hits + 1), _LEAST_GAIN) * (1 - plot.overlap) ** 4
    for entry in range(3):
        memory.radii[entry] += gain * (plot.radii[entry] - memory.radii[entry])
        memory.error[entry] += gain * (plot.error[entry] - memory.error[entry])
        memory.hull[entry] += gain * (plot.hull[entry] - memory.hull[entry])
    memory.size += gain * (octave_of(plot.strength) - memory.size)
    memory.power += gain * (plot.power * plot.level - memory.power)
    memory.crowding += gain * (min(plot.crowding, 1.0) - memory.crowding)
    memory.level += gain * (math.log(plot.level) - memory.level)
    memory.by_land = chance * plot.by_land


@kernel(entry=True)
def signatures_of(memories: Records, misses: Floats) -> Records:
    """One for each row of `misses`."""
    signatures = np.zeros(len(misses), SIGNATURE)
    for number, signature in enumerate(signatures):
        memory = entry_for(memories, number)
        for level in range(LEVELS):
            signature.misses[level] = misses[number, level]
        signature.shows = 1.0
        store(signature.wander, Ellipse(memory.wander.variance[0], 0.0, memory.wander.variance[1]))
        store(signature.error, scaled(load(memory.error), _WORSE))
        store(signature.radii, load(memory.hull))
        signature.size = memory.size
        signature.size_std = _SIZE_STD * math.sqrt(1 + 1 / max(memory.hits, 1.0))
        signature.survival, signature.established = not memory.company.duplicate, False
    return signatures


@kernel(entry=True)
def add_fluctuations(signatures: Records, memories: Records) -> None:
    for number, signature in enumerate(signatures):
        expect_echo(signature, entry_for(memories, number).fluctuation)


@kernel(entry=True)
def add_standings(signatures: Records, tracks: Tracks) -> None:
    """Tell the filter what management makes of each Bernoulli."""
    for number, standing in enumerate(tracks.standings):
        signatures[number].survival *= standing.survival
        signatures[number].established = is_established(tracks, number)
