"""The kernels around the turn of a sensor of cells."""

import math

import numpy as np

from tracker_core.filter.mixture.intensity import predict_background
from tracker_core.fusion.scene import Scene, followed, has_transponder
from tracker_core.fusion.sources import SILENT, is_ranging
from tracker_core.fusion.turns import SURE
from tracker_core.kernels.arrays import Floats, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.lookup import VACANT
from tracker_core.kernels.plane import circle, load, plus, squared, store
from tracker_core.management.vetting import step_to_peak, summed_gain_db
from tracker_core.messages.geometry import cell_at, cell_spread
from tracker_core.messages.measurement import Scan, entry_for, mean_over_levels
from tracker_core.messages.posterior import Posterior, heaviest_of
from tracker_core.messages.sight import POINT
from tracker_core.sensing.surroundings import Surroundings
from tracker_core.sensing.wander import slow_variance


@kernel(entry=True)
def prepare_scan(
    objects: Record,
    background: Record,
    sources: Records,
    which: int,
    scene: Scene,
    scan: Scan,
    elapsed: float,
) -> None:
    """A sensor may give up a track that it has lost only as far as no other holds it."""
    predict_background(objects, background, elapsed)
    for number, signature in enumerate(scan.signatures[: len(scan.signatures) - 1]):
        hazard = 1 - signature.survival
        if hazard > 0:
            signature.survival = 1 - hazard * _unvouched(sources, which, scene, number)


@kernel
def _unvouched(sources: Records, which: int, scene: Scene, number: int) -> float:
    """The probability that no other sensor has just seen an object there."""
    unvouched = 0.0 if has_transponder(scene.labels[number]) else 1.0
    for other, source in enumerate(sources):
        sight = scene.sights[other, number]
        if other != which and is_ranging(source) and source.status != SILENT:
            lately = min(sight.hits / 3, 1.0) / (1 + (sight.missed / 2) ** 2)
            unvouched *= 1 - lately * (1 - sight.doubt / 2)
    return unvouched


@kernel(entry=True)
def excuse_misses(sources: Records, which: int, scene: Scene, outcomes: Records) -> Records:
    """For vetting: a miss is no sign of clutter while another sensor sees the object."""
    excused = outcomes.copy()
    for number, outcome in enumerate(excused):
        if scene.bernoullis[number].tracked:
            missed = outcome.looked - outcome.detected
            outcome.looked -= missed * (1 - _unvouched(sources, which, scene, number))
    return excused


@kernel(entry=True)
def after_scan(
    scene: Scene, which: int, scan: Scan, posterior: Posterior, memories: Records, snrs: Floats
) -> tuple[Scene, Records]:
    """The new scene, and the fixes that `end_turn` takes."""
    new = followed(scene, posterior.bernoullis, posterior.components, posterior.outcomes)
    fixes, grid = np.zeros(len(posterior.outcomes), POINT), scan.grid
    for number, outcome in enumerate(posterior.outcomes):
        bernoulli, sight, memory = (
            new.bernoullis[number],
            new.sights[which, number],
            entry_for(memories, number),
        )
        centre = new.components[heaviest_of(bernoulli, new.components)].centre
        sight.record, sight.covered = number + 1, cell_at(grid, centre[0], centre[1]) >= 0
        if not bernoulli.tracked:
            continue
        in_cell = cell_spread(grid, centre[0], centre[1])
        sight.snr_db = 10 * math.log10(mean_over_levels(bernoulli.snr, snrs))
        store(sight.extent, plus(squared(load(memory.radii)), in_cell, 1.0))
        if outcome.detection == VACANT:
            continue
        detection, feed = scan.detections[outcome.detection], new.labels[number].feed
        feed.chance, feed.sensor, feed.source = min(outcome.chance, 1.0), which, detection.cell
        feed.place[0], feed.place[1] = detection.x, detection.y
        if outcome.chance > SURE:
            fix, error = fixes[number], plus(load(detection.error), in_cell, 1.0)
            fix.x, fix.y, fix.lag, fix.plots = detection.x, detection.y, detection.lag, 1.0
            store(fix.error, plus(error, circle(1.0), memory.wander.variance[0]))
    return new, fixes


@kernel(entry=True)
def note_standings(scene: Scene, which: int, standings: Records, around: Surroundings) -> None:
    """What `vetted` would make of each track, were this the only sensor."""
    for number, bernoulli in enumerate(scene.bernoullis):
        sight, memory = scene.sights[which, number], around.memories[number]
        sight.doubt, sight.scenery = 1 - standings[number].genuine, standings[number].scenery
        if bernoulli.tracked:
            centre = scene.components[bernoulli.first].centre
            sight.summed = around.summed_gain > 1
            sight.snr_db -= summed_gain_db(around, memory)
            sight.offset[0], sight.offset[1] = step_to_peak(
                around.grid, centre[0], centre[1], memory
            )
            sight.slow_variance = slow_variance(around.wander_pool, memory.wander)
