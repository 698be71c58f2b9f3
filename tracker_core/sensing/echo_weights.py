"""The echo's law, applied to a frame's plots and to its predicted tracks.

An object's SNR is over the noise floor, so it is expected to be fainter in rain.
"""

import math

import numpy as np

from tracker_core.kernels.arrays import Floats, Ints, Record, Records
from tracker_core.kernels.decorator import kernel
from tracker_core.kernels.gaussian import decay
from tracker_core.kernels.lookup import VACANT, vacancies
from tracker_core.messages.measurement import CLUTTER, LEVELS
from tracker_core.sensing.echo_law import (
    echo_law,
    echo_miss_ratio,
    hit_density,
    log_noise_density,
    under_in_noise,
)
from tracker_core.sensing.integration import peak_rate
from tracker_core.sensing.sums import Sums, scale_of_cell
from tracker_core.sensing.swerling import highest_power

_IN_RAIN = 1.5  # the scale of the surprises there, as its level is rough
_SPARSE = 4.0  # noise powers. Under this threshold, an echo seldom leaves all its cells dark.
_STEPS_A_POWER, _THRESHOLD_STEPS = 8, 240
_OUTLINE = 1.3  # A point's outline has so many times gain × ln(power / 3) cells at most.


@kernel(entry=True)
def set_strengths(sums: Sums, snrs: Floats, plots: Records) -> None:
    """Set each plot's sum G, up to the most that an object explains, and its surprise."""
    for plot in plots:
        least = sums.cells * plot.threshold
        most = max(highest_power(snrs) / float(plot.level), 40.0) + 2 * least
        total = sums.cells * plot.power * points_in(plot.cells, plot.power, sums.gain)
        plot.total = min(total, most)
        surprise = plot.total - least - (sums.cells - 1) * math.log(plot.total / least)
        plot.surprise = max(surprise, 0.01)


@kernel(inline=True)
def points_in(cells: float, power: float, gain: float) -> float:
    """How many points of this mean power would light an outline. Saturation leaves only area."""
    return (
        max(cells / (gain * _OUTLINE * math.log(max(power / 3, math.e))), 1.0) if cells > 1 else 1.0
    )


@kernel(entry=True)
def echo_likelihoods(
    sums: Sums, snrs: Floats, plots: Records, clutter: Floats, ghosts: Floats
) -> Floats:
    """Densities of G. `clutter` has those of the surprises, or is empty if noise is all."""
    law, likelihoods = echo_law(sums.cells), np.empty((LEVELS + 1, len(plots)))
    shares = np.zeros((_THRESHOLD_STEPS + 1, LEVELS))  # of the law's plots that light a cell
    for place, plot in enumerate(plots):
        total = plot.total
        in_noise = log_noise_density(law, total)
        scale, _, threshold = scale_of_cell(sums, plot.cell)
        lit = shares[_step_of(threshold, plot.level)]
        if threshold > _SPARSE and (plot.level != 1 or not lit[0]):
            for level in range(LEVELS):
                snr = snrs[level] / plot.level
                detection = 1 - echo_miss_ratio(law, sums.cells * scale.threshold, snr)
                lit[level] = min(_lights_a_cell(sums, threshold, snr) / max(detection, 1e-12), 1.0)
        for level in range(LEVELS):
            density = hit_density(law, total, in_noise, snrs[level] / plot.level)
            likelihoods[level, place] = density * lit[level] if threshold > _SPARSE else density
        likelihoods[CLUTTER, place] = decay(in_noise)
        if len(clutter):
            density = max(clutter[place], _least_in_rain(sums, plot, threshold))
            likelihoods[CLUTTER, place] = density * max(1 - (sums.cells - 1) / total, 0.01)
        likelihoods[CLUTTER, place] += ghosts[place] / total
    return likelihoods


@kernel
def _lights_a_cell(sums: Sums, threshold: float, snr: float) -> float:
    """The probability of that. The law of the sum overlooks that dark cells make no plot."""
    in_one = decay(-threshold / (1 + snr / sums.gain))
    return max(-math.expm1(max(sums.gain / 2, 1.0) * math.log1p(-min(in_one, 1 - 1e-12))), 1e-12)


@kernel
def _least_in_rain(sums: Sums, plot: Record, threshold: float) -> float:
    """The density of a surprise in raised noise alone. Rain moves faster than its plots tell."""
    if plot.level == 1:
        return 0.0
    rate = min(decay(-threshold), peak_rate(sums.gain))
    return rate * math.exp(-plot.surprise / _IN_RAIN) / _IN_RAIN


@kernel(entry=True)
def echo_misses(sums: Sums, snrs: Floats, cells: Ints) -> Floats:
    """L for no peak at each of these cells, at each level."""
    law, misses = echo_law(sums.cells), np.empty((len(cells), LEVELS))
    alike = vacancies(_THRESHOLD_STEPS + 1)  # the first cell in even, sparse noise of each step
    for place, cell in enumerate(cells):
        scale, noise, threshold = scale_of_cell(sums, cell)
        step = _step_of(threshold, noise) if threshold > _SPARSE else 0
        noise = 1.0 if place == len(cells) - 1 else noise  # The last stands for the whole grid.
        if step and alike[step] != VACANT:
            for level in range(LEVELS):
                misses[place, level] = misses[alike[step], level]
            continue
        alike[step], least = place, sums.cells * scale.threshold
        # The filter weighs a miss even beside a plot, so it is a probability and not a ratio.
        dark = under_in_noise(law, least) if sums.gain > 1 else 1.0
        for level in range(LEVELS):
            ratio = dark * echo_miss_ratio(law, least, snrs[level] / noise)
            if threshold > _SPARSE:
                ratio = max(ratio, 1 - _lights_a_cell(sums, threshold, snrs[level] / noise))
            misses[place, level] = ratio
    return misses


@kernel(inline=True)
def _step_of(threshold: float, level: float) -> int:
    """Places in even noise share their results within a step of threshold. The others have 0."""
    return min(int(_STEPS_A_POWER * threshold), _THRESHOLD_STEPS) if level == 1 else 0
