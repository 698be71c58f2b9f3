"""The plots of faint objects that have no track yet, which must not be learnt as clutter."""

import numpy as np

from tracker_core.kernels.arrays import Floats, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.video.clutter.forecasts import FIRST_SPOT
from tracker_core.video.clutter.strengths import CLASSES, faintness, least_of

_NOISY = 14.0  # of the weakest plots in a scan, among which objects begin to hide
_UNTRACKED_A_TRACKED, _MOST_UNTRACKED = 5.0, 2.0  # plots in a scan and a class


@kernel(entry=True)
def noisiness(strengths: Records, credits: Floats) -> float:
    """How far the weakest plots are noise, from 0 to 1: they are many, and do not come back."""
    weakest, recurring, whole = strengths[0].rate, 0.0, 1.0
    for forecast, credit in enumerate(credits[0]):
        recurring, whole = recurring + credit * (forecast >= FIRST_SPOT), whole + credit
    return float(weakest**3 / (weakest**3 + _NOISY**3) * max(1 - 3 * recurring / whole, 0.0))


@kernel(allocates=True)
def hidden_in_noise(strengths: Records, credits: Floats) -> Floats:
    """How far each class may hold objects that have no track yet, from 0 to 1.

    Noise hides a faint object for many scans, and its plots must not be learnt as a spot.
    """
    hidden, noisy = np.empty(CLASSES), noisiness(strengths, credits)
    for number in range(CLASSES):
        hidden[number] = noisy * faintness(least_of(number))
    return hidden


@kernel
def untracked_plots(strengths: Records) -> float:
    """Where faint objects have tracks, others have none. A bright one is faint in few scans."""
    faint, every = 0.0, 1e-9
    for number, strength in enumerate(strengths):
        faint += strength.of_objects * faintness(least_of(number))
        every += strength.of_objects
    return min(_UNTRACKED_A_TRACKED * faint * faint / every, _MOST_UNTRACKED)
