"""The forecasts of where false plots lie, and the weight that each has earned.

They run from an even spread down to the spots of earlier false plots, and their weights are fitted
by expectation-maximisation. In noise the even spread wins, in a seaway the tiles do, and among
breaking waves the spots do.
"""

import numpy as np

from tracker_core.kernels.arrays import Floats, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.video.clutter.spots import KERNELS
from tracker_core.video.clutter.strengths import CLASSES
from tracker_core.video.clutter.tiles import ALL, Pattern, crowding

# Reaches in rows and columns of tiles: of the past scans' plots, and of this scan's other plots.
_PAST = ((0, 0), (1, 1), (3, 3), (ALL, 0), (0, ALL))
_PRESENT = ((1, 1), (4, 4))
DISTRICT = 1 + _PAST.index((3, 3))  # The first forecast is the even spread.
FIRST_SPOT = 1 + len(_PAST) + len(_PRESENT)
FORECASTS = FIRST_SPOT + KERNELS
# In plots: for any forecast, for the even spread, and more for that where noise hides objects.
_PRIOR, _EVEN_PRIOR, _FAINT_PRIOR = 1.0, 4.0, 400.0
# Clutter ends, or it would be an object. So at most this share of it has been at its spot before.
_MOST_RECURRING = 0.6
_ITERATIONS, _MOST_FITTED = 3, 2000


@kernel(allocates=True)
def tile_forecasts(past: Pattern, present: Pattern, samples: Records) -> Floats:
    """Those of the tiles, each over the mean density."""
    forecasts = np.zeros((len(samples), FORECASTS))
    alike = np.full((past.sums.shape[0], past.sums.shape[1], CLASSES), -1, np.int32)
    for place, sample in enumerate(samples):
        first, own = alike[sample.row, sample.column, sample.strength], forecasts[place]
        if first >= 0:  # Plots of one class in one tile have the same forecasts.
            for number in range(FIRST_SPOT):
                own[number] = forecasts[first, number]
            continue
        alike[sample.row, sample.column, sample.strength], own[0] = place, 1.0
        for number, reach in enumerate(_PAST):
            own[1 + number] = crowding(past, sample, reach, 0.0)
        for number, reach in enumerate(_PRESENT):
            own[1 + len(_PAST) + number] = crowding(present, sample, reach, 1.0)
    return forecasts


@kernel(allocates=True)
def fitted_weights(
    credits: Floats, samples: Records, forecasts: Floats, hidden: Floats, recurring_prior: float
) -> Floats:
    """From the past and from this scan, so that a change of weather counts at once."""
    weights, fresh = np.empty((CLASSES, FORECASTS)), np.zeros((CLASSES, FORECASTS))
    stride = len(samples) // _MOST_FITTED + 1
    for iteration in range(_ITERATIONS + 1):
        for number, own in enumerate(weights):
            total = 0.0
            for forecast in range(FORECASTS):
                prior = _PRIOR if forecast < FIRST_SPOT else recurring_prior
                prior = prior if forecast else _EVEN_PRIOR + _FAINT_PRIOR * hidden[number]
                own[forecast] = prior + credits[number, forecast] + fresh[number, forecast]
                total, fresh[number, forecast] = total + own[forecast], 0.0
            recurring = 0.0
            for forecast in range(FIRST_SPOT, FORECASTS):
                recurring += own[forecast]
            kept = min(_MOST_RECURRING * total / recurring, 1.0)
            for forecast in range(FORECASTS):
                rest = (total - kept * recurring) / (total - recurring)
                own[forecast] *= (rest if forecast < FIRST_SPOT else kept) / total
        for place in range(0, len(samples) * (iteration < _ITERATIONS), stride):
            strength, total = samples[place].strength, 0.0
            for forecast in range(FORECASTS):
                total += weights[strength, forecast] * forecasts[place, forecast]
            for forecast in range(FORECASTS):
                share = weights[strength, forecast] * forecasts[place, forecast] / total
                fresh[strength, forecast] += stride * share
    return weights


@kernel(inline=True)
def apportion(weights: Floats, forecasts: Floats) -> float:
    """Return their weighted sum, and leave each one's share of it in its place."""
    total = 0.0
    for number in range(FORECASTS):
        total += weights[number] * forecasts[number]
    for number in range(FORECASTS):
        forecasts[number] *= weights[number] / total
    return total
