"""When the beam passed each object and each detection, and where the tracks were just then."""

import numpy as np

from tracker_core.kernels.arrays import Floats, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.plane import load, outer, plus, store
from tracker_core.messages.geometry import along_sweep, cell_spread, sighting, swept_at
from tracker_core.messages.measurement import Scan
from tracker_core.messages.posterior import Prediction, carry, moments_of


def as_seen(grid: Record, prior: Prediction) -> tuple[Prediction, Floats]:
    """A copy of the prior in which each Bernoulli is where the beam met it, and their lags."""
    components = prior.components.copy()
    return Prediction(prior.bernoullis, components), _carry_back(grid, prior.bernoullis, components)


def timed(scan: Scan, lags: Floats) -> Scan:
    """The scan with the lag of each detection and each Bernoulli."""
    signatures = scan.signatures
    if len(signatures) < len(lags):
        signatures = signatures.take(np.arange(len(lags)), mode="clip")
    model = scan.model.copy()
    signatures["lag"], model.lagging = lags, True
    _set_lags(scan.grid, scan.detections)
    return scan._replace(model=model, signatures=signatures)


@kernel(entry=True)
def _carry_back(grid: Record, bernoullis: Records, components: Records) -> Floats:
    lags = np.zeros(len(bernoullis) + 1)
    for number, bernoulli in enumerate(bernoullis):
        place = moments_of(bernoulli, components)
        lags[number] = sighting(grid, place.x, place.y, place.vx, place.vy)[2]
        carry(components[bernoulli.first : bernoulli.end], -lags[number])
    return lags


@kernel(entry=True)
def _set_lags(grid: Record, detections: Records) -> None:
    sweep = grid.sweep
    for detection in detections:
        azimuth = grid.row_start + (detection.cell // grid.columns + 0.5) * grid.row_step
        detection.lag = swept_at(sweep, along_sweep(sweep, azimuth, sweep.width / 2))[0]


@kernel(entry=True)
def blur_bearings(grid: Record, detections: Records, variance: float) -> None:
    for detection in detections:
        error = load(detection.error)
        if error.xx == 0:
            error = cell_spread(grid, detection.x, detection.y)
        across = outer(detection.y - grid.y, grid.x - detection.x)
        store(detection.error, plus(error, across, variance))
