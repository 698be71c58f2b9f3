"""What a sensor of echoes has learnt, for management to read."""

from typing import NamedTuple

from tracker_core.kernels.arrays import Floats, Record, Records
from tracker_core.sensing.land import Land


class Surroundings(NamedTuple):
    grid: Record
    land: Land
    sizes: Record
    wander_pool: Record
    memories: Records
    observed: float  # the share of the grid in the last frame
    spots: Floats  # of lasting clutter, that are about as strong as each class of plot
    noisiness: float  # how far the weakest plots are noise, from 0 to 1
    summed_gain: float  # from a cell's SNR to an echo's
