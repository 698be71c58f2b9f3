"""The likelihood of an echo that lights many cells: the paper's, for a sum of N cells.

In noise the sum G has a gamma law of shape N. A Swerling 1 object has one amplitude in all the
cells, so it raises just one of the N terms, to the mean s = 1 + Γ, where Γ is its summed SNR:

    L = M(G · (1 − 1/s)) / s                          for a sum above the threshold η
    L = (M(η) − M(η · (1 − 1/s))) / (M(η) − 1)        for no such sum

M is Kummer's function ₁F₁(1; N; ·). At N = 1 it is exp, and these are the paper's ratios.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.gaussian import decay

_STEPS = 256


class EchoLaw(NamedTuple):
    cells: float  # N
    log_gamma: float  # ln Γ(N)
    step: float
    log_kummer: Floats  # ln M, up to where its asymptote is exact


@kernel(allocates=True)
def echo_law(cells: float) -> EchoLaw:
    step, table = (cells + 7 * math.sqrt(cells) + 10) / _STEPS, np.empty(_STEPS + 1)
    for place in range(_STEPS + 1):
        total = term = 1.0
        order = cells
        while term > 1e-12 * total:
            term *= place * step / order
            total, order = total + term, order + 1
        table[place] = math.log(total)
    return EchoLaw(cells, math.lgamma(cells), step, table)


@kernel(inline=True)
def _log_kummer(law: EchoLaw, x: float) -> float:
    place = x / law.step
    if place >= _STEPS:
        return law.log_gamma + x + (1 - law.cells) * math.log(x)
    below: float = law.log_kummer[int(place)]
    return below + (place - int(place)) * (float(law.log_kummer[int(place) + 1]) - below)


@kernel
def log_noise_density(law: EchoLaw, total: float) -> float:
    return (law.cells - 1) * math.log(total) - total - law.log_gamma


@kernel(inline=True)
def hit_density(law: EchoLaw, total: float, log_in_noise: float, snr: float) -> float:
    """The density of a sum under an object: L times that in noise, whose logarithm is given."""
    return decay(log_in_noise + _log_kummer(law, total * snr / (1 + snr))) / (1 + snr)


@kernel
def echo_miss_ratio(law: EchoLaw, threshold: float, snr: float) -> float:
    whole = _log_kummer(law, threshold)
    return math.expm1(_log_kummer(law, threshold * snr / (1 + snr)) - whole) / math.expm1(-whole)


@kernel
def under_in_noise(law: EchoLaw, threshold: float) -> float:
    """The probability that a sum of noise stays under the threshold."""
    whole = _log_kummer(law, threshold)
    return min(-math.expm1(-whole) * math.exp(log_noise_density(law, threshold) + whole), 1.0)
